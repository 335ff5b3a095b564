"""The ocean through the driver: ranks, checkpoints and refusals."""

import os
from importlib.util import find_spec

import numpy as np
import pytest

import numa
from support import RUNS, command, run, run_many

STIRRED = {"name": "seamount", "mesh_degree": 2, "physics_tide_current": (0.1, 0.05), "case_tracers": "hill"}
MIXED = {
    "physics_viscosity": 1e6,
    "physics_vertical_viscosity": 1,
    "physics_diffusivity": 100,
    "physics_bottom_drag": 0.003,
}
JOBS = {
    "slice": {"name": "rayleigh_taylor", "mesh_elements": (11, 3), "output_gauges": (50, -5)},
    "lid": {"name": "lock_exchange", "mesh_elements": (48, 4), "mesh_degree": 2},
    "one_column": {"name": "surface_seiche", "mesh_elements": (1, 2)},
    "box": STIRRED | MIXED | {"mesh_elements": (5, 3, 3)},
    "hydrostatic": STIRRED | {"mesh_elements": (4, 4, 2), "physics_hydrostatic": True},
    "vortices": {"name": "taylor_green", "mesh_elements": (4, 2, 2), "mesh_degree": 2},
    "nest": {"name": "nested_ocean", "mesh_elements": (3, 2, 2), "mesh_degree": 2, "output_gauges": (-4, 36, -10)},
}


def needs_petsc():
    if not find_spec("petsc4py") and not os.environ.get("CI"):
        pytest.skip("needs PETSc, which `make petsc` installs")


@pytest.fixture(scope="module", params=[2, 3])
def parallel(request, tmp_path_factory):
    needs_petsc()
    folder = tmp_path_factory.mktemp("ranks")
    run_many(
        [keys | {"folder": folder / job, "run_max_steps": 4, "time_tolerance": 1e-12} for job, keys in JOBS.items()],
        request.param,
    )
    return folder


def assert_close(one, other):
    assert one.times == pytest.approx(other.times, rel=1e-9)
    speed = np.abs(other.field("u")).max()
    for name in ("u", "w", "surface", "density"):
        assert one.field(name) == pytest.approx(other.field(name), abs=1e-7 * speed, rel=0)
    assert one.diagnostics["mass"].values == pytest.approx(other.diagnostics["mass"].values, rel=1e-12)


@pytest.mark.slow
def test_several_ranks_give_the_answer_of_one(parallel, tmp_path, subtests):
    for job, keys in JOBS.items():
        with subtests.test(job):
            assert_close(
                numa.open(parallel / job), run(folder=tmp_path / job, run_max_steps=4, time_tolerance=1e-12, **keys)
            )
    keys = JOBS["box"] | {"run_max_steps": 6, "time_tolerance": 1e-12}
    resumed = run(folder=parallel / "box", resume=True, **keys)
    whole = run(folder=tmp_path / "whole", **keys)
    assert resumed.field("u") == pytest.approx(whole.field("u"), abs=1e-8)


def test_multigrid_across_ranks_gives_that_answer_too(tmp_path):
    needs_petsc()
    keys = STIRRED | {"mesh_elements": (8, 8, 3), "run_max_steps": 2, "time_tolerance": 1e-12}
    program = (
        "import support, numa.hdg.preconditioner as p; p.MAX_CORNERS_FACTORED = 0; "
        f"support.run(folder={str(tmp_path / 'two')!r}, **{keys})"
    )
    result = command(ranks=2, program=("-c", program))
    assert result.returncode == 0, result.stderr
    assert_close(numa.open(tmp_path / "two"), run(folder=tmp_path / "one", **keys))


def test_several_ranks_without_petsc_are_told_what_to_install(tmp_path):
    program = "import sys; sys.modules['petsc4py'] = None; from numa.cli import main; sys.exit(main(sys.argv[1:]))"
    result = command(RUNS / "taylor_green.nml", f"run.output_dir={tmp_path / 'out'}", ranks=2, program=("-c", program))
    assert result.returncode == 2
    assert result.stderr.count('pip install ".[petsc]"') == 1
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize("job", ["lid", "box", "hydrostatic", "nest"])
def test_stopping_and_restarting_equals_not_stopping(job, tmp_path):
    whole = run(folder=tmp_path / "whole", run_max_steps=9, **JOBS[job])
    run(folder=tmp_path / "parts", run_max_steps=4, **JOBS[job])
    parts = run(folder=tmp_path / "parts", run_max_steps=9, resume=True, **JOBS[job])
    assert parts.times[-1] == whole.times[-1]
    for name in whole.fields:
        assert np.array_equal(parts.field(name), whole.field(name))


def test_a_step_that_is_far_too_long_ends_in_a_message_with_the_place(tmp_path):
    with pytest.raises(numa.RunError, match=r"blew up at t = .* is .* at \(.*lower time.dt"):
        run("lock_exchange", tmp_path, mesh_elements=(16, 2), time_dt=1, run_end_time=500, output_interval=None)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("lock_exchange", {"method_space": "dg"}, "cannot be dg in the case lock_exchange; use hdg"),
        ("density_current", {"method_space": "hdg"}, "cannot be hdg in the case density_current; use dg or cg"),
        ("density_current", {"physics_hydrostatic": True}, "physics.hydrostatic has no effect"),
        ("density_current", {"time_scheme": "ars222"}, "cannot be ars222 in the case density_current; use lsrk54"),
        ("lock_exchange", {"time_scheme": "ark2"}, "use ars222"),
        ("lock_exchange", {"amr_max_level": 1}, "must be 0 in the ocean"),
        ("lock_exchange", {"method_limiter": "bounds"}, "method.limiter has no effect"),
        ("lock_exchange", {"mesh_elements": 4}, "takes 2 or 3 values"),
        ("lock_exchange", {"mesh_elements": (9999, 9999, 99)}, "GiB of memory"),
        ("lock_exchange", {"mesh_periodic": "z"}, "surface to its bed"),
        ("lock_exchange", {"physics_open": "top"}, "top or bottom"),
        ("lock_exchange", {"physics_gravity": 0}, "above 0"),
        ("lock_exchange", {"physics_bottom_drag": 0.003}, "no_slip holds the bottom"),
        ("lock_exchange", {"physics_thermal_expansion": 1e-3}, "equation_of_state='linear'"),
        ("lock_exchange", {"physics_tide_period": 10}, "without a tide"),
        ("seamount", {"physics_wind_stress": (0.1, 0)}, "set physics.vertical_viscosity"),
        ("seamount", {"physics_open": "left"}, "which is periodic"),
        ("seamount", {"physics_no_slip": "top", "physics_viscosity": 1}, "free surface"),
        ("surface_seiche", {"physics_rigid_lid": True}, "no free surface"),
        ("surface_seiche", {"case_amplitude": 3}, "within 2.5 m"),
        ("surface_seiche", {"mesh_x": (0, 5)}, "mesh.x has no effect"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(name, keys, message, tmp_path):
    with pytest.raises(numa.InputError, match=message):
        run(name, tmp_path / "out", **keys)
    assert not (tmp_path / "out").exists()


def test_the_resolved_namelist_repeats_the_run(tmp_path):
    first = run(folder=tmp_path / "first", run_max_steps=2, **JOBS["nest"])
    (namelist,) = (tmp_path / "first").glob("*.nml")
    assert np.array_equal(numa.run(namelist, {"run.output_dir": tmp_path / "again"}).field("u"), first.field("u"))
