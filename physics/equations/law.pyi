class Law:
    dimension: int
    variables: tuple[str, ...]
    coefficients: tuple[str, ...]
    def __init__(self, dimension: int) -> None: ...
