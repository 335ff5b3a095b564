"""The tables of docs/combinations.md, against every combination of their columns."""

import itertools
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import numa
from numa.settings.declaration import declarations
from numa.settings.groups import MethodSettings, PhysicsSettings, TimeSettings
from support import ROOT, needs_p4est, overrides

MOIST = declarations(PhysicsSettings)["microphysics"].choices[1:]
ATMOSPHERE = "potential_temperature", "total_energy", *MOIST
EQUATIONS = (*declarations(PhysicsSettings)["equations"].choices, *MOIST, "own")
SPACES = declarations(MethodSettings)["space"].choices
STABILISATIONS = declarations(MethodSettings)["stabilization"].choices
IMPLICIT = declarations(TimeSettings)["implicit"].choices
SCHEMES = declarations(TimeSettings)["scheme"].choices
MESHES = "box", "terrain", "file", "sphere"
PROCESS_MEMBERS = {
    "tendencies": {"tendencies": lambda self: {}},
    "passive": {"species": {"dust": "passive"}, "tendencies": lambda self: {"dust": 1e-12}},
    "liquid": {"species": {"drizzle": "liquid"}, "tendencies": lambda self: {"drizzle": 1e-12}},
    "ice": {"species": {"snow": "ice"}, "tendencies": lambda self: {"snow": 1e-12}},
    "column_tendencies": {"column_tendencies": lambda self: {"u": 1e-9}},
    "surface_fluxes": {"surface_fluxes": lambda self: {"u": 1e-9}},
    "surface_fields": {"surface_fields": {"soil": 0.0}, "surface_fluxes": lambda self: {"soil": 1e-9}},
}


def allowed_by(heading):
    """Return every combination that the rows of a section's table allow. A cell of yes allows both False and True."""
    section = (ROOT / "docs/combinations.md").read_text().split(f"## {heading}")[1].split("## ")[0]
    rows = [line.strip("|").split("|") for line in section.splitlines() if line.startswith("| `")]
    choices = [[re.findall(r"`(\w+)`", cell) or [False, cell.strip() == "yes"] for cell in row] for row in rows]
    return {combination for row in choices for combination in itertools.product(*row)}


def assert_table_is_true(heading, equations, refusals):
    """Check that a table lists just those combinations with these `equations` whose refusal is empty."""
    listed = {combination[1:] for combination in allowed_by(heading) if combination[0] == equations}
    assert not {combination: refusals[combination] for combination in listed if refusals[combination]}
    assert not {combination for combination, refusal in refusals.items() if not refusal} - listed


@pytest.fixture(scope="module")
def law(tmp_path_factory):
    return shutil.copy(ROOT / "examples/acoustics.pyx", tmp_path_factory.mktemp("law"))


def case_and_keys(equations, space, mesh, law):
    """Return the names that define a user's case, or None for a built-in one, and its keys."""
    on_sphere = mesh == "sphere"
    prefix = "global " if on_sphere else ""
    keys = {"physics.equations": equations}
    floor = 0
    if equations == "transport":
        keys |= {"run.case": "deformational_flow" if on_sphere else "pulse", "method.limiter": "none"}
        return None, keys | ({"case.relief": "hills.nc"} if mesh == "terrain" else {})
    if equations == "own":
        names = {"model": str(law), "coefficients": lambda: {"c": 1}, "initial": lambda x: {"p": x}}
        keys = {}
    elif equations == "boussinesq":
        names = {"model": "ocean", "initial": lambda x: {"density": 1025 + 1e-4 * x}}
        floor = -100
    elif "water" in equations:
        names = {"model": f"{prefix}shallow_water", "initial": lambda: {"depth": 10, "u": 0.1}}
        floor = -10
        keys |= {"method.stabilization": "none", "method.limiter": "none"}
    else:
        names = {"model": f"{prefix}atmosphere", "initial": lambda: {"theta_perturbation": 1}}
        names["background"] = lambda z: {"theta": 300 + 0.003 * z} | ({"qv": 1e-5} if equations in MOIST else {})
        if equations in MOIST:
            keys = {"physics.microphysics": equations}
        if mesh != "file":
            keys["mesh.z"] = 0, 1e4
        if space == "compatible" and mesh in ("box", "terrain"):
            keys["mesh.elements"] = 2, 2, 1
    if mesh == "terrain":
        names["relief"] = lambda x: floor + 2 + np.cos(x / 1e4)
    if on_sphere and equations in ("own", "boussinesq"):
        keys["physics.radius"] = 1e6
    return names, keys


def mesh_keys(equations, mesh):
    if mesh == "file":
        return {"mesh.file": ROOT / "tests/readers/meshes/quad9_v4.msh"}
    if mesh != "sphere":
        return {"mesh.elements": (2, 2)}
    is_horizontal = equations == "transport" or "water" in equations
    return {"mesh.elements": (1,) if is_horizontal else (1, 1)}


def refusal_of(equations, space, mesh, law, functions=None, processes=(), **more_keys):
    """Take one step and return "", or else return the message with which the combination is refused."""
    names, case_keys = case_and_keys(equations, space, mesh, law)
    keys = {"mesh.degree": 2, "run.end_time": 1e9, "method.space": space} | mesh_keys(equations, mesh)
    keys |= case_keys | overrides(more_keys)
    if (mesh, space, keys.get("amr.max_level"), keys.get("time.implicit")) == ("sphere", "cg", 1, "vertical"):
        keys |= {"mesh.elements": (4, *keys["mesh.elements"][1:]), "mesh.degree": 3}
    case = SimpleNamespace(**names | (functions or {})) if names else None
    try:
        simulation = numa.Simulation(case, keys, write=False, quiet=True, processes=processes)
    except numa.InputError as refusal:
        return str(refusal)
    simulation.step()
    return ""


def corner_region(equations, mesh):
    """Return a region round a corner of the mesh, whose refinement leaves non-conforming faces."""
    if mesh == "sphere":
        return (0, 1, 0, 1, 0, 1e4) if equations in ATMOSPHERE else (0, 1, 0, 1)
    return -1, 0.1, -1, 5 if mesh == "terrain" else 0.1


@pytest.mark.slow
@pytest.mark.parametrize("equations", EQUATIONS)
def test_equations_methods_and_meshes(equations, law):
    needs_p4est()
    refusals = {}
    for space, mesh, implicit, adapts in itertools.product(SPACES, MESHES, IMPLICIT, (False, True)):
        keys = {"time_implicit": implicit}
        if adapts:
            keys |= {"amr_max_level": 1, "amr_indicator": "none", "amr_regions": corner_region(equations, mesh)}
        refusals[space, mesh, implicit, adapts] = refusal_of(equations, space, mesh, law, **keys)
    assert_table_is_true("Equations, methods and meshes", equations, refusals)


@pytest.mark.slow
@pytest.mark.parametrize("equations", EQUATIONS)
def test_time_schemes(equations, law):
    refusals = {
        (space, implicit, scheme): refusal_of(equations, space, "box", law, time_implicit=implicit, time_scheme=scheme)
        for space, implicit, scheme in itertools.product(SPACES, IMPLICIT, SCHEMES)
    }
    assert_table_is_true("Time schemes", equations, refusals)


@pytest.mark.parametrize("equations", EQUATIONS)
def test_stabilisation(equations, law):
    refusals = {}
    for space, name, filtered in itertools.product(SPACES, STABILISATIONS, (False, True)):
        if filtered and name in ("none", "filter"):
            continue
        chosen = (name, "filter") if filtered else name
        refusals[space, name, filtered] = refusal_of(equations, space, "box", law, method_stabilization=chosen)
    assert_table_is_true("Stabilisation", equations, refusals)


@pytest.mark.slow
@pytest.mark.parametrize("equations", EQUATIONS)
def test_processes(equations, law):
    refusals = {}
    for space, feature in itertools.product(SPACES, PROCESS_MEMBERS):
        process = type("Example", (numa.Process,), PROCESS_MEMBERS[feature])
        refusals[space, feature] = refusal_of(equations, space, "box", law, processes=[process])
    assert_table_is_true("Processes", equations, refusals)


def prescribed_data(equations, entry):
    """Return a function of space and time for an `entry` of a user's case, and the keys that it needs."""
    is_water = "water" in equations
    keys = {}
    name = "u"
    mean = 0
    if entry == "coefficients" and equations == "own":
        name = "c"
        mean = 1
    elif entry == "coefficients":
        name = "wind_stress_x"
    elif entry == "boundary" and is_water:
        name = "surface"
        mean = 10
    elif entry == "boundary":
        keys["physics_open"] = "west" if equations == "own" else "left"
    return {entry: lambda x, time: {name: mean + 1e-6 * np.cos(x + time)}}, keys


@pytest.mark.parametrize("equations", [name for name in EQUATIONS if name != "transport"])
def test_prescribed_data(equations, law):
    refusals = {}
    for space, entry in itertools.product(SPACES, ("forcing", "boundary", "coefficients")):
        functions, keys = prescribed_data(equations, entry)
        refusals[space, entry] = refusal_of(equations, space, "box", law, functions, **keys)
    assert_table_is_true("Prescribed data", equations, refusals)


def test_the_ocean_accepts_empty_lists_of_layers_but_no_layers(law):
    assert not refusal_of("boussinesq", "hdg", "box", law, physics_interfaces=(), physics_reduced_gravity=())
    assert "has no effect" in refusal_of("boussinesq", "hdg", "box", law, physics_interfaces=-10)
