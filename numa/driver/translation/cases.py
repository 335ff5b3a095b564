"""These rules translate NUMA's test cases, and these conditions tell which kind of case a file asks for.

The multilayer shallow-water cases have the constants of h-NUMO, a public descendant of NUMA.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

from numa.cases import CASES
from numa.driver.translation.rules import Condition, Rule, Translation
from numa.physics.thermodynamics.constants import WATER_DENSITY

MULTILAYER_GRAVITY = 9.806  # m/s²
TWO_LAYER_DENSITIES = 1 / 9.737e-4, 1 / 9.735e-4  # kg/m³, of the upper and the lower layer
CUBED_SPHERE_GEOMETRIES = "sphere_hex", "sphere_hex_ea", "sphere_hex_es"

# Some of our cases switch these features on by default, whereas NUMA leaves them off unless its file asks for them.
FEATURES_OFF = {
    "mesh.periodic": (),
    "mesh.stretch": (),
    "method.stabilization": "none",
    "time.implicit": "none",
    "output.interval": (),
    "physics.no_slip": (),
    **{f"physics.{name}": 0.0 for name in ("viscosity", "drag", "sponge_top", "sponge_sides")},
}


def is_multilayer(translation: Translation) -> bool:
    """Return whether the file asks for the multilayer shallow-water equations."""
    return bool(translation["is_mlswe"] or translation["test_case"])


def is_atmosphere(translation: Translation) -> bool:
    return not is_multilayer(translation)


def case_is(*cases: str) -> Condition:
    """Return the condition that the file has been translated to one of our `cases`."""
    return lambda translation: translation.settings["run.case"] in cases


def active_axes(translation: Translation) -> str:
    """Return the axes along which the case varies. For a spherical shell that is z alone."""
    if is_multilayer(translation):
        return "xy"
    return {21: "xyz", 8: "z"}.get(translation["icase"], "xz")


def varies_along(axis: str) -> Condition:
    """Return the condition that the case varies along `axis`."""
    return lambda translation: axis in active_axes(translation)


def if_axis_active(rule: Rule) -> Rule:
    """Return a rule that applies `rule` only if the case varies along the axis with which the key's name begins."""
    return lambda translation, name: rule(translation, name) if name[0] in active_axes(translation) else None


def is_spherical_shell(translation: Translation) -> bool:
    return active_axes(translation) == "z"


def disable_case_defaults(translation: Translation, name: str) -> None:
    """Switch off the features that our case has by default and that the file has not asked for."""
    unset_defaults = CASES[translation.settings["run.case"]].defaults.keys() - translation.settings.keys()
    translation.mark_used(name)
    case_key = "test_case" if translation["test_case"] else "icase"
    translation.assign(case_key, {key: FEATURES_OFF[key] for key in FEATURES_OFF if key in unset_defaults})


def nearest_case(case: str, description: str, settings: Mapping[str, Any] | None = None) -> Rule:
    """Return a rule that selects our most similar `case`, with a note that gives its `description`.

    NUMA's atmospheric cases are not public, so none can be matched constant by constant.
    """

    def rule(translation: Translation, name: str) -> None:
        translation.assign(name, {"run.case": case, **(settings or {})})
        translation.add_note(
            f"{translation.describe(name)} runs as our {case}, by default {description}; "
            "NUMA's own constants may differ"
        )

    return rule


def check_geometry(translation: Translation, name: str) -> None:
    """Check that the type of mesh suits the case."""
    allowed = CUBED_SPHERE_GEOMETRIES if is_spherical_shell(translation) else ("cube",)
    if translation.use(name) not in allowed:
        translation.refuse(
            name, f"the case {translation.settings['run.case']} runs on no such mesh; use '{allowed[0]}'"
        )
    if is_spherical_shell(translation):
        translation.add_note(f"{translation.describe(name)} runs on our equiangular cubed sphere")


def translate_bubble_centre(translation: Translation, name: str) -> None:
    """Translate the height of the bubble's centre, or check that the centre is in the middle along x or y."""
    low, high = translation.settings[f"mesh.{name[0]}"]
    if name[0] == "z":
        translation.assign(name, {"case.height": _fraction_of_box(translation, name, translation[name] - low)})
    elif abs(translation.use(name) - (low + high) / 2) > 1e-9 * abs(high - low):
        translation.refuse(
            name, f"our case has it in the middle of the box; make it {(low + high) / 2:g}, or move the box"
        )


def translate_bubble_radius(translation: Translation, name: str) -> None:
    """Translate the radii of the bubble, which in our case are the same fraction of the box along every axis."""
    radius_keys = [f"{axis}radius_pert_in" for axis in active_axes(translation)]
    fractions = {_fraction_of_box(translation, key, translation.require(key)) for key in radius_keys}
    if len(fractions) > 1:
        translation.refuse(
            name, "our bubble has the proportions of the box; give each radius the same fraction of its side"
        )
    translation.assign(name, {"case.radius": fractions.pop()})


def _fraction_of_box(translation: Translation, name: str, length: float) -> float:
    """Return `length` as a fraction, to 12 digits, of the box along the axis with which `name` begins."""
    low, high = translation.settings[f"mesh.{name[0]}"]
    return float(f"{length / (high - low):.12g}")


def translate_ridge(translation: Translation, name: str) -> None:
    """Translate NUMA's mountain into our witch of Agnesi ridge."""
    if not case_is("hydrostatic_mountain")(translation):
        translation.refuse(name, "only the mountain cases have a ridge; use icase=4, or set it to F")
    translation.mark_used(name)
    if translation.require("mount_type") != "ridge_alongy":
        translation.refuse("mount_type", "our mountain is a ridge; use 'ridge_alongy'")
    middle = sum(translation["xdims"]) / 2
    if abs(translation.use("mount_xc") - middle) > 1e-9 * max(1, abs(middle)):
        translation.refuse("mount_xc", f"our ridge is in the middle of the box; make it {middle:g}, or move xdims")
    translation.assign("mount_hm", {"case.height": translation["mount_hm"]})
    translation.assign("mount_ac", {"case.half_width": translation["mount_ac"]})
    translation.add_note("the ridge is a witch of Agnesi, of height mount_hm and half-width mount_ac")


def translate_sleve(translation: Translation, name: str) -> None:
    """Select the SLEVE terrain-following coordinate, with its two decay heights."""
    translation.assign(name, {"mesh.coordinate": "sleve"})
    translation.assign("sleve_s1", {"mesh.decay": (translation["sleve_s1"], translation.use("sleve_s2"))})


def translate_sounding(translation: Translation, name: str) -> None:
    """Take the base state from a sounding file."""
    if not case_is("rising_bubble", "gravity_waves")(translation):
        translation.refuse(name, f"the case {translation.settings['run.case']} has its own base state; set it to F")
    translation.mark_used(name)
    translation.assign("sounding_file", {"case.sounding": translation.require("sounding_file")})
    translation.add_note(
        "sounding_file is read as an input_sounding, with a surface line and vapour in g/kg; its wind is used"
    )


def set_up_lake_at_rest(translation: Translation, name: str) -> None:
    """Set up the lake at rest: 40 m of water in any number of layers, over a mound."""
    count = translation.use("nlayers")
    thicknesses = [40 / count] * count
    if count >= 5:  # the lowest layer stays thick enough to cover the mound
        thicknesses = [32 / (count - 1)] * (count - 1) + [8]
    top_density = 1027.01037
    densities = [top_density] + [top_density + 0.211 * layer / count for layer in range(2, count + 1)]
    _assign_layers(
        translation,
        name,
        {"run.case": "layered_bump", "case.amplitude": 0.0, "case.mound": 6.0},
        thicknesses,
        densities,
    )


def set_up_bump(translation: Translation, name: str) -> None:
    """Set up two layers of 20 m, with a bump in their interface."""
    _require_two_layers(translation)
    _assign_layers(translation, name, {"run.case": "layered_bump"}, (20, 20), TWO_LAYER_DENSITIES)


def set_up_double_gyre(translation: Translation, name: str) -> None:
    """Set up the wind-driven double gyre in two layers."""
    _require_two_layers(translation)
    if translation.require("ydims")[0]:
        translation.refuse(
            "ydims", "NUMA measures the wind's pattern from y=0, and we from the south wall; start it at 0"
        )
    stress = 0.1 * WATER_DENSITY / TWO_LAYER_DENSITIES[0]  # gives the same acceleration at our density
    _assign_layers(
        translation, name, {"run.case": "layered_gyre", "case.stress": stress}, (1489.5, 8438.5), TWO_LAYER_DENSITIES
    )


def _require_two_layers(translation: Translation) -> None:
    if translation.use("nlayers") != 2:
        translation.refuse("nlayers", "this case has two layers; make it 2")


def _assign_layers(
    translation: Translation,
    name: str,
    case: Mapping[str, Any],
    thicknesses: Sequence[float],
    densities: Sequence[float],
) -> None:
    """Assign the settings of a multilayer `case`, given the `thicknesses` and `densities` from the top down.

    The reduced gravity of an interface is g (rho_below - rho_above) / rho_top.
    """
    *interfaces, bed = (round(-depth, 9) for depth in accumulate(thicknesses))
    reduced_gravity = tuple(MULTILAYER_GRAVITY * (below - above) / densities[0] for above, below in pairwise(densities))
    translation.assign(
        name, {**case, "case.depth": -bed, "method.space": "compatible", "physics.gravity": MULTILAYER_GRAVITY}
    )
    translation.assign("nlayers", {"physics.interfaces": tuple(interfaces), "physics.reduced_gravity": reduced_gravity})
    translation.add_note(
        "the layers are Boussinesq, and run by compatible elements with semi-implicit steps of dt, in place of "
        "NUMA's space_method and its barotropic substeps"
    )


def translate_coriolis(translation: Translation, name: str) -> None:
    """Translate the Coriolis parameter. NUMA's f0 holds at half of the greatest y, and ours at the box's centre."""
    translation.assign(
        name, {"physics.coriolis": translation[name] + translation["beta"] * translation["ydims"][0] / 2}
    )
