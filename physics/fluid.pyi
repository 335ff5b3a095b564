BOUNDARIES: dict[str, int]
