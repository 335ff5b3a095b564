"""The units and CF names of what is written."""

_FIELDS = {
    "time": ("s", "time since the start", None),
    "coordinates": ("m", "position", None),
    "density": ("kg m-3", "density", "air_density"),
    "u": ("m s-1", "velocity along x", "x_wind"),
    "v": ("m s-1", "velocity along y", "y_wind"),
    "w": ("m s-1", "upward velocity", "upward_air_velocity"),
    "pressure": ("Pa", "pressure", "air_pressure"),
    "theta": ("K", "potential temperature", "air_potential_temperature"),
    "theta_perturbation": ("K", "potential temperature perturbation", None),
    "step": ("1", "steps taken", None),
}
_INTEGRALS = {"mass": ("kg", "mass"), "energy": ("J", "internal, kinetic and potential energy")}
_EXTREMA = {"min": "least", "max": "greatest"}


def attributes(name: str, dimension: int) -> dict[str, str]:
    """Of a field, an integral, or an extremum such as `max_w`."""
    if name in _INTEGRALS:
        unit, meaning = _INTEGRALS[name]
        return {"units": unit if dimension == 3 else f"{unit} m-1", "long_name": meaning}
    if name in _FIELDS:
        unit, meaning, standard = _FIELDS[name]
        return {"units": unit, "long_name": meaning} | ({"standard_name": standard} if standard else {})
    prefix, _, field = name.partition("_")
    return {"units": _FIELDS[field][0], "long_name": f"{_EXTREMA[prefix]} {_FIELDS[field][1]}"}
