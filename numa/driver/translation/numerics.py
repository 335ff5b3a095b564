"""These rules translate NUMA's time stepping, IMEX solves, filter, viscosity, drag and microphysics."""

import math
import sys
from fractions import Fraction

from numa.driver.translation.cases import active_axes, is_multilayer, is_spherical_shell
from numa.driver.translation.rules import ACCEPT, Rule, Translation, assigns, by_value, by_value_of
from numa.numerics.clock import exact_decimal

_IMPLICIT_SOLVE_RULE = by_value_of(
    "si_dimension",
    {
        "1d": assigns({"time.implicit": "vertical"}),
        "3d": by_value_of(
            "si_method", {"schur": assigns({"time.implicit": "schur"}), "no_schur": assigns({"time.implicit": "full"})}
        ),
    },
)
_VISCOSITY_KEYS = {1: "physics.viscosity", 2: "physics.hyperviscosity"}  # by the number of Laplacians


def translate_time_step(translation: Translation, name: str) -> None:
    """Translate the time step. Unlike the other times, it is in seconds whatever time_scale says."""
    if translation.use("ladapt_timestep"):
        translation.assign("dt_safety_factor", {"time.cfl": translation["dt_safety_factor"]})
        translation.add_note("ladapt_timestep=T makes the step dt_safety_factor times our own stability limit")
    else:
        translation.assign(name, {"time.dt": translation[name]})


def translate_end_time(translation: Translation, name: str) -> None:
    """Translate the end time, rounded up to whole steps because NUMA does not shorten its last step."""
    step_count = math.ceil(_time_in_steps(translation, name))
    translation.assign(name, {"run.end_time": _duration_of_steps(translation, name, step_count)})


def translate_output_interval(translation: Translation, name: str) -> None:
    """Translate the interval of snapshots and restart files, rounded to the nearest whole number of steps."""
    if translation.use("dump_data") and translation["out_type"] != "none":
        step_count = max(1, math.floor(_time_in_steps(translation, name) + Fraction(1, 2)))
        seconds = _duration_of_steps(translation, name, step_count)
        translation.assign(name, {"output.interval": seconds, "output.checkpoint_interval": seconds})
    else:
        translation.mark_used("out_type")
        translation.add_note("the start and the end are written, although the file asks for no output")


def _time_in_seconds(translation: Translation, name: str) -> Fraction:
    """Return the time that the key gives, in seconds, as an exact fraction."""
    return exact_decimal(translation[name]) * exact_decimal(translation.use("time_scale"))


def _time_in_steps(translation: Translation, name: str) -> Fraction:
    return _time_in_seconds(translation, name) / exact_decimal(translation["dt"])


def _duration_of_steps(translation: Translation, name: str, count: int) -> float:
    """Return the duration of `count` steps, with a note if it differs from the time that the key gives.

    With an adaptive time step, the time is returned as it is given.
    """
    requested = _time_in_seconds(translation, name)
    duration = requested if translation["ladapt_timestep"] else count * exact_decimal(translation["dt"])
    if duration > sys.float_info.max:
        translation.refuse(name, "with time_scale it is too long to count; shorten it")
    if duration != requested:
        translation.add_note(
            f"{translation.describe(name)} becomes {float(duration):.12g} s, a whole number of steps, as in NUMA"
        )
    return float(duration)


def imex_scheme(scheme: str, note: str = "") -> Rule:
    """Return the rule for an additive Runge-Kutta IMEX `scheme`, whose implicit solves NUMA's delta may switch off."""
    explicit = assigns({}, "switches the implicit solve off, so our default explicit scheme takes the steps")

    def implicit(translation: Translation, name: str) -> None:
        assigns({"time.scheme": scheme}, note)(translation, "ti_method")
        _IMPLICIT_SOLVE_RULE(translation, name)
        if translation["si_dimension"] == "3d" and "solver_tol" in translation:
            translation.assign("solver_tol", {"time.tolerance": translation["solver_tol"]})
            if translation["si_method"] == "schur":
                translation.add_note("solver_tol bounds the relative residual, in place of the absolute one")

    return by_value_of("delta", {-1: explicit, 0: explicit, 1: implicit})


def translate_filter(translation: Translation, name: str) -> None:
    """Translate the modal filter. As in NUMA, it only matters whether ifilter is above 0."""
    strength_keys = [
        f"filter_mu{axis}" for axis in ("xyz" if is_spherical_shell(translation) else active_axes(translation))
    ]
    if translation[name] <= 0 or not any(translation[strength_key] for strength_key in strength_keys):
        translation.mark_used(name)
        return
    if is_multilayer(translation):
        translation.add_note("the filter is not applied, as compatible elements have none")
        return
    translation.assign(name, {"method.stabilization": "filter"})
    for strength_key in strength_keys:
        if strength_key == "filter_muz" and not translation[strength_key]:
            translation.assign(strength_key, {"method.filter_upward": False})
        else:
            translation.assign(strength_key, {"method.filter_strength": translation[strength_key]})
    for key, supported in (("filter_weight_type", "erf"), ("filter_basis_type", "legendre")):
        if translation[key] in (supported, None):
            translation.mark_used(key)
        else:
            translation.add_note("the filter is Boyd and Vandeven's (erf) on Legendre modes, in place of the one named")


def selects_closure(closure: str, note: str) -> Rule:
    """Return the rule of a key that asks for a subgrid closure, which joins any filter."""

    def rule(translation: Translation, name: str) -> None:
        stabilization: str | tuple[str, str] = closure
        if translation.settings.get("method.stabilization") == "filter":
            translation.withdraw("method.stabilization")
            stabilization = "filter", closure
        assigns({"method.stabilization": stabilization}, note)(translation, name)

    return rule


def translate_viscosity(translation: Translation, name: str) -> None:
    """Translate a viscosity or hyperviscosity. visc2 and visc4 are short for visc with one Laplacian or two."""
    if name != "visc":
        laplacian_count = int(name[-1]) // 2
        translation.assign(name, {_VISCOSITY_KEYS[laplacian_count]: translation[name]})
    elif translation["nlaplacian"]:
        by_value(dict.fromkeys(_VISCOSITY_KEYS, ACCEPT), "we have no such order")(translation, "nlaplacian")
        translation.assign(name, {_VISCOSITY_KEYS[translation["nlaplacian"]]: translation[name]})


def check_diffusivity(translation: Translation, name: str) -> None:
    """Check that the thermal diffusivity equals the viscosity, which a negative value also stands for."""
    if translation.use(name) >= 0 and translation[name] != max(
        translation.settings.get(key, 0) for key in _VISCOSITY_KEYS.values()
    ):
        translation.refuse(name, "our atmosphere model diffuses heat at the same rate as momentum; leave it out")


def translate_layer_viscosity(translation: Translation, name: str) -> None:
    translation.mark_used(name)
    translation.assign("visc_mlswe", {"physics.viscosity": translation["visc_mlswe"]})


def translate_linear_drag(translation: Translation, name: str) -> None:
    translation.mark_used(name)
    translation.assign("cd_mlswe", {"physics.drag": translation["cd_mlswe"]})


def translate_kessler(translation: Translation, name: str) -> None:
    """Select Kessler microphysics, or saturation adjustment alone if the file switches rain off."""
    translation.assign(name, {"physics.microphysics": "kessler" if translation.use("lrain") else "adjustment"})
    if not translation["llimit"]:
        translation.add_note("lkessler=T brings our limiter, which keeps water from going negative")
