"""The tables of docs/combinations.md, against every combination of their columns."""

import itertools
import re
import shutil
import time
from types import SimpleNamespace

import numpy as np
import pytest

import numa
from numa.amr.parallel.ranks import Ranks
from numa.driver.resolver import resolve
from numa.driver.simulation import Simulation
from numa.settings.declaration import declarations
from numa.settings.groups import MethodSettings, PhysicsSettings, TimeSettings
from numa.settings.overrides import overrides_from_python
from support import ROOT, needs_p4est

MOIST = declarations(PhysicsSettings)["microphysics"].choices[1:]
EQUATIONS = (*declarations(PhysicsSettings)["equations"].choices, *MOIST, "own")
SPACES = declarations(MethodSettings)["space"].choices
IMPLICIT = declarations(TimeSettings)["implicit"].choices
MESHES = "box", "terrain", "file", "sphere"


def table(heading):
    """All that its rows allow."""
    section = (ROOT / "docs/combinations.md").read_text().split(f"## {heading}")[1].split("## ")[0]
    rows = [line.strip("|").split("|") for line in section.splitlines() if line.startswith("| `")]
    words = [[re.findall(r"`(\w+)`", cell) or [False, cell.strip() == "yes"] for cell in row] for row in rows]
    return {one for row in words for one in itertools.product(*row)}


@pytest.fixture(scope="module")
def law(tmp_path_factory):
    return shutil.copy(ROOT / "examples/acoustics.pyx", tmp_path_factory.mktemp("law"))


def source(equations, space, mesh, law):
    """A case, or None for a built-in one, and its keys."""
    round_ = mesh == "sphere"
    keys = {"physics.equations": equations}
    names = {}
    if equations == "transport":
        keys |= {"run.case": "deformational_flow" if round_ else "pulse", "method.limiter": "none"}
        return None, keys | ({"case.relief": "hills.nc"} if mesh == "terrain" else {})
    if equations == "own":
        names = {"model": str(law), "coefficients": lambda: {"c": 1}, "initial": lambda x: {"p": x}}
        keys = {}
    elif equations == "boussinesq":
        names = {"model": "ocean", "initial": lambda x: {"density": 1025 + 1e-4 * x}}
        floor = -100
    elif "water" in equations:
        names = {"model": "global " * round_ + "water", "initial": lambda: {"depth": 10, "u": 0.1}}
        floor = -10
        keys |= {"method.stabilization": "none", "method.limiter": "none"}
    else:
        names = {"model": "global " * round_ + "air", "initial": lambda: {"theta_perturbation": 1}}
        floor = 0
        names["background"] = lambda z: {"theta": 300 + 0.003 * z} | ({"qv": 1e-5} if equations in MOIST else {})
        keys = {"physics.microphysics": equations} if equations in MOIST else keys
        keys |= {} if mesh == "file" else {"mesh.z": (0, 1e4)}
        keys |= {"mesh.elements": (2, 2, 1)} if space == "compatible" and mesh in ("box", "terrain") else {}
    if mesh == "terrain":
        names["relief"] = lambda x: floor + 2 + np.cos(x / 1e4)
    if round_ and equations in ("own", "boussinesq"):
        keys["physics.radius"] = 1e6
    return SimpleNamespace(**names), keys


def outcome(equations, space, mesh, law, **more):
    """Nothing if it takes a step, or else why it is refused."""
    case, keys = source(equations, space, mesh, law)
    shape = {
        "mesh.elements": (1 if equations == "transport" or "water" in equations else (1, 1))
        if mesh == "sphere"
        else (2, 2)
    }
    if mesh == "file":
        shape = {"mesh.file": ROOT / "tests/readers/meshes/quad9_v4.msh"}
    keys = {"mesh.degree": 2, "run.end_time": 1e9, "method.space": space} | shape | keys
    keys |= {key.replace("_", ".", 1): value for key, value in more.items()}
    if (mesh, space, keys.get("amr.max_level"), keys["time.implicit"]) == ("sphere", "cg", 1, "vertical"):
        keys |= {
            "mesh.elements": np.multiply(keys["mesh.elements"], (4, 1)[: np.size(keys["mesh.elements"])]),
            "mesh.degree": 3,
        }
    try:
        settings = resolve(case, overrides_from_python(keys))
        with settings.located():
            simulation = Simulation(settings, Ranks(), False, time.perf_counter())
    except numa.InputError as refusal:
        return str(refusal)
    simulation.advance()
    return ""


@pytest.mark.parametrize("equations", EQUATIONS)
def test_equations_methods_and_meshes(equations, law):
    needs_p4est()
    allowed = table("Equations, methods and meshes")
    for space, mesh, implicit, adapts in itertools.product(SPACES, MESHES, IMPLICIT, (False, True)):
        amr = (
            {"amr_max_level": 1, "amr_indicator": "none", "amr_regions": region(equations, space, mesh)}
            if adapts
            else {}
        )
        refusal = outcome(equations, space, mesh, law, time_implicit=implicit, **amr)
        assert (not refusal) == ((equations, space, mesh, implicit, adapts) in allowed), (
            space,
            mesh,
            implicit,
            adapts,
            refusal,
        )


def region(equations, space, mesh):
    """Round a corner of the mesh, so that some faces hang."""
    if mesh == "sphere":
        return (0, 1, 0, 1) + (0, 1e4) * (equations in (*EQUATIONS[:2], *MOIST))
    return -1, 0.1, -1, 0.1 if mesh != "terrain" else 5


@pytest.mark.parametrize("equations", EQUATIONS)
def test_time_schemes(equations, law):
    allowed = table("Time schemes")
    for space, implicit, scheme in itertools.product(SPACES, IMPLICIT, declarations(TimeSettings)["scheme"].choices):
        refusal = outcome(equations, space, "box", law, time_implicit=implicit, time_scheme=scheme)
        assert (not refusal) == ((equations, space, implicit, scheme) in allowed), (space, implicit, scheme, refusal)
