"""The files that earlier releases wrote still open and restart. The archives in tests/stored are never rewritten."""

import zipfile

import numpy as np
import pytest

import numa
from numa.adaptation import policy
from numa.adaptation.observation import FEATURES, Observation
from numa.core.hdf5 import FORMAT_VERSION
from support import ROOT, needs_p4est

RUNS = "air", "adaptive_cg", "rain", "water", "ocean", "compatible", "hdg_tracer"


@pytest.fixture(params=range(1, 1 + max(FORMAT_VERSION, policy.FORMAT_VERSION)))
def stored(request, tmp_path):
    with zipfile.ZipFile(ROOT / f"tests/stored/version_{request.param}.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_opens_and_restarts(name, stored):
    if "adaptive" in name:
        needs_p4est()
    old = numa.open(stored / name)
    keys = {"run.output_dir": stored / name, "run.max_steps": 6}
    fields = {field: old.field(field) for field in old.fields}
    series = old.diagnostics
    assert (old.summary["steps"], series["step"][-1], series["time"][-1]) == (4, 4, old.times[-1])

    restored = numa.Simulation(old.path / "resolved.nml", keys, write=False, restart=True)
    for field, values in fields.items():
        tolerance = 1e-9 * (1 + np.abs(np.nan_to_num(values)).max())
        assert restored.field(field) == pytest.approx(values, abs=tolerance, nan_ok=True), field

    new = numa.run(old.path / "resolved.nml", keys, restart=True)
    assert new.summary["steps"] == 6
    assert new.diagnostics[list(series)].isel(time=slice(series.sizes["time"])).equals(series)
    assert new.diagnostics["mass"][-1] == pytest.approx(float(series["mass"][0]), rel=1e-9)


def test_a_stored_policy_predicts_the_same_rewards(stored):
    features = np.zeros((len(FEATURES), 1))
    features[FEATURES.index("jump")] = 0.25
    features[FEATURES.index("inflow_jump")] = 0.5
    rewards = policy.Policy.read(stored / "policy.npz").predict_rewards(
        Observation(np.full(1, 10), features, np.ones(1, bool))
    )
    assert rewards.ravel().tolist() == [10.75, 10.5]
