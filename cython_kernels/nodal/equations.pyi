class Equations:
    components: int
    variables: int
    auxiliaries: int
    face_auxiliaries: int
    primitives: int
    diffused_variables: int
    reference_mass_index: int
    bed_index: int
    dry_threshold: float
    momentum: int
    thermodynamic_variable: int
    first_tracer: int
    tracers: int
    exterior_values: int
    has_nonconservative_terms: bool
    two_sided: bool
    profiles: tuple[int, ...]
    field_names: tuple[str, ...]
    accumulated_diagnostic_names: tuple[str, ...]
