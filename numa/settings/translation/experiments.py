"""NUMA's test cases, as ours. Those in layers have the constants of h-NUMO, a public descendant of NUMA."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

from numa.cases import CASES
from numa.physics.constants import WATER_DENSITY
from numa.settings.translation.rules import Condition, Rule, Translation

LAYERED_GRAVITY = 9.806
TWO_DENSITIES = 1 / 9.737e-4, 1 / 9.735e-4
SPHERES = "sphere_hex", "sphere_hex_ea", "sphere_hex_es"

# What some of our cases switch on, and NUMA leaves off unless its file asks.
PLAIN = {
    "mesh.periodic": (),
    "mesh.stretch": (),
    "method.stabilization": "none",
    "time.implicit": "none",
    "output.interval": (),
    "physics.no_slip": (),
    **{f"physics.{name}": 0.0 for name in ("viscosity", "drag", "sponge_top", "sponge_sides")},
}


def layered(file: Translation) -> bool:
    return bool(file["is_mlswe"] or file["test_case"])


def air(file: Translation) -> bool:
    return not layered(file)


def running(*cases: str) -> Condition:
    return lambda file: file.settings["run.case"] in cases


def axes(file: Translation) -> str:
    """Along which the case varies. A spherical shell has z alone."""
    return "xy" if layered(file) else {21: "xyz", 8: "z"}.get(file["icase"], "xz")


def along(axis: str) -> Condition:
    return lambda file: axis in axes(file)


def on_axis(rule: Rule) -> Rule:
    """The `rule`, unless nothing varies along the axis with which the key's name begins."""
    return lambda file, name: rule(file, name) if name[0] in axes(file) else None


def shell(file: Translation) -> bool:
    return axes(file) == "z"


def plain(file: Translation, name: str) -> None:
    """Set aside the case's own choices, once the file has made its."""
    own = CASES[file.settings["run.case"]].defaults.keys() - file.settings.keys()
    file.heed(name)
    file.put("test_case" if file["test_case"] else "icase", {key: PLAIN[key] for key in PLAIN if key in own})


def nearest(case: str, what: str, settings: Mapping[str, Any] | None = None) -> Rule:
    """NUMA's atmospheric cases are not public, so none can be matched constant by constant."""

    def rule(file: Translation, name: str) -> None:
        file.put(name, {"run.case": case, **(settings or {})})
        file.note(f"{file.said(name)} runs as our {case}, by default {what}; NUMA's own constants may differ")

    return rule


def geometry(file: Translation, name: str) -> None:
    allowed = SPHERES if shell(file) else ("cube",)
    if file.take(name) not in allowed:
        file.refuse(name, f"the case {file.settings['run.case']} runs on no such mesh; use '{allowed[0]}'")
    if shell(file):
        file.note(f"{file.said(name)} runs on our equiangular cubed sphere")


def bubble_centre(file: Translation, name: str) -> None:
    low, high = file.settings[f"mesh.{name[0]}"]
    if name[0] == "z":
        file.put(name, {"case.height": _share(file, name, file[name] - low)})
    elif abs(file.take(name) - (low + high) / 2) > 1e-9 * abs(high - low):
        file.refuse(name, f"our case has it in the middle of the box; make it {(low + high) / 2:g}, or move the box")


def bubble_radius(file: Translation, name: str) -> None:
    """Ours is one share of the box along every axis."""
    shares = {_share(file, other, file.need(other)) for other in (f"{axis}radius_pert_in" for axis in axes(file))}
    if len(shares) > 1:
        file.refuse(name, "our bubble has the proportions of the box; give each radius the same share of its side")
    file.put(name, {"case.radius": shares.pop()})


def _share(file: Translation, name: str, length: float) -> float:
    low, high = file.settings[f"mesh.{name[0]}"]
    return float(f"{length / (high - low):.12g}")


def ridge(file: Translation, name: str) -> None:
    if not running("hydrostatic_mountain")(file):
        file.refuse(name, "only the mountain cases have a ridge; use icase=4, or set it to F")
    file.heed(name)
    if file.need("mount_type") != "ridge_alongy":
        file.refuse("mount_type", "our mountain is a ridge; use 'ridge_alongy'")
    if abs(file.take("mount_xc") - (middle := sum(file["xdims"]) / 2)) > 1e-9 * max(1, abs(middle)):
        file.refuse("mount_xc", f"our ridge is in the middle of the box; make it {middle:g}, or move xdims")
    file.put("mount_hm", {"case.height": file["mount_hm"]})
    file.put("mount_ac", {"case.half_width": file["mount_ac"]})
    file.note("the ridge is a witch of Agnesi, of height mount_hm and half-width mount_ac")


def sleve(file: Translation, name: str) -> None:
    file.put(name, {"mesh.coordinate": "sleve"})
    file.put("sleve_s1", {"mesh.decay": (file["sleve_s1"], file.take("sleve_s2"))})


def sounding(file: Translation, name: str) -> None:
    if not running("rising_bubble", "gravity_waves")(file):
        file.refuse(name, f"the case {file.settings['run.case']} has its own background; set it to F")
    file.heed(name)
    file.put("sounding_file", {"case.sounding": file.need("sounding_file")})
    file.note("sounding_file is read as an input_sounding, with a surface line and vapour in g/kg; its wind is used")


def lake(file: Translation, name: str) -> None:
    count = file.take("nlayers")
    thicknesses = [40 / count] * count if count < 5 else [*[32 / (count - 1)] * (count - 1), 8]
    densities = [1027.01037 + 0.211 * layer / count * (layer > 1) for layer in range(1, count + 1)]
    _layers(file, name, {"run.case": "layered_bump", "case.amplitude": 0.0, "case.mound": 6.0}, thicknesses, densities)


def bump(file: Translation, name: str) -> None:
    _two_layers(file)
    _layers(file, name, {"run.case": "layered_bump"}, (20, 20), TWO_DENSITIES)


def double_gyre(file: Translation, name: str) -> None:
    _two_layers(file)
    if file.need("ydims")[0]:
        file.refuse("ydims", "NUMA measures the wind's pattern from y=0, and we from the south wall; start it at 0")
    stress = 0.1 * WATER_DENSITY / TWO_DENSITIES[0]  # as hard a push on our water
    _layers(file, name, {"run.case": "layered_gyre", "case.stress": stress}, (1489.5, 8438.5), TWO_DENSITIES)


def _two_layers(file: Translation) -> None:
    if file.take("nlayers") != 2:
        file.refuse("nlayers", "this case has two layers; make it 2")


def _layers(
    file: Translation, name: str, case: Mapping[str, Any], thicknesses: Sequence[float], densities: Sequence[float]
) -> None:
    """From the top down."""
    *interfaces, bed = (round(-depth, 9) for depth in accumulate(thicknesses))
    jumps = tuple(LAYERED_GRAVITY * (below - above) / densities[0] for above, below in pairwise(densities))
    file.put(name, {**case, "case.depth": -bed, "method.space": "compatible", "physics.gravity": LAYERED_GRAVITY})
    file.put("nlayers", {"physics.interfaces": tuple(interfaces), "physics.reduced_gravity": jumps})
    file.note(
        "the layers are Boussinesq, and run by compatible elements with semi-implicit steps of dt, in place of "
        "NUMA's space_method and its barotropic substeps"
    )


def coriolis(file: Translation, name: str) -> None:
    """NUMA's f0 holds at half of the greatest y, and ours in the middle."""
    file.put(name, {"physics.coriolis": file[name] + file["beta"] * file["ydims"][0] / 2})
