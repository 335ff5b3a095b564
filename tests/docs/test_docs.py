"""The commands and snippets of the README and the manual, as they are written. Only their runs are cut short."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import DATA, ROOT, blocks, needs_p4est

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = "own-cases", "own-equations", "first-run"
INSTALLS = re.compile(r"^(make |\. \.venv|(\w+=\S+ )?pip install).*", re.MULTILINE)  # see validation/test_install.py


@pytest.fixture
def checkout(tmp_path):
    """A folder that stands in for the checkout's root."""
    (folder := tmp_path / "main").mkdir()
    (tmp_path / "shared").symlink_to(DATA.parent)
    (folder / "runs").symlink_to(ROOT / "runs")
    subprocess.run(["cp", "-r", ROOT / "examples", folder], check=True)
    return folder


def call(words, folder):
    variables = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), str(folder), os.environ["PATH"]]),
        "PYTHONPATH": os.pathsep.join([str(ROOT / "tests/helpers/shortened"), str(ROOT)]),
        "MPLBACKEND": "agg",
        **dict.fromkeys(["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"], "1"),
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
    }
    result = subprocess.run(words, cwd=folder, env=os.environ | variables, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, f"{words[-1]}\n{result.stderr}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=() if page.stem in TUTORIALS else pytest.mark.validation)
        for page in PAGES
        if blocks(page, "sh", "python")
    ],
)
def test_a_page_runs(page, checkout):
    """Its commands first, and then its Python as one program."""
    needs_p4est()
    commands, program = ("\n".join(text for _, text in blocks(page, kind)) for kind in ("sh", "python"))
    if not DATA.exists() and ("../shared" in commands or "monai" in commands):
        pytest.skip("needs the public data in ../shared/data")
    call(["bash", "-ec", INSTALLS.sub("", commands)], checkout)
    call([sys.executable, "-W", "error::UserWarning", "-c", program], checkout)


@pytest.mark.parametrize("name", sorted({path.name for path in (ROOT / "examples").glob("*.py*")} - {"harbour.py"}))
def test_the_tutorials_show_their_files_as_they_are(name):
    shown = [text for page in PAGES for _, text in blocks(page, "python", "cython")]
    assert (ROOT / "examples" / name).read_text() in shown


def test_the_slurm_script_submits_itself_until_the_run_is_done(checkout):
    """With stand-ins for Slurm's two commands."""
    ((_, script),) = blocks(ROOT / "docs/running.md", "bash")
    files = {"job": script, "sbatch": "echo $1 >> submitted", "srun": 'exec "$@" mesh.elements=1,1 time.dt=200 $MORE'}
    for name, text in files.items():
        (checkout / name).write_text(text)
        (checkout / name).chmod(0o755)
    call(["bash", "-ec", "MORE=run.wall_time=1e-9 ./job; ./job"], checkout)
    assert (checkout / "submitted").read_text() == "./job\n"


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            headings = re.findall("^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]
