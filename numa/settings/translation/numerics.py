"""NUMA's clock, implicit solves, filter and viscosity, as ours."""

import math
import sys
from fractions import Fraction

from numa.settings.translation.experiments import axes, layered, shell
from numa.settings.translation.rules import MET, Rule, Translation, by, choice, gives
from numa.stepping.clock import exactly

_SOLVES = by(
    "si_dimension",
    {
        "1d": gives({"time.implicit": "vertical"}),
        "3d": by(
            "si_method", {"schur": gives({"time.implicit": "schur"}), "no_schur": gives({"time.implicit": "full"})}
        ),
    },
)
_ORDERS = {1: "physics.viscosity", 2: "physics.hyperviscosity"}


def step(file: Translation, name: str) -> None:
    """Unlike the other times, it is in seconds whatever time_scale says."""
    if file.take("ladapt_timestep"):
        file.put("dt_safety_factor", {"time.cfl": file["dt_safety_factor"]})
        file.note("ladapt_timestep=T makes the step dt_safety_factor times our own stability limit")
    else:
        file.put(name, {"time.dt": file[name]})


def end_time(file: Translation, name: str) -> None:
    """NUMA does not shorten its last step."""
    file.put(name, {"run.end_time": _in_steps(file, name, math.ceil(_steps(file, name)))})


def interval(file: Translation, name: str) -> None:
    """NUMA writes, and can restart, every so many steps."""
    if file.take("dump_data") and file["out_type"] != "none":
        seconds = _in_steps(file, name, max(1, math.floor(_steps(file, name) + Fraction(1, 2))))
        file.put(name, {"output.interval": seconds, "output.checkpoint_interval": seconds})
    else:
        file.heed("out_type")
        file.note("the start and the end are written, although the file asks for no output")


def _seconds(file: Translation, name: str) -> Fraction:
    return exactly(file[name]) * exactly(file.take("time_scale"))


def _steps(file: Translation, name: str) -> Fraction:
    return _seconds(file, name) / exactly(file["dt"])


def _in_steps(file: Translation, name: str, count: int) -> float:
    asked = _seconds(file, name)
    taken = asked if file["ladapt_timestep"] else count * exactly(file["dt"])
    if taken > sys.float_info.max:
        file.refuse(name, "with time_scale it is too long to count; shorten it")
    if taken != asked:
        file.note(f"{file.said(name)} becomes {float(taken):.12g} s, a whole number of steps, as in NUMA")
    return float(taken)


def additive(scheme: str, note: str = "") -> Rule:
    """An implicit-explicit scheme, whose solves delta may switch off."""
    explicit = gives({}, "switches the implicit solve off, so our default explicit scheme takes the steps")

    def implicit(file: Translation, name: str) -> None:
        gives({"time.scheme": scheme}, note)(file, "ti_method")
        _SOLVES(file, name)
        if file["si_dimension"] == "3d" and "solver_tol" in file:
            file.put("solver_tol", {"time.tolerance": file["solver_tol"]})
            if file["si_method"] == "schur":
                file.note("solver_tol bounds the relative residual, in place of the absolute one")

    return by("delta", {-1: explicit, 0: explicit, 1: implicit})


def filtering(file: Translation, name: str) -> None:
    """NUMA asks only whether ifilter is above 0."""
    strengths = [f"filter_mu{axis}" for axis in ("xyz" if shell(file) else axes(file))]
    if file[name] <= 0 or not any(file[strength] for strength in strengths):
        return file.heed(name)
    if layered(file):
        return file.note("the filter is not applied, as compatible elements have none")
    file.put(name, {"method.stabilization": "filter"})
    for strength in strengths:
        upright = strength == "filter_muz" and not file[strength]
        file.put(strength, {"method.filter_upward": False} if upright else {"method.filter_strength": file[strength]})
    for key, ours in (("filter_weight_type", "erf"), ("filter_basis_type", "legendre")):
        if file[key] in (ours, None):
            file.heed(key)
        else:
            file.note("the filter is Boyd and Vandeven's (erf) on Legendre modes, in place of the one named")


def viscosity(file: Translation, name: str) -> None:
    """visc2 and visc4 are short for visc with one Laplacian or two."""
    if name != "visc":
        file.put(name, {_ORDERS[int(name[-1]) // 2]: file[name]})
    elif file["nlaplacian"]:
        choice(dict.fromkeys(_ORDERS, MET), "we have no such order")(file, "nlaplacian")
        file.put(name, {_ORDERS[file["nlaplacian"]]: file[name]})


def diffusivity(file: Translation, name: str) -> None:
    """A negative one is the viscosity."""
    if file.take(name) >= 0 and file[name] != max(file.settings.get(key, 0) for key in _ORDERS.values()):
        file.refuse(name, "in our air heat diffuses as momentum does; leave it out")


def layer_viscosity(file: Translation, name: str) -> None:
    file.heed(name)
    file.put("visc_mlswe", {"physics.viscosity": file["visc_mlswe"]})


def linear_drag(file: Translation, name: str) -> None:
    file.heed(name)
    file.put("cd_mlswe", {"physics.drag": file["cd_mlswe"]})


def kessler(file: Translation, name: str) -> None:
    file.put(name, {"physics.microphysics": "kessler" if file.take("lrain") else "adjustment"})
    if not file["llimit"]:
        file.note("lkessler=T brings our limiter, which keeps water from going negative")
