"""NUMA's mesh, boundaries, sponges and refinement, as ours."""

from numa.amr.box import COMPASS, SIDE_NAMES
from numa.settings.translation.experiments import axes, layered, shell
from numa.settings.translation.rules import Translation, choice, gives

NO_SLIP = 2
PERIODIC = 3
SPONGE = 6
WALLS = (4, 8)
MARKS = {"amr_mark_modes": "modal", "amr_mark_max_min": "gradient", "amr_mark_threshold": "threshold"}
_WATCHED = choice(
    {
        (1,): gives({"amr.field": "theta_perturbation"}, "follows theta_perturbation, in place of the density's"),
        **{(index,): gives({"amr.field": name}) for index, name in enumerate([*"uvw", "theta_perturbation"], 2)},
    },
    "our indicator follows one field",
)


def span(file: Translation, name: str) -> None:
    low, high = (file.take("zbottom"), file[name]) if name == "ztop" else file[name]
    if high <= low:
        file.refuse(name, f"the box would run from {low:g} to {high:g}; give it a high end above its low one")
    file.put(name, {f"mesh.{name[0]}": (low, high)})


def elements(file: Translation, name: str) -> None:
    """NUMA counts the roots of its trees. Those of p4est are halved in all directions, and of p6est upward apart."""
    roots = [f"nel{axis}" for axis in axes(file)]
    if shell(file):
        roots = ["nel_root_h", "nel_root_v"] if file.take("lp6est") else ["nelx", "nelz"]
    counts = [file.need(root) for root in roots]
    if file["lp4est"] or file["lp6est"] or file["test_case"]:
        levels = ["refinement_levels_h"] * len(roots)
        if "z" in axes(file) and not file["lp4est"]:
            levels[-1] = "refinement_levels_v"
        counts = [count << file.take(level) for count, level in zip(counts, levels, strict=True)]
        file.heed("lp4est", "lp6est")
    file.put(roots[0], {"mesh.elements": tuple(counts)})
    if axes(file) == "xz" and file["nopy"]:
        file.note("nothing in this case varies along y, so it runs as a slice in x and z")


def _codes(file: Translation, axis: str) -> tuple[int, int]:
    """Of the low and the high side. Either makes both periodic."""
    low, high = (file[f"{axis}_boundary"] + WALLS)[:2]  # a side that is left out is free-slip
    return (PERIODIC, PERIODIC) if PERIODIC in (low, high) or file[f"{axis}_periodic"] > 0 else (low, high)


def boundaries(file: Translation, name: str) -> None:
    names = COMPASS if layered(file) else SIDE_NAMES["x", "y", "z"]
    found: dict[str, dict[str, str]] = {"mesh.periodic": {}, "physics.no_slip": {}, "physics.open": {}}
    for axis in axes(file):
        key = f"{axis}_boundary"
        file.heed(key, f"{axis}_periodic")
        for side, code in zip(names[2 * "xyz".index(axis) :], _codes(file, axis), strict=False):
            if code == PERIODIC:
                found["mesh.periodic"][axis] = f"{axis}_periodic" if file[f"{axis}_periodic"] > 0 else key
            elif code == NO_SLIP:
                found["physics.no_slip"][side] = key
            elif code == SPONGE:
                _sponge(file, axis)
                found["physics.open"] |= {side: key} if axis != "z" else {}
            elif code == 5:
                file.refuse(key, "5 is no-slip in NUMA's examples but inflow in its code; write 2 for no-slip")
            elif code not in WALLS:
                file.refuse(
                    key, f"we have no boundary {code}; use 2 (no-slip), 3 (periodic), 4 (free-slip) or 6 (sponge)"
                )
    for key, sources in found.items():
        if sources:
            file.put(next(iter(sources.values())), {key: tuple(sources)})
    _check_across(file)


def _check_across(file: Translation) -> None:
    """What the sides in y ask must suit those in x."""
    across = set(_codes(file, "y"))
    if axes(file) == "xz" and file["nopy"] and not across <= {PERIODIC, *WALLS}:
        file.refuse("y_boundary", "this case runs as a slice, so its sides in y must be free-slip or periodic; use 4")
    if axes(file) == "xyz" and "physics.sponge_sides" in file.settings:
        for axis in "xy":
            if _codes(file, axis)[0] not in (SPONGE, *(PERIODIC,) * (axis == "y")):
                file.refuse(f"{axis}_boundary", "our sponge lines all the sides, but for a periodic y; use 6, 6")
        if SPONGE in across and file["ydims"][1] - file["ydims"][0] <= 2 * file["bc_yscale"]:
            file.refuse("bc_yscale", "the two sponges would fill the box; make them thinner")


def _sponge(file: Translation, axis: str) -> None:
    """NUMA takes a share of the disturbance away after each step, and we damp at that share over the step."""
    key = f"{axis}_boundary"
    top = axis == "z"
    if layered(file):
        file.refuse(key, "layers have no sponge; use 4")
    if _codes(file, axis)[0] == SPONGE if top else _codes(file, axis) != (SPONGE, SPONGE):
        file.refuse(key, "we have no sponge at the bottom; use 4, 6" if top else "our sponge lines both ends; use 6, 6")
    if file.take("sponge_type") not in ("default", "sine", *("simple",) * top):
        file.refuse("sponge_type", f"we have no such sponge for {file.said(key)}; use 'sine'")
    thickness = f"bc_{axis}scale"
    strength = "sponge_top_coe" if top else f"sponge_lateral{axis}_coe"
    file.put(thickness, {f"physics.sponge_{'top' if top else 'sides'}": file.need(thickness)})
    file.put(strength, {"physics.sponge_rate": (1 if file[strength] < 0 else min(file[strength], 1)) / file.need("dt")})
    file.note("the sponge damps at its coefficient over dt, and rises as a squared sine in place of a fourth power")


def refinement(file: Translation, name: str) -> None:
    """The flag is 1 for a fixed box, 2 or 3 for adaptation, and 4 if the mesh first fits the initial state."""
    if layered(file):
        file.refuse(name, "layers run on a uniform mesh; use 0")
    if file["refinement_levels_h"]:
        file.refuse("refinement_levels_h", "max_mesh_lvl may or may not count it; make it 0, and use more elements")
    if file.take(name) == 1:
        return _fixed_box(file, name)
    if not file["max_mesh_lvl"]:
        file.refuse("max_mesh_lvl", f"nothing could be refined for {file.said(name)}; make it at least 1")
    file.put("max_mesh_lvl", {"amr.max_level": file["max_mesh_lvl"]})
    if not (marks := [mark for mark in MARKS if file.take(mark)]):
        file.refuse("amr_mark_modes", "nothing else marks elements; set it to T")
    for mark in marks:
        file.put(mark, {"amr.indicator": MARKS[mark]})
    _indicator(file, marks[0])
    if interval := file.take("time_dynamic_amr"):
        file.put("time_dynamic_amr", {"amr.interval": interval})
        file.note(f"the mesh fits the initial state, and then adapts every {interval:g} s")
    elif file[name] == 4:
        file.put(name, {"amr.dynamic": False})
    else:
        file.note("the mesh fits the initial state, and then adapts at our default of amr.steps")


def _indicator(file: Translation, mark: str) -> None:
    watched = file["amr_indicator_variables"]
    if mark != "amr_mark_threshold":
        file.note(f"{file.said(mark)} runs as our {MARKS[mark]} indicator, with its own limits")
    elif watched == (1,):
        file.refuse("amr_indicator_variables", "we have no threshold on the density's perturbation; use 5, for theta's")
    else:
        file.put("amr_threshold_lim", {"amr.threshold": file.need("amr_threshold_lim")[0]})
        if watched[0] < 5 and file["eqn_set"] != "set2nc":
            file.note("amr_threshold_lim is taken as a speed, not a momentum")
    _WATCHED(file, "amr_indicator_variables")


def _fixed_box(file: Translation, name: str) -> None:
    if shell(file):
        file.refuse(name, "a box in x, y and z marks no region of our sphere; use 0, and give amr.regions")
    if file.take("nc_box_invert"):
        file.refuse("nc_box_invert", "we refine inside a box only; set it to F")
    limits = [f"{axis}lim_{end}" for axis in axes(file) for end in ("min", "max")]
    file.put("max_mesh_lvl", {"amr.max_level": max(1, file["max_mesh_lvl"])})
    file.put(name, {"amr.indicator": "none"})
    file.put(next((limit for limit in limits if limit in file), name), {"amr.regions": tuple(map(file.take, limits))})
