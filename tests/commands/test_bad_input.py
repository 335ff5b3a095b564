"""Bad input is refused in one line that names its place and a remedy, and nothing is written."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import numa
from numa.cli import main
from numa.driver.resolver import resolve
from numa.readers.namelist import parse_override
from support import RUNS, simulation_of

BUBBLE = "&run case='rising_bubble', max_steps=1 /\n"


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    """Return a function that runs a namelist, checks that it is refused with nothing written, and returns the line."""
    monkeypatch.chdir(tmp_path)

    def refuse(text, *words):
        (tmp_path / "a.nml").write_text(text)
        before = set(tmp_path.rglob("*"))
        assert main(["a.nml", *words]) == 2
        assert set(tmp_path.rglob("*")) == before
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return refuse


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ("&mesh degre=3 /", "did you mean mesh.degree"),
        ("&mesh viscosity=3 /", "did you mean physics.viscosity"),
        ("&grid size=3 /", "the groups are"),
        ("&mesh degree=13 /", "at most 12"),
        ("&mesh degree=2.5 /", "whole number"),
        ("&mesh degree='four' /", "write a finite number"),
        ("&mesh elements=4 /", "takes 2 or 3 values"),
        ("&mesh elements=0,4 /", "at least 1"),
        ("&mesh elements=9000,9000,9000 /", "GiB of memory"),
        ("&mesh x=5,1 /", "low end"),
        ("&mesh z=0,40000 /", "past the top"),
        ("&mesh periodic='z' /", "gravity"),
        ("&mesh file='a.msh', elements=4,4 /", "has no effect beside"),
        ("&time dt=0,5 /", "decimal point"),
        ("&time dt=-1 /", "at least"),
        ("&time dt=nan /", "finite"),
        ("&time dt=1, cfl=1 /", "only one"),
        ("&time scheme='ark2' /", "set time.implicit"),
        ("&time implicit='schur', scheme='lsrk54' /", "is explicit"),
        ("&time tolerance=1e-6 /", "without iterations"),
        ("&time implicit='schur' / &method stabilization='subcell' /", "keeps no depth positive"),
        ("&method stabilization='vms' /", "cannot be vms for DG"),
        ("&time mixing='step' /\n&physics viscosity=0 /", "has no effect without a viscosity"),
        ("&method capturing=1 /", "has no effect without vms"),
        ("&method limit_by='rescaling' /", "has no effect without a limiter"),
        ("&physics microphysics='kessler' /", "this air is dry"),
        ("&physics open_speed=30 /", "without an open side"),
        ("&case above_sounding='isothermal' /", "without case.sounding"),
        ("&time implicit='vertical' / &method quadrature='exact' /", "diagonal mass"),
        ("&time implicit='vertical' / &mesh file='a.msh' /", "leaves no columns"),
        ("&physics sponge_top=1000 /", "fills the domain"),
        ("&physics sponge_rate=1 /", "without a sponge"),
        ("&physics open='top' /", "sponge_top"),
        ("&physics open='top', gravity=0 / &time implicit='vertical' /", "bottom or top"),
        ("&physics open='left' / &mesh periodic='x' /", "which is periodic"),
        ("&physics open='left', no_slip='left', viscosity=1 /", "choose one"),
        ("&time max_iterations=5 /", "without iterations"),
        ("&physics beta=1e-11 /", "direction y"),
        ("&physics forcing='held_suarez' /", "has no effect in the case"),
        ("&method space='fv' /", "choose from dg, cg"),
        ("&method quadrature='exact', space='cg' /", "use DG"),
        ("&physics no_slip='botom', viscosity=1 /", "did you mean bottom"),
        ("&physics no_slip='top' /", "without viscosity"),
        ("&output gauges=1,2,3 /", "x, z for each point"),
        ("&output gauges=1,2000 /", "outside the mesh"),
    ],
)
def test_a_bad_setting_is_refused_with_file_line_and_remedy(refusal, group, message):
    assert re.match(rf"numa: a.nml:2: .*{message}", refusal(BUBBLE + group))


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("&mesh degree=3 /", [], "run.case is missing"),
        ("&run case='rising_buble' /", [], "did you mean rising_bubble"),
        (BUBBLE + "&mesh file='absent.msh' /", [], "absent.msh"),
        (BUBBLE + "&case sounding='absent' /", [], "absent"),
        (BUBBLE, ["mesh.degree=0"], "command line.*at least 1"),
        (BUBBLE, ["degree"], "group.key=value"),
        (BUBBLE, ["--resume", "--overwrite"], "contradict"),
        (BUBBLE, ["--restart", "--overwrite"], "contradict"),
        (BUBBLE, ["--fast"], "--fast"),
        (BUBBLE, ["run.output_dir=a.nml/out"], "to be a folder"),
    ],
)
def test_other_bad_input_names_its_cause(refusal, text, words, message):
    assert re.search(message, refusal(text, *words))


def test_a_closure_may_be_combined_with_hyperviscosity():
    def vertical_velocity(stabilization, hyperviscosity):
        keys = {"method_stabilization": stabilization, "physics_hyperviscosity": hyperviscosity}
        simulation = simulation_of("rising_bubble", mesh_elements=(4, 4), case_amplitude=10, **keys)
        simulation.run(until=5)
        return simulation.field("w")

    combined = vertical_velocity("dynamic", 1e4)
    for alone in (vertical_velocity("dynamic", 0), vertical_velocity("none", 1e4)):
        assert 1e-6 < np.abs(combined - alone).max() / np.abs(alone).max() < 0.2


def test_a_sounding_that_ends_below_the_top_is_refused(refusal, tmp_path):
    (tmp_path / "low").write_text("1000 300 0\n100 300 0 0 0\n500 301 0 0 0\n")
    assert "a.nml:2: case.sounding ends at 500 m" in refusal(BUBBLE + "&case sounding='low' /")


def test_an_output_folder_is_replaced_only_when_asked_and_other_files_stay(refusal, tmp_path):
    folder = tmp_path / "output/a"
    folder.mkdir(parents=True)
    (folder / "notes.txt").write_text("mine")
    (folder / "snapshot_00007.h5").write_text("old")
    assert "--restart or --overwrite" in refusal(BUBBLE)
    assert main(["a.nml", "--overwrite"]) == 0
    assert len(numa.open(folder).times) == 2
    assert (folder / "notes.txt").read_text() == "mine"


def test_paths_are_relative_to_the_namelist_and_in_overrides_to_the_working_folder(tmp_path):
    (tmp_path / "a.nml").write_text(BUBBLE + "&mesh file='m.msh' /")
    settings = resolve(tmp_path / "a.nml", dict([parse_override("case.sounding=s/wet air")]))
    assert (settings.mesh.file, str(settings.case.sounding)) == (tmp_path / "m.msh", "s/wet air")


KEYS = sorted(resolve(RUNS / "rising_bubble.nml", {}).declared)


@given(st.sampled_from(KEYS), st.text("0123456789.,-+eEdTF*' xz/", max_size=8))
def test_any_override_is_accepted_or_refused_without_a_crash(key, text):
    with contextlib.suppress(numa.InputError):
        assert key in resolve(RUNS / "rising_bubble.nml", dict([parse_override(f"{key}={text}")])).declared
