class Equations:
    components: int
    variables: int
    auxiliaries: int
    face_auxiliaries: int
    primitives: int
    diffused: int
    reference: int
    datum: int
    thin: float
    field_names: tuple[str, ...]
    record_names: tuple[str, ...]
