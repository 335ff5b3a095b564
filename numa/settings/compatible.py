"""What compatible elements ask of the settings, and what they alone offer."""

from collections.abc import Mapping
from typing import Any

from numa.core.errors import SettingError
from numa.settings.groups import OF_LAYERS, TimeSettings

SCHEMES = "semi_implicit", "conserving"
DEFAULTS = {
    "method.stabilization": "none",
    "method.limiter": "none",
    "method.quadrature": "exact",
    "time.implicit": "schur",
    "time.scheme": SCHEMES[0],
}
MOST_BERNSTEIN = 8
OWN_KEYS = "method.family", "physics.interfaces", "physics.reduced_gravity"
UNUSED_KEYS = (
    *(f"method.{name}" for name in ("form", "flux", "filter_strength", "filter_order", "filter_upward", "limit_by")),
    *("method.capturing", "method.smagorinsky", "output.arrival_height", "time.mixing"),
    *(f"physics.{name}" for name in ("dry_depth", "open_speed", "sponge_top", "sponge_sides", "sponge_rate")),
)
_CHOICES: dict[str, tuple[Any, ...]] = {
    "method.stabilization": ("none", "upwind"),
    "method.limiter": ("none",),
    "time.implicit": ("schur",),
    "time.scheme": SCHEMES,
    "amr.max_level": (0,),
    "physics.atmosphere": ("shallow",),
    "physics.forcing": ("none",),
    "physics.microphysics": ("none",),
}
_OWN_VALUES = {"method.stabilization": ("upwind",), "time.scheme": SCHEMES, "physics.equations": OF_LAYERS}


def check(values: Mapping[str, Any]) -> None:
    """Of the keys that have an effect."""
    if values["method.space"] != "compatible":
        for key in (key for key, own in _OWN_VALUES.items() if values.get(key) in own):
            raise SettingError(key, f"can be {values[key]} only with method.space='compatible'")
        if not values["mesh.degree"]:
            raise SettingError("mesh.degree", "can be 0 only with compatible elements; make it at least 1")
        return
    for key, choices in _CHOICES.items():
        if values.get(key, choices[0]) not in choices:
            allowed = " or ".join(map(str, choices))
            raise SettingError(key, f"cannot be {values[key]} with compatible elements; use {allowed}")
    if values["physics.equations"] == "total_energy":
        raise SettingError("physics.equations", "cannot be total_energy with compatible elements, which carry theta")
    if values["time.scheme"] == "semi_implicit" and values["time.max_iterations"] != TimeSettings.max_iterations:
        raise SettingError("time.max_iterations", "bounds only the sweeps of time.scheme='conserving'; leave it out")
    if values["method.family"] == "bernstein" and values["mesh.degree"] > MOST_BERNSTEIN:
        raise SettingError(
            "mesh.degree", f"must be at most {MOST_BERNSTEIN} for bernstein, which loses its digits beyond"
        )
    if values["method.family"] == "differences":
        if values["mesh.degree"] % 2:
            raise SettingError("mesh.degree", "must be even for Galerkin differences, whose order is one more, and odd")
        if not {"x", "y"} <= set(values.get("mesh.periodic", ())) or values["mesh.stretch"]:
            raise SettingError(
                "method.family", "can be differences only on a uniform box with mesh.periodic='x','y'; use lagrange"
            )
