"""The examples of a script, a column process and a moving field, run in full."""

import re

import numpy as np
import pytest

import numa
from support import ROOT, command

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize("name", ["perturb_and_branch.py", "longwave.py", "meteotsunami.py"])
def test_an_example_is_short(name):
    assert len((EXAMPLES / name).read_text().splitlines()) < 30


def test_the_viscous_branch_rises_more_slowly_than_its_control(tmp_path):
    result = command(program=[EXAMPLES / "perturb_and_branch.py"], cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    control, viscous = map(float, re.findall(r"w = (\S+) m/s in the middle, at t = 200 s", result.stdout))
    assert 0 < viscous < 0.9 * control
    assert numa.open(tmp_path / "output/viscous").times[0] == 100


def test_a_thick_cloud_radiates_from_its_top_and_absorbs_at_its_base():
    settings = {"mesh.elements": (2, 8), "case.amplitude": 0, "run.end_time": 20}
    clear = numa.Simulation("moist_bubble", settings, write=False, quiet=True)
    cooled = numa.Simulation("moist_bubble", settings | {"physics.processes": EXAMPLES / "longwave.py"}, False)
    clear.run()
    cooled.run()
    np.testing.assert_allclose(cooled.field("radiated"), (70 - 22) * 20, rtol=1e-9)
    points = [[0, 0], [0, 10e3]]
    base, top = cooled.sample("theta_e", points) - clear.sample("theta_e", points)
    assert top < -1e-3 < 1e-3 < base


def test_the_moving_low_raises_more_than_its_inverse_barometer(tmp_path):
    out = numa.run(EXAMPLES / "meteotsunami.py", {"run.output_dir": tmp_path})
    crest = out.coordinates().reshape(-1, 2)[out.field("surface").argmax()]
    assert np.hypot(*(crest - (194e3, 50e3))) < 5e3
    assert out.field("surface").max() > 2 * 0.03
