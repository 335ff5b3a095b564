"""Installations made as a user makes them, each into a new environment and run outside the checkout."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import numa
from support import ROOT, RUNS, blocks, run

pytestmark = pytest.mark.validation
SHORT = {"run_max_steps": 10, "mesh_elements": (7, 3)}
WITHOUT_MPI = {"MPICC": "no-such-compiler"}


def call(*words, cwd, check=True, **variables):
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "NUMA_P4EST")}
    result = subprocess.run(words, cwd=cwd, env=environment | variables, capture_output=True, text=True, timeout=1500)
    assert result.returncode == 0 or not check, result.stdout + result.stderr
    return result


def install(kind, folder, **variables):
    """Install the package, and return the command that starts a short run with it."""
    call("git", "clone", "-q", ROOT, "source", cwd=folder)
    package = f"git+file://{folder}/source"
    if kind != "git":
        call(sys.executable, "-m", "build", f"--{kind}", "-o", "made", "source", cwd=folder, **variables)
        package = next(Path(folder, "made").iterdir())
    call(sys.executable, "-m", "venv", "env", cwd=folder)
    call("env/bin/pip", "install", "-q", package, cwd=folder, **variables)
    shutil.rmtree(folder / "source")
    (folder / "physics.py").write_text("raise SystemExit('the module of a user was imported')")
    return "env/bin/python", "-m", "numa", RUNS / "density_current.nml", "run.max_steps=10", "mesh.elements=7,3"


def assert_agrees_with_the_checkout(folder):
    installed = numa.open(folder / "output/density_current")
    here = run("density_current", folder / "here", **SHORT)
    assert np.abs(installed.field("w") - here.field("w")).max() < 1e-11 < here.field("w").max()


def follow_the_tutorials(folder):
    """Run the tutorials in full, with nothing from the checkout but the examples."""
    shutil.copytree(ROOT / "examples", folder / "examples", ignore=shutil.ignore_patterns("__pycache__"))
    variables = {"PATH": f"{folder}/env/bin{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "agg"}
    for page in ("first-run", "own-equations"):
        for _, commands in blocks(ROOT / f"docs/{page}.md", "sh"):
            call("bash", "-ec", commands, cwd=folder, **variables)
    ((_, figure),) = blocks(ROOT / "docs/first-run.md", "python")
    call("env/bin/python", "-c", figure, cwd=folder, **variables)
    assert all((folder / name).stat().st_size > 5000 for name in ("current.pdf", "section.pdf", "output/lens/p.png"))
    shutil.rmtree(folder / "output")


def test_wheel_serves_the_tutorials_and_two_ranks_and_tells_an_older_processor_what_to_do(tmp_path):
    words = install("wheel", tmp_path)
    call("env/bin/pip", "install", "-q", "mpi4py", "Cython", cwd=tmp_path)
    follow_the_tutorials(tmp_path)
    call("mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2", *words, cwd=tmp_path)
    assert_agrees_with_the_checkout(tmp_path)
    if platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"):
        pytest.skip("an older processor is emulated with qemu-user")
    result = call("qemu-x86_64", "-cpu", "Nehalem", *words, cwd=tmp_path, check=False)
    assert result.returncode == 1
    assert "NUMA_ARCH=portable" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(("kind", "architecture"), [("sdist", "portable"), ("git", "native")])
def test_source_installs_without_mpi_and_says_what_several_ranks_need(kind, architecture, tmp_path):
    words = install(kind, tmp_path, NUMA_ARCH=architecture, **WITHOUT_MPI)
    assert not list(tmp_path.glob("env/lib/*/site-packages/numa/amr/**/*trees*.so"))
    call(*words, cwd=tmp_path)
    assert_agrees_with_the_checkout(tmp_path)
    result = call(*words, cwd=tmp_path, check=False, OMPI_COMM_WORLD_SIZE="2")
    assert result.returncode == 2
    assert "libp4est-dev" in result.stderr
