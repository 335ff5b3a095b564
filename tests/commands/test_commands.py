"""The commands `numa cases`, `numa new`, `numa check` and `numa info` are run as a user would run them."""

import re

import pytest

from numa.cases import CASES
from numa.cli import main
from numa.cython_kernels.core.storage import LANE_COUNT
from numa.driver.resolver import resolve
from numa.settings.overrides import overrides_from_python
from support import ROOT, RUNS, command, run


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_case_is_listed_with_a_sentence(capsys):
    assert main(["cases"]) == 0
    assert re.findall(r"^(\w+) +[A-Z]\w*\W", capsys.readouterr().out, re.MULTILINE) == list(CASES)


def effective_settings(namelist, **overrides):
    values = resolve(namelist, overrides_from_python(overrides)).values()
    return values | {"run.output_dir": None, "run.case": str(values["run.case"]).rpartition("/")[2]}


@pytest.mark.parametrize("case", [*CASES, str(ROOT / "examples" / "heated_hill.py")], ids=lambda case: case[-20:])
def test_a_new_namelist_is_its_case_and_stays_so_with_its_keys_uncommented(case, tmp_path):
    assert main(["new", case]) == 0
    (path,) = tmp_path.iterdir()
    assert effective_settings(path) == effective_settings(None, **{"run.case": case})
    text, count = re.subn(r"^! (\w+ = [^ !])", r"  \1", path.read_text(), flags=re.MULTILINE)
    path.write_text(re.sub(r"&amr.*?\n/", "", text, flags=re.DOTALL))
    assert count > 5
    assert effective_settings(path) == effective_settings(None, **{"run.case": case})


def test_new_keeps_an_existing_file_and_suggests_a_case(tmp_path, capsys):
    (tmp_path / "lake.nml").write_text("mine")
    assert main(["new", "lake"]) == 2
    assert main(["new", "lakke"]) == 2
    assert re.search("is there already.*did you mean lake", capsys.readouterr().err, re.DOTALL)
    assert (tmp_path / "lake.nml").read_text() == "mine"


def test_check_goes_past_the_times_of_output(capsys):
    keys = "mesh.elements=4,2", "run.end_time=20", "output.interval=3"
    assert main(["check", str(RUNS / "density_current.nml"), *keys]) == 0
    assert "8 snapshots" in capsys.readouterr().out


def test_check_predicts_the_run_and_writes_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("numa.commands.check.TRIAL_SECONDS", 0)
    assert main(["check", str(RUNS / "gravity_waves.nml"), "mesh.elements=10,2", "run.end_time=600"]) == 0
    printed = capsys.readouterr().out
    assert not list(tmp_path.iterdir())
    out = run("gravity_waves", tmp_path, mesh_elements=(10, 2), run_end_time=600)
    assert "500 nodes" in printed
    assert f"{len(out.times)} snapshots" in printed
    assert re.search(r"memory: \d.* [MG]iB", printed)
    assert int(re.search(r"expected time: .* for (\d+) steps", printed)[1]) == pytest.approx(
        out.summary["steps"], rel=0.01
    )


@pytest.mark.parametrize(
    ("key", "message"), [("mesh.degre=3", "did you mean mesh.degree"), ("mesh.elements=1e5,1e5", "GiB of memory")]
)
def test_check_refuses_what_a_run_would(key, message, capsys):
    assert main(["check", str(RUNS / "gravity_waves.nml"), key]) == 2
    assert message in capsys.readouterr().err


def test_info_reports_what_is_missing():
    program = "import sys; sys.modules.update({'mpi4py.MPI': None}); from numa.cli import main; sys.exit(main())"
    printed = command("info", program=("-c", program)).stdout
    assert re.search(rf"vector width +{LANE_COUNT} doubles", printed)
    assert re.search("MPI +no; needed for several ranks", printed)
