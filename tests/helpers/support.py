"""Helpers that several test files share."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import numa
from numa.amr.forest.refinement import AdaptationPlan
from numa.amr.parallel.ranks import Ranks
from numa.driver.assembly import build_model
from numa.driver.resolver import resolve
from numa.settings.overrides import overrides_from_python

ROOT = Path(__file__).parents[2]
RUNS = ROOT / "runs"
DATA = ROOT.parent / "shared" / "data"


def data_file(name):
    """A public data file, which belongs to others and so is kept outside the repository."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs the public data file ../shared/data/{name}")
    return path


def blocks(page, *kinds):
    """The kind and the text of a Markdown page's blocks of code."""
    return re.findall(rf"^```({'|'.join(kinds)})\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def profiles(sounding):
    return np.array([sounding.height, sounding.theta, sounding.vapour, sounding.u, sounding.v])


def simulation_of(name, setup=None, processes=(), **keys):
    """A quiet simulation of `runs/NAME.nml` that writes nothing, and whose steps land on no time of output.

    A key such as `mesh_degree` overrides `mesh.degree`. `setup` replaces parts of the case's set-up, such as `initial`.
    """
    settings = {"output.interval": None, "output.gauge_interval": None} | overrides(keys)
    with _replaced_setup(name, settings, setup):
        return numa.Simulation(RUNS / f"{name}.nml", settings, write=False, quiet=True, processes=processes)


def model_of(name, setup=None, **keys):
    """The initialised model of `simulation_of`, on this rank alone and not refined, for tests that take no steps."""
    with _replaced_setup(name, overrides(keys), setup):
        model, _ = build_model(resolve(RUNS / f"{name}.nml", overrides_from_python(overrides(keys))), Ranks())
    model.initialise()
    return model


def _replaced_setup(name, settings, parts):
    if not parts:
        return nullcontext()
    case = type(resolve(RUNS / f"{name}.nml", overrides_from_python(settings)).case)
    method = next(one for one in ("atmosphere_setup", "shallow_water_setup", "ocean_setup") if hasattr(case, one))
    original = getattr(case, method)
    return mock.patch.object(case, method, lambda *arguments: original(*arguments)._replace(**parts))


def overrides(keys):
    return {key.replace("_", ".", 1): value for key, value in keys.items()}


def state_of(model):
    return np.concatenate([rows.values["state"] for rows in model.state()])


def fields_of(model):
    return model.fields(slice(None))


def positions_of(model):
    return model.mesh.positions(slice(None), model.basis)


def take_steps(simulation, count):
    """Take steps of the default length, and return the model."""
    for _ in range(count):
        simulation.step()
    return simulation.model


def run_until(simulation, time):
    """Run to a time, and return the model."""
    simulation.run(until=time)
    return simulation.model


def growth_rate(model, dt):
    """The growth rate (1/s) of the fastest-growing small disturbance of a state that is zero."""
    shape = state_of(model).shape

    def stepped(disturbance):
        model.operator.write(slice(None), disturbance.reshape(shape))
        model.operator.project()
        model.step(0, dt)
        return state_of(model).ravel()

    step = np.array([stepped(unit) - stepped(-unit) for unit in 1e-5 * np.eye(np.prod(shape))]) / 2e-5
    return np.log(np.abs(np.linalg.eigvals(step)).max()) / dt


def run(name, folder, resume=False, **keys):
    return numa.run(RUNS / f"{name}.nml", {"run.output_dir": folder, **overrides(keys)}, resume=resume)


def mass_drift(out, name="mass"):
    mass = out.diagnostics[name].values
    return np.abs(mass / mass[0] - 1).max()


def command(*arguments, ranks=None, program=("-m", "numa"), timeout=120, **options):
    """Run the command line in a new process, under mpirun if `ranks` is given."""
    launcher = []
    if ranks:
        needs_p4est()
        launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", str(ranks)]
        launcher += ["--mca", "mpi_yield_when_idle", "1", "--timeout", str(timeout)]
    words = [*launcher, sys.executable, *program, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'tests/helpers'}"}
    return subprocess.run(words, capture_output=True, text=True, timeout=timeout + 10, env=environment, **options)


def run_many(jobs, ranks, timeout=120):
    """`run` for each of `jobs`, which are its arguments, in one MPI job."""
    program = "import json, sys, support; [support.run(**job) for job in json.loads(sys.argv[1])]"
    result = command(json.dumps(jobs, default=str), ranks=ranks, program=("-c", program), timeout=timeout)
    assert result.returncode == 0, result.stderr


def needs_p4est():
    if not (shutil.which("mpirun") and find_spec("mpi4py") and find_spec("numa.amr.forest.quadtrees")):
        pytest.skip("needs MPI, p4est and mpi4py")


def adaptive(name, **keys):
    """As `model_of`, on a mesh that may be refined but is not yet."""
    needs_p4est()
    return model_of(name, **({"amr_max_level": 2} | keys))


def adaptive_simulation(name, **keys):
    """As `simulation_of`, on a mesh that only the test refines. Call its `refresh` after changing the mesh."""
    needs_p4est()
    inert = {"amr_max_level": 2, "amr_dynamic": False, "amr_indicator": "threshold", "amr_threshold": 1e30}
    return simulation_of(name, **(inert | keys))


def adapt_at_random(model, seed=0, times=1, marks=None, gains=None):
    """Random `marks`, unless they are given, which do not depend on the partition. Mass gained is added to `gains`."""
    for turn in range(times):
        mesh = model.mesh
        dice = np.random.default_rng([seed, turn]).random(mesh.total)[mesh.first : mesh.first + mesh.count]
        drawn = np.where(
            dice < 0.6 / 2**mesh.dimension, mesh.refinement < model.levels, np.where(mesh.refinement > 0, -1, 0)
        )
        gained = model.adapt(AdaptationPlan(mesh, drawn if marks is None else marks).execute(), 0)
        if gains is not None:
            gains.append(gained)
    return model
