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
    momentum: int
    heat: int
    tracer: int
    tracers: int
    sheds: bool
    sloped: bool
    two_sided: bool
    forced: bool
    profiles: tuple[int, ...]
    field_names: tuple[str, ...]
    record_names: tuple[str, ...]
