"""These rules translate NUMA's mesh, boundary conditions, sponge layers and mesh refinement."""

from numa.amr.coarse.box import COMPASS_SIDE_NAMES, SIDE_NAMES
from numa.driver.translation.cases import active_axes, is_multilayer, is_spherical_shell
from numa.driver.translation.rules import Translation, assigns, by_value

# These are NUMA's codes for boundary conditions.
NO_SLIP = 2
PERIODIC = 3
NO_SLIP_OR_INFLOW = 5
SPONGE = 6
FREE_SLIP = (4, 8)

INDICATOR_OF_MARK = {"amr_mark_modes": "modal", "amr_mark_max_min": "gradient", "amr_mark_threshold": "threshold"}
# NUMA numbers its variables from 1: the density's perturbation, u, v, w and theta's perturbation.
_INDICATOR_FIELD_RULE = by_value(
    {
        (1,): assigns({"amr.field": "theta_perturbation"}, "follows theta_perturbation, in place of the density's"),
        **{(index,): assigns({"amr.field": name}) for index, name in enumerate([*"uvw", "theta_perturbation"], 2)},
    },
    "our indicator follows one field",
)


def translate_extent(translation: Translation, name: str) -> None:
    """Translate the extent of the box along one axis, from xdims, ydims, or zbottom and ztop."""
    if name == "ztop":
        low = translation.use("zbottom")
        high = translation[name]
    else:
        low, high = translation[name]
    if high <= low:
        translation.refuse(name, f"the box would run from {low:g} to {high:g}; give it a high end above its low one")
    translation.assign(name, {f"mesh.{name[0]}": (low, high)})


def translate_element_counts(translation: Translation, name: str) -> None:
    """Translate the numbers of elements.

    NUMA counts the roots of its trees, which it then refines uniformly. A level of p4est halves the elements in all
    directions, while p6est has separate levels for the horizontal and the vertical.
    """
    root_keys = [f"nel{axis}" for axis in active_axes(translation)]
    if is_spherical_shell(translation):
        root_keys = ["nel_root_h", "nel_root_v"] if translation.use("lp6est") else ["nelx", "nelz"]
    counts = [translation.require(root_key) for root_key in root_keys]
    if translation["lp4est"] or translation["lp6est"] or translation["test_case"]:
        level_keys = ["refinement_levels_h"] * len(root_keys)
        if "z" in active_axes(translation) and not translation["lp4est"]:
            level_keys[-1] = "refinement_levels_v"
        counts = [count << translation.use(level_key) for count, level_key in zip(counts, level_keys, strict=True)]
        translation.mark_used("lp4est", "lp6est")
    translation.assign(root_keys[0], {"mesh.elements": tuple(counts)})
    if active_axes(translation) == "xz" and translation["nopy"]:
        translation.add_note("nothing in this case varies along y, so it runs as a slice in x and z")


def _boundary_codes(translation: Translation, axis: str) -> tuple[int, int]:
    """Return the boundary codes of the low and the high side. If either is periodic, both are."""
    low, high = (translation[f"{axis}_boundary"] + FREE_SLIP)[:2]  # a side that is left out is free-slip
    if PERIODIC in (low, high) or translation[f"{axis}_periodic"] > 0:
        return PERIODIC, PERIODIC
    return low, high


def translate_boundaries(translation: Translation, name: str) -> None:
    """Translate the boundary conditions on all sides."""
    side_names = COMPASS_SIDE_NAMES if is_multilayer(translation) else SIDE_NAMES["x", "y", "z"]
    # For each of our keys, this maps the axes or sides that it lists to the keys of NUMA that ask for them.
    requests: dict[str, dict[str, str]] = {"mesh.periodic": {}, "physics.no_slip": {}, "physics.open": {}}
    for axis in active_axes(translation):
        key = f"{axis}_boundary"
        translation.mark_used(key, f"{axis}_periodic")
        low_side = 2 * "xyz".index(axis)
        for side, code in zip(side_names[low_side:], _boundary_codes(translation, axis), strict=False):
            if code == PERIODIC:
                requests["mesh.periodic"][axis] = f"{axis}_periodic" if translation[f"{axis}_periodic"] > 0 else key
            elif code == NO_SLIP:
                requests["physics.no_slip"][side] = key
            elif code == SPONGE:
                _translate_sponge(translation, axis)
                if axis != "z":
                    requests["physics.open"][side] = key
            elif code == NO_SLIP_OR_INFLOW:
                translation.refuse(key, "5 is no-slip in NUMA's examples but inflow in its code; write 2 for no-slip")
            elif code not in FREE_SLIP:
                translation.refuse(
                    key, f"we have no boundary {code}; use 2 (no-slip), 3 (periodic), 4 (free-slip) or 6 (sponge)"
                )
    for key, sources in requests.items():
        if sources:
            translation.assign(next(iter(sources.values())), {key: tuple(sources)})
    _check_y_boundaries(translation)


def _check_y_boundaries(translation: Translation) -> None:
    """Check that the boundaries in y suit a 2D slice, or the lateral sponge of a 3D box."""
    y_codes = set(_boundary_codes(translation, "y"))
    if active_axes(translation) == "xz" and translation["nopy"] and not y_codes <= {PERIODIC, *FREE_SLIP}:
        translation.refuse(
            "y_boundary", "this case runs as a slice, so its sides in y must be free-slip or periodic; use 4"
        )
    if active_axes(translation) == "xyz" and "physics.sponge_sides" in translation.settings:
        for axis in "xy":
            allowed = (SPONGE, PERIODIC) if axis == "y" else (SPONGE,)
            if _boundary_codes(translation, axis)[0] not in allowed:
                translation.refuse(f"{axis}_boundary", "our sponge covers all the sides unless y is periodic; use 6, 6")
        if SPONGE in y_codes and translation["ydims"][1] - translation["ydims"][0] <= 2 * translation["bc_yscale"]:
            translation.refuse("bc_yscale", "the two sponges would fill the box; make them thinner")


def _translate_sponge(translation: Translation, axis: str) -> None:
    """Translate the sponge layer (Rayleigh damping) along one axis.

    NUMA removes a fraction of the perturbation after each step. We damp at a rate of that fraction over dt.
    """
    key = f"{axis}_boundary"
    is_top = axis == "z"
    if is_multilayer(translation):
        translation.refuse(key, "layers have no sponge; use 4")
    if is_top and _boundary_codes(translation, axis)[0] == SPONGE:
        translation.refuse(key, "we have no sponge at the bottom; use 4, 6")
    if not is_top and _boundary_codes(translation, axis) != (SPONGE, SPONGE):
        translation.refuse(key, "our sponge covers both ends; use 6, 6")
    sponge_types = ("default", "sine", "simple") if is_top else ("default", "sine")
    if translation.use("sponge_type") not in sponge_types:
        translation.refuse("sponge_type", f"we have no such sponge for {translation.describe(key)}; use 'sine'")
    thickness_key = f"bc_{axis}scale"
    coefficient_key = "sponge_top_coe" if is_top else f"sponge_lateral{axis}_coe"
    translation.assign(
        thickness_key, {f"physics.sponge_{'top' if is_top else 'sides'}": translation.require(thickness_key)}
    )
    fraction = 1 if translation[coefficient_key] < 0 else min(translation[coefficient_key], 1)
    translation.assign(coefficient_key, {"physics.sponge_rate": fraction / translation.require("dt")})
    translation.add_note(
        "the sponge damps at its coefficient over dt, and rises as a squared sine in place of a fourth power"
    )


def translate_refinement(translation: Translation, name: str) -> None:
    """Translate mesh refinement.

    The flag is 1 for refinement in a fixed box, 2 or 3 for adaptation, and 4 if the mesh first fits the initial state.
    """
    if is_multilayer(translation):
        translation.refuse(name, "layers run on a uniform mesh; use 0")
    if translation["refinement_levels_h"]:
        translation.refuse(
            "refinement_levels_h", "max_mesh_lvl may or may not count it; make it 0, and use more elements"
        )
    if translation.use(name) == 1:
        _translate_refinement_box(translation, name)
        return
    if not translation["max_mesh_lvl"]:
        translation.refuse(
            "max_mesh_lvl", f"nothing could be refined for {translation.describe(name)}; make it at least 1"
        )
    translation.assign("max_mesh_lvl", {"amr.max_level": translation["max_mesh_lvl"]})
    marks = [mark for mark in INDICATOR_OF_MARK if translation.use(mark)]
    if not marks:
        translation.refuse("amr_mark_modes", "nothing else marks elements; set it to T")
    for mark in marks:
        translation.assign(mark, {"amr.indicator": INDICATOR_OF_MARK[mark]})
    _translate_indicator(translation, marks[0])
    if interval := translation.use("time_dynamic_amr"):
        translation.assign("time_dynamic_amr", {"amr.interval": interval})
        translation.add_note(f"the mesh fits the initial state, and then adapts every {interval:g} s")
    elif translation[name] == 4:
        translation.assign(name, {"amr.dynamic": False})
    else:
        translation.add_note("the mesh fits the initial state, and then adapts at our default of amr.steps")


def _translate_indicator(translation: Translation, mark: str) -> None:
    """Translate the field and the threshold of the refinement indicator that the key `mark` switches on."""
    variables = translation["amr_indicator_variables"]
    if mark != "amr_mark_threshold":
        translation.add_note(
            f"{translation.describe(mark)} runs as our {INDICATOR_OF_MARK[mark]} indicator, with its own limits"
        )
    elif variables == (1,):
        translation.refuse(
            "amr_indicator_variables", "we have no threshold on the density's perturbation; use 5, for theta's"
        )
    else:
        translation.assign("amr_threshold_lim", {"amr.threshold": translation.require("amr_threshold_lim")[0]})
        if variables[0] < 5 and translation["eqn_set"] != "set2nc":
            translation.add_note("amr_threshold_lim is taken as a speed, not a momentum")
    _INDICATOR_FIELD_RULE(translation, "amr_indicator_variables")


def _translate_refinement_box(translation: Translation, name: str) -> None:
    """Translate static refinement inside a box."""
    if is_spherical_shell(translation):
        translation.refuse(name, "a box in x, y and z marks no region of our sphere; use 0, and give amr.regions")
    if translation.use("nc_box_invert"):
        translation.refuse("nc_box_invert", "we refine inside a box only; set it to F")
    limit_keys = [f"{axis}lim_{end}" for axis in active_axes(translation) for end in ("min", "max")]
    translation.assign("max_mesh_lvl", {"amr.max_level": max(1, translation["max_mesh_lvl"])})
    translation.assign(name, {"amr.indicator": "none"})
    source = next((limit for limit in limit_keys if limit in translation), name)
    translation.assign(source, {"amr.regions": tuple(map(translation.use, limit_keys))})
