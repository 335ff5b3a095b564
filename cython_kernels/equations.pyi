class Equations:
    components: int
    variables: int
    auxiliaries: int
    primitives: int
    diffused: int
    field_names: tuple[str, ...]
