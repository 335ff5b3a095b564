"""The learned indicator keeps to its budget, and its built-in policy generalises to cases outside its training."""

import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import numa
from numa.adaptation.budget import RefinementMarks, barrier_allowance, barrier_cost, plan_within_budget
from numa.adaptation.indicator_field import IndicatorFieldReader
from numa.adaptation.observation import FEATURES, observe
from numa.adaptation.policy import DEFAULT_POLICY_PATH, Policy
from numa.settings.groups import AmrSettings
from support import RUNS, adapt_at_random, adaptive, command, mass_drift, needs_p4est, positions_of, run

LEARNED = {"amr_indicator": "learned", "amr_max_level": 2, "amr_steps": 3, "output_diagnostics_steps": 1}


@pytest.fixture(autouse=True)
def require_p4est():
    needs_p4est()


def test_the_unseen_ring_comes_back_as_on_the_finest_mesh_with_a_third_of_its_elements(tmp_path):
    out = run("ring", tmp_path / "learned", output_diagnostics_steps=1)
    uniform = run("ring", tmp_path / "uniform", amr_max_level=0, mesh_elements=(64, 64))
    assert out.summary["errors"]["tracer"] < 1.1 * uniform.summary["errors"]["tracer"]
    assert out.diagnostics["elements"].max() <= 1200
    assert mass_drift(out, "tracer_mass") < 1e-13


def test_an_unseen_steady_layer_is_resolved_far_better_than_by_as_many_equal_elements(tmp_path):
    out = run("boundary_layer", tmp_path / "learned", amr_budget=256)
    uniform = run("boundary_layer", tmp_path / "uniform", amr_max_level=0, mesh_elements=(16, 16))
    assert out.summary["errors"]["tracer"] < uniform.summary["errors"]["tracer"] / 10


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("rising_bubble", {"mesh_elements": (4, 4), "method_space": "cg", "amr_budget": 70}),
        ("rising_bubble_3d", {"mesh_elements": (3, 3, 3), "mesh_degree": 2, "amr_budget": 150, "run_max_steps": 4}),
        ("schar_mountain", {"mesh_elements": (6, 3), "amr_field": "w", "time_implicit": "vertical", "amr_budget": 45}),
        ("galewsky", {"mesh_elements": 2, "mesh_degree": 3, "amr_budget": 100}),
        ("thacker", {"mesh_elements": 6, "amr_budget": 100}),
        ("tsunami", {"mesh_elements": 6, "case_sides": "wall", "amr_budget": 100}),
        ("pulse", {"mesh_elements": (4, 4), "mesh_degree": 1, "amr_budget": 50}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_model_spends_most_of_its_budget_and_no_more(name, keys, tmp_path):
    keys = LEARNED | {"run_max_steps": 13} | keys
    out = run(name, tmp_path, **keys)
    mass = out.diagnostics["mass"] - out.diagnostics["mass_from_adaptation"]
    assert 0.6 * keys["amr_budget"] < out.diagnostics["elements"].max() <= keys["amr_budget"]
    assert np.ptp(mass.values) < 1e-13 * mass[0]


def test_a_lake_at_rest_is_refined_only_in_its_regions(tmp_path):
    keys = LEARNED | {"mesh_elements": 5, "amr_budget": 200, "run_max_steps": 7}
    assert run("lake", tmp_path / "bare", **keys).diagnostics["elements"].max() == 25
    region = run("lake", tmp_path / "region", amr_regions=(0, 1, 0, 1), **keys)
    assert set(region.diagnostics["elements"].values) == {31}


def test_a_run_restarts_bit_for_bit_and_may_then_raise_its_budget(tmp_path):
    keys = LEARNED | {"mesh_elements": (6, 6), "amr_budget": 120}
    whole = run("pulse", tmp_path / "whole", run_max_steps=14, **keys)
    run("pulse", tmp_path / "parts", run_max_steps=7, **keys)
    parts = run("pulse", tmp_path / "parts", resume=True, run_max_steps=14, **keys)
    assert np.array_equal(parts.field("tracer"), whole.field("tracer"))
    larger = run("pulse", tmp_path / "parts", resume=True, run_max_steps=21, **(keys | {"amr_budget": 300}))
    assert 200 < larger.diagnostics["elements"][-1] <= 300


def observation_of(model, horizon):
    return observe(model.mesh, model.basis, IndicatorFieldReader(AmrSettings(), model, directed=True).read(0), horizon)


def test_an_observation_does_not_depend_on_units():
    def observed(length, speed):
        keys = {
            "mesh_x": (0, length),
            "mesh_y": (0, length),
            "case_width": length / 9,
            "case_wind": (speed, -speed / 3),
        }
        model = adapt_at_random(adaptive("pulse", mesh_elements=(6, 6), **keys), times=2)
        return observation_of(model, 0.1 * length / speed)

    small = observed(1, 1)
    large = observed(4e6, 30)
    assert large.scale == pytest.approx(small.scale, abs=1e-5)
    assert large.features == pytest.approx(small.features, abs=1e-5)


def test_only_upstream_roughness_enters_an_observation():
    model = adaptive("pulse", mesh_elements=40, case_width=0.02, case_wind=(-1, 0))
    x = positions_of(model)[..., 0].mean(axis=1)
    grown = observation_of(model, 0.25).scale - observation_of(model, 0).scale
    assert grown[(x > 0.25) & (x < 0.4)].min() > 10
    assert not grown[x > 0.53].any()


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), spare=st.integers(0, 200), spread=st.sampled_from([0, 1, 10]), fixed=st.booleans())
def test_no_marks_can_break_the_budget(seed, spare, spread, fixed):
    mesh = adapt_at_random(adaptive("pulse", mesh_elements=(4, 4), mesh_degree=1, amr_max_level=3), seed, 3).mesh
    gain, loss = 20 + spread * np.random.default_rng(seed).normal(size=(2, mesh.count))
    budget = mesh.total + spare
    allowance = None if fixed else barrier_allowance(budget, 2)
    assert plan_within_budget(mesh, RefinementMarks(gain, loss, 0), budget, allowance).total <= budget


def test_equal_marks_fill_the_budget():
    mesh = adaptive("pulse", mesh_elements=(16, 16), mesh_degree=1).mesh
    assert 480 < plan_within_budget(mesh, RefinementMarks(np.ones(256), np.full(256, np.inf), 0), 500).total <= 500


def test_a_jump_along_the_mesh_uses_its_budget_and_regions_may_use_all_of_it(tmp_path):
    assert len(run("smooth_jump", tmp_path / "along", case_wind=(1, 0)).coordinates()) > 400
    keys = {"amr_regions": (0, 1, 0, 1), "amr_region_levels": 1, "amr_budget": 64}
    assert len(run("smooth_jump", tmp_path / "regions", **keys).coordinates()) == 64


@pytest.mark.parametrize("budget", [100, 10**6])
def test_a_price_is_the_marginal_barrier_cost_of_one_refinement(budget):
    fraction = barrier_allowance(budget, 2)(np.array([10, 30])) / budget
    step = 1e-6 / budget
    assert 3e6 * (barrier_cost(fraction + step) - barrier_cost(fraction)) == pytest.approx([10, 30], rel=0.1)


def test_a_policy_of_the_user_is_obeyed(tmp_path):
    """This policy predicts a negative reward for every refinement."""
    Policy(((np.zeros((2, len(FEATURES))), np.full(2, -100.0)),)).save(tmp_path / "idle.npz", "a test")
    assert len(run("rotating_jump", tmp_path / "out", amr_policy=tmp_path / "idle.npz").coordinates()) == 16


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights_0": np.zeros((24, 5))}, r"weights_0 has the shape \(24, 5\), not \(24, 13\)"),
        ({"weights_2": np.zeros((3, 24))}, r"weights_2 has the shape \(3, 24\), not \(2, 24\)"),
        ({"weights_1": 1.0}, "weights_1 has the shape"),
        ({"biases_1": None}, "has no biases_1"),
        ({"weights_0": None}, "has no weights_0"),
        ({"biases_2": [np.nan, 0]}, "biases_2 must hold real numbers"),
        ({"biases_2": ["a", "b"]}, "biases_2 must hold real numbers"),
        ({"format_version": -3}, "is not a policy"),
        ({"weights_7": np.eye(2)}, "weights_7 belongs to no layer"),
        ({"features": FEATURES[::-1]}, "its features are not"),
        ({"format_version": 2}, "version 2, newer than our 1"),
        ({"format_version": "1"}, "is not a policy"),
        ({"format": None}, "is not a policy"),
        ({"origin": np.array([{}], object)}, "cannot be read as plain arrays"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_policy_is_refused_by_name(change, message, tmp_path):
    arrays = dict(np.load(DEFAULT_POLICY_PATH)) | change
    np.savez(tmp_path / "own.npz", **{name: values for name, values in arrays.items() if values is not None})
    with pytest.raises(numa.InputError, match=f"own.npz: .*{message}"):
        run("ring", tmp_path / "out", amr_policy=tmp_path / "own.npz")
    assert not (tmp_path / "out").exists()


@settings(max_examples=150)
@given(place=st.integers(0, DEFAULT_POLICY_PATH.stat().st_size - 1), byte=st.integers(0, 255), cut=st.booleans())
def test_a_damaged_policy_is_refused_or_read_unchanged(place, byte, cut, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "damaged.npz"
    data = DEFAULT_POLICY_PATH.read_bytes()
    rest = b"" if cut else data[place + 1 :]
    path.write_bytes(data[:place] + bytes([byte]) + rest)
    try:
        layers = Policy.read(path).layers
    except numa.InputError:
        return
    for read, original in zip(layers, Policy.read(DEFAULT_POLICY_PATH).layers, strict=True):
        assert all(map(np.array_equal, read, original))


def test_a_policy_that_overflows_is_named(tmp_path):
    size = len(FEATURES)
    layers = [(np.full((outputs, size), 9e5), np.full(outputs, 9e5)) for outputs in [size] * 60 + [2]]
    Policy(tuple(layers)).save(tmp_path / "wild.npz", "a test")
    with pytest.raises(numa.InputError, match=r"wild.npz: gives values that are not finite"):
        run("ring", tmp_path / "out", amr_policy=tmp_path / "wild.npz")


def test_a_huge_policy_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "huge.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("weights_0.npy", bytes(2**26 + 1))
    with pytest.raises(numa.InputError, match="over 64 MiB"):
        Policy.read(tmp_path / "huge.npz")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"amr_budget": None}, "set amr.budget"),
        ({"amr_threshold": 1}, "amr.threshold has no effect on the learned indicator"),
        ({"amr_indicator": "kelly", "amr_policy": DEFAULT_POLICY_PATH}, "amr.policy has no effect"),
        ({"amr_policy": "nowhere.npz"}, "nowhere.npz: there is no such file"),
        ({"amr_policy": RUNS / "ring.nml"}, "ring.nml: cannot be read as plain arrays"),
        ({"amr_budget": 99, "amr_max_elements": 99}, "another name for amr.budget"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_settings_that_do_not_fit_are_refused(keys, message, tmp_path):
    with pytest.raises(numa.InputError, match=message):
        run("ring", tmp_path, **keys)


def test_using_a_policy_imports_no_learning_library(tmp_path):
    program = "import sys; sys.modules.update(torch=None, gymnasium=None); from numa.cli import main; sys.exit(main())"
    assert command(RUNS / "smooth_jump.nml", program=("-c", program), cwd=tmp_path).returncode == 0
