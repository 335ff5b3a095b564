"""Files that earlier releases wrote. Each format version's archive in tests/stored is never written again."""

import time
import zipfile

import numpy as np
import pytest

import numa
from numa.adaptation import policy
from numa.adaptation.observation import FEATURES, Observation
from numa.amr.parallel.ranks import Ranks
from numa.core.hdf5 import FORMAT_VERSION
from numa.driver.resolver import resolve
from numa.driver.simulation import Simulation
from numa.settings.overrides import overrides_from_python
from support import ROOT, needs_p4est

RUNS = "air", "adaptive_cg", "rain", "water", "ocean", "compatible", "hdg_tracer"


@pytest.fixture(params=range(1, 1 + max(FORMAT_VERSION, policy.FORMAT_VERSION)))
def stored(request, tmp_path):
    with zipfile.ZipFile(ROOT / f"tests/stored/version_{request.param}.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_opens_and_resumes(name, stored):
    if "adaptive" in name:
        needs_p4est()
    old = numa.open(stored / name)
    keys = {"run.output_dir": stored / name, "run.max_steps": 6}
    fields = {field: old.field(field) for field in old.fields}
    series = old.diagnostics
    assert (old.summary["steps"], series["step"][-1], series["time"][-1]) == (4, 4, old.times[-1])

    settings = resolve(old.path / "resolved.nml", overrides_from_python(keys))
    restored = Simulation(settings, Ranks(), True, time.perf_counter()).model.fields(slice(None))
    for field, values in fields.items():
        assert restored[field] == pytest.approx(
            values, abs=1e-9 * (1 + np.abs(np.nan_to_num(values)).max()), nan_ok=True
        )

    new = numa.run(old.path / "resolved.nml", keys, resume=True)
    assert new.summary["steps"] == 6
    assert new.diagnostics[list(series)].isel(time=slice(series.sizes["time"])).equals(series)
    assert new.diagnostics["mass"][-1] == pytest.approx(float(series["mass"][0]), rel=1e-9)


def test_a_stored_policy_gives_its_worths(stored):
    features = np.zeros((len(FEATURES), 1))
    features[FEATURES.index("jump")] = 0.25
    features[FEATURES.index("inflow_jump")] = 0.5
    worths = policy.Policy.read(stored / "policy.npz").predict_rewards(
        Observation(np.full(1, 10), features, np.ones(1, bool))
    )
    assert worths.ravel().tolist() == [10.75, 10.5]
