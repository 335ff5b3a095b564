"""Real MPI jobs are compared with the same runs in one process, which uses neither MPI nor p4est."""

import time

import numpy as np
import pytest

import numa
from support import DATA, RUNS, command, run, run_many
from tracer_settings import REFINED, STORM, TRACER_RUNS

BUBBLE = {"name": "rising_bubble", "mesh_degree": 3, "physics_viscosity": 5, "case_radius": 0.45}
WAVE = {"name": "density_wave", "case_warp": True, "mesh_degree": 3}
SETUPS = {
    "walls": BUBBLE | {"mesh_elements": (12, 8), "physics_hyperviscosity": 1e3, "output_gauges": (500, 500, 3, 990)},
    "periodic": WAVE | {"mesh_elements": (4, 4, 2), "physics_viscosity": 1e-3, "method_form": "split"},
    "two_elements": WAVE | {"mesh_elements": (2, 1), "output_gauges": (0.5, 0.5)},
    "one_element": BUBBLE | {"mesh_elements": (1, 1, 1)},
    "middle_rank_has_no_wall": BUBBLE | {"mesh_elements": (1, 9), "mesh_periodic": "x", "physics_no_slip": "all"},
    **{
        name: BUBBLE | {"mesh_file": DATA / "meshes" / name, "physics_viscosity": 1e-3}
        for name in ("jexpresso_square_UNSTR_20el.msh", "p4est_hole_3d_gmsh.inp", "mfem_periodic-cube.msh")
        if DATA.exists()
    },
}
JOBS = {f"{name}-{space}": keys | {"method_space": space} for name, keys in SETUPS.items() for space in ("dg", "cg")}
SPHERE = {"name": "williamson5", "mesh_elements": 2, "physics_viscosity": 1e6, "output_gauges": (0, 90, -90, 30)}
JOBS |= {f"sphere-{space}": SPHERE | {"method_space": space, "case_tracers": "hill"} for space in ("dg", "cg")}
JOBS["shore-dg"] = {"name": "thacker", "mesh_elements": 7, "case_tracers": "half", "output_gauges": (1.5, 0, -1.9, 0)}
JOBS["patch-dg"] = {"name": "tsunami", "mesh_elements": (10, 6)}
ADAPTIVE = {
    "bubble": SETUPS["walls"] | {"mesh_elements": (6, 4), "amr_indicator": "kelly", "case_amplitude": 20},
    "wave": SETUPS["periodic"]
    | {"mesh_elements": (2, 3, 2), "mesh_degree": 2, "amr_max_level": 1, "amr_fraction": 1.3},
    "one_element": SETUPS["one_element"] | {"mesh_elements": (1, 1), "amr_indicator": "modal", "case_radius": 0.3},
    "middle_rank_has_no_wall": SETUPS["middle_rank_has_no_wall"] | {"amr_max_level": 1},
    **{name: SETUPS[name] | {"amr_max_level": 1} for name in SETUPS if name.startswith("jexpresso")},
    "sphere": SPHERE | {"amr_field": "v", "amr_indicator": "threshold", "amr_max_elements": 70},
}
JOBS |= {
    f"adaptive-{name}-{space}": {"amr_max_level": 2, "amr_steps": 3, "method_space": space} | keys
    for name, keys in ADAPTIVE.items()
    for space in ("dg", "cg")
}
LEARNED = {"amr_indicator": "learned", "amr_max_level": 2, "amr_steps": 3}
JOBS |= {
    "learned-ring": LEARNED | {"name": "ring", "amr_budget": 250},
    "learned-strip": LEARNED | {"name": "pulse", "mesh_elements": 2, "amr_budget": 7, "method_space": "cg"},
    "learned-sphere": SPHERE | LEARNED | {"amr_budget": 90},
    "learned-wave": ADAPTIVE["wave"] | LEARNED | {"amr_budget": 70, "amr_fraction": None},
}
JOBS["adaptive-shore-dg"] = JOBS["shore-dg"] | {"amr_max_level": 1, "amr_steps": 2}
RIDGE = {"name": "schar_mountain", "mesh_elements": (7, 4), "mesh_degree": 3, "output_gauges": (0, 1000)}
SHELL = {"name": "held_suarez", "mesh_elements": (2, 2), "mesh_degree": 3, "output_gauges": (10, 50, 0)}
# Short steps and a loose tolerance keep the iterations, and so the messages, few.
SCHUR = {"time_implicit": "schur", "time_cfl": 0.05, "time_tolerance": 0.02, "run_max_steps": 4}
IMPLICIT = {
    "bubble": SETUPS["walls"] | SCHUR | {"mesh_elements": (5, 4)},
    "full": SETUPS["two_elements"] | SCHUR | {"time_implicit": "full"},
    "two_columns": SETUPS["two_elements"] | {"case_warp": False, "mesh_elements": (2, 3), "time_implicit": "vertical"},
    "ridge": RIDGE | SCHUR | {"mesh_periodic": "y", "physics_open": ("left", "right")},
    "shell": SHELL,
    "adaptive-ridge": RIDGE | REFINED | {"time_implicit": "vertical", "amr_field": "w", "amr_max_level": 2},
    "adaptive-shell": SHELL
    | REFINED
    | {"mesh_elements": (3, 2), "mesh_degree": 4, "amr_field": "u", "amr_max_elements": 160, "run_max_steps": 7},
    "adaptive-sphere": ADAPTIVE["sphere"] | REFINED | SCHUR,
}
JOBS |= {
    f"implicit-{name}-{space}": keys | {"method_space": space}
    for name, keys in IMPLICIT.items()
    for space in ("dg", "cg")
}
JOBS |= {
    f"tracers-{name}-{space}": keys | {"method_space": space}
    for name, keys in TRACER_RUNS.items()
    for space in ("dg", "cg")
}
JOBS["tracers-vms"] = STORM | {"method_space": "cg", "method_stabilization": "vms"}
JOBS["diffusion-once-per-step"] = JOBS["adaptive-bubble-cg"] | {"time_mixing": "step"}
JOBS["exact-dg"] = SETUPS["periodic"] | {"method_quadrature": "exact", "method_form": "weak"}


def assert_same(one, other):
    assert np.array_equal(one.times, other.times)
    assert np.array_equal(one.coordinates(), other.coordinates())
    for name in one.fields:
        assert np.array_equal(one.field(name), other.field(name), equal_nan=True), name
    assert one.diagnostics.isel(time=-1).equals(other.diagnostics.isel(time=-1))
    assert one.gauges.equals(other.gauges)


@pytest.mark.slow
@pytest.mark.parametrize("implicit", [False, True])
def test_any_number_of_ranks_gives_the_serial_answer_bit_for_bit(implicit, tmp_path, subtests):
    jobs = {name: {"run_max_steps": 12} | job for name, job in JOBS.items() if name.startswith("implicit") == implicit}
    serial = {name: run(folder=tmp_path / name, **job) for name, job in jobs.items()}
    for ranks in (1, 2, 3):
        run_many([job | {"folder": tmp_path / f"{name}-{ranks}"} for name, job in jobs.items()], ranks)
        for name in jobs:
            with subtests.test(name, ranks=ranks):
                parallel = numa.open(tmp_path / f"{name}-{ranks}")
                assert parallel.summary["ranks"] == ranks
                assert_same(parallel, serial[name])


@pytest.mark.validation
@pytest.mark.parametrize("ranks", [8, 19, 32])
def test_many_ranks_agree_with_one_across_a_restart(ranks, tmp_path):
    sizes = {"periodic": (7, 5, 6), "adaptive-wave": (4, 3, 4), "adaptive-bubble": (12, 8), "implicit-shell": (4, 2)}
    sizes["implicit-bubble"] = 9, 7
    jobs = {
        name + space: JOBS[name + space] | {"mesh_elements": elements, "run_max_steps": 7}
        for name, elements in sizes.items()
        for space in ("-dg", "-cg")
    }
    halves = [{"run_max_steps": 4}, {"resume": True}]
    run_many([job | {"folder": tmp_path / name} | half for half in halves for name, job in jobs.items()], ranks, 900)
    for name, job in jobs.items():
        serial = run(folder=tmp_path / f"{name}-alone", **job)
        parallel = numa.open(tmp_path / name)
        assert all(np.array_equal(serial.field(field), parallel.field(field)) for field in serial.fields), name


@pytest.mark.slow
def test_an_adapting_mesh_stays_load_balanced():
    program = """
import numpy, support
model = support.adaptive_simulation("rising_bubble", mesh_elements=(16, 16), mesh_degree=1).model
counts = [model.mesh.ranks.allgather(support.adapt_at_random(model, seed).mesh.count) for seed in range(20)]
assert len(counts[0]) == 3
assert numpy.ptp(counts) > 30, counts
assert max(max(per_rank) / min(per_rank) for per_rank in counts) < 1.05, counts
"""
    result = command(program=("-c", program), ranks=3)
    assert result.returncode == 0, result.stderr


def test_the_root_rank_uses_no_more_memory_than_the_others(tmp_path):
    """Memory is counted in NumPy's allocations, which do not vary from run to run."""
    program = """
import sys, tracemalloc
from mpi4py import MPI
from numa.cli import main
words = [sys.argv[1], "amr.max_level=1", "amr.steps=1", "run.max_steps=2", "--overwrite"]
main([*words, "mesh.elements=4,4"])
tracemalloc.start()
assert main([*words, "mesh.elements=64,64"]) == 0
peaks = MPI.COMM_WORLD.allgather(tracemalloc.get_traced_memory()[1])
assert peaks[0] < 1.2 * max(peaks[1:]), peaks
"""
    result = command(RUNS / "rising_bubble.nml", program=("-c", program), ranks=3, cwd=tmp_path)
    assert result.returncode == 0, result.stderr


@pytest.mark.slow
def test_a_run_restarts_on_other_numbers_of_ranks(tmp_path):
    jobs = {
        name: JOBS[name] | {"output_gauges": (500, 500), "output_gauge_interval": 0.1}
        for name in ("walls-dg", "walls-cg", "adaptive-bubble-dg", "adaptive-bubble-cg")
    }
    for ranks, end in ((2, 0.2), (3, 0.4)):
        run_many(
            [job | {"folder": tmp_path / name, "run_end_time": end, "resume": True} for name, job in jobs.items()],
            ranks,
        )
    for name, job in jobs.items():
        uninterrupted = run(folder=tmp_path / f"{name}-uninterrupted", run_end_time=0.6, output_interval=0.2, **job)
        assert_same(run(folder=tmp_path / name, run_end_time=0.6, resume=True, **job), uninterrupted)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status", "message"),
    [(["mesh.degre=3"], 2, "did you mean mesh.degree?"), (["time.cfl=5", "mesh.elements=6,6"], 1, "blew up")],
)
def test_a_failure_is_reported_once(words, status, message, tmp_path):
    result = command(RUNS / "rising_bubble.nml", *words, ranks=3, cwd=tmp_path)
    assert (result.returncode, result.stderr.count(message)) == (status, 1)
    assert "Traceback" not in result.stderr


def test_an_exception_on_one_rank_ends_the_job(tmp_path):
    program = """
import sys
from numa.cli import main
from numa.nodal.model import NodalModel
step = NodalModel.step
def failing_step(model, time, dt):
    if model.mesh.ranks.rank == 1:
        raise ZeroDivisionError
    return step(model, time, dt)
NodalModel.step = failing_step
sys.exit(main())
"""
    started = time.monotonic()
    result = command(RUNS / "rising_bubble.nml", ranks=2, program=("-c", program), cwd=tmp_path)
    assert (result.returncode, result.stderr.count("rank 1 failed")) == (1, 1)
    assert "ZeroDivisionError" in result.stderr
    assert time.monotonic() - started < 100, "it was the launcher's timeout that ended the job"


def test_mpirun_without_p4est_says_what_to_install(tmp_path):
    program = "import sys; sys.modules['numa.amr.forest.quadtrees'] = None; from numa.cli import main; sys.exit(main())"
    result = command(RUNS / "rising_bubble.nml", ranks=2, program=("-c", program), cwd=tmp_path)
    assert result.returncode == 2
    assert "libp4est-dev" in result.stderr
    assert not list(tmp_path.iterdir())


def test_one_process_loads_neither_mpi_nor_p4est(tmp_path):
    program = "import sys, support; support.run('density_wave', 'out', run_max_steps=1); print(*sys.modules)"
    loaded = set(command(program=("-c", program), cwd=tmp_path).stdout.split())
    assert "numa.driver.simulation" in loaded
    assert not {"mpi4py.MPI", "numa.amr.forest.quadtrees"} & loaded
