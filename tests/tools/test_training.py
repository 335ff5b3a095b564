"""The environment in which policies are trained, and `numa train`."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import numa
from numa.adaptation.policy import Policy
from numa.cli import main
from numa.tools.training.environment import ALLOWED, BUDGET_FRACTION, COARSEN, KEEP, REFINE, RefinementEnvironment
from numa.tools.training.problems import random_training_problem
from numa.tools.training.trial import CFL, Trial
from support import command, fields_of, needs_p4est

STRIP = {"run.case": "smooth_jump", "mesh.elements": 4, "case.width": 0.1, "amr.max_level": 2, "amr.budget": 10}


@pytest.fixture(autouse=True)
def require_p4est():
    needs_p4est()


def test_the_environment_passes_the_checks_of_gymnasium():
    check_env(RefinementEnvironment(), skip_render_check=True)


def profile(environment, x):
    """Evaluate the strip's polynomials at `x`, independently of the prolongation under test."""
    model = environment.trial.model
    nodes = model.mesh.positions(slice(None), model.basis)[:, :4, 0]
    fits = [
        np.polynomial.Polynomial.fit(*pair, 3)
        for pair in zip(nodes, model.fields(slice(None))["tracer"][:, :4], strict=True)
    ]
    return np.choose(np.searchsorted(nodes[:, 0], x, side="right") - 1, [fit(x) for fit in fits])


def test_the_reward_is_the_logarithm_of_the_change_less_the_barrier():
    environment = RefinementEnvironment(lambda random: STRIP)
    x = (np.arange(10**4) + 0.5) / 10**4
    environment.reset(seed=0)
    before = profile(environment, x)
    observation, reward, _, _, info = environment.step(REFINE)
    assert info["change"] == pytest.approx(np.abs(profile(environment, x) - before).mean(), rel=0.3)
    cost = 25 * (np.sqrt(0.5) / (1 - 0.5) - np.sqrt(0.4) / (1 - 0.4))
    assert reward == pytest.approx(np.log(info["change"] + 1e-16) - np.log(1e-16) - cost)
    assert observation[BUDGET_FRACTION] == 0.5

    while not observation[ALLOWED][0]:
        observation, reward_for_keeping, *_ = environment.step(KEEP)
        assert reward_for_keeping == 0
    assert environment.step(COARSEN)[1] == pytest.approx(-reward)


@pytest.mark.parametrize(
    "keys",
    [
        STRIP,
        {"run.case": "boundary_layer", "mesh.elements": (2, 2), "amr.max_level": 2, "amr.budget": 20},
        *(
            STRIP | {"run.case": "pulse", "method.space": space, "amr.interval": 0.05, "physics.viscosity": 1e-3}
            for space in ("dg", "cg", "hdg")
        ),
    ],
    ids=lambda keys: f"{keys['run.case']}-{keys.get('method.space', '')}",
)
def test_a_greedy_episode_ends_within_its_budget(keys):
    environment = RefinementEnvironment(lambda random: keys)
    budget_fractions = []
    truncated = False
    environment.reset(seed=1)
    while not truncated:
        observation, _, _, truncated, _ = environment.step(REFINE)
        assert observation in environment.observation_space
        budget_fractions.append(environment.trial.model.mesh.total / keys["amr.budget"])
    assert 0.75 < max(budget_fractions) < 1


@pytest.mark.parametrize("space", ["dg", "cg", "hdg"])
def test_forecasts_leave_a_trial_on_the_course_of_an_ordinary_run(space):
    keys = {"run.case": "pulse", "mesh.elements": 8, "case.width": 0.1, "method.space": space}
    trial = Trial(keys | {"amr.max_level": 2, "amr.budget": 20, "amr.interval": 0.05})
    initial = fields_of(trial.model)["tracer"]
    trial.advance()
    trial.advance()
    steps_per_interval = np.ceil(0.05 * 2**2 / (CFL * trial.model.max_time_step()))
    ordinary = numa.Simulation("pulse", keys | {"time.dt": 0.05 / steps_per_interval}, write=False, quiet=True)
    ordinary.run(until=0.1)
    assert np.abs(ordinary.field("tracer") - initial).max() > 0.1
    assert fields_of(trial.model)["tracer"] == pytest.approx(ordinary.field("tracer"), abs=1e-12)


def test_training_draws_only_jumps_and_pulses_without_diffusion():
    drawn = [random_training_problem(np.random.default_rng(seed)) for seed in range(200)]
    assert {keys["run.case"] for keys in drawn} == {"smooth_jump", "pulse"}
    assert not any({"case.tracers", "physics.viscosity"} & keys.keys() for keys in drawn)
    assert max(keys["amr.budget"] for keys in drawn) < 250


@pytest.mark.slow
def test_a_short_training_repeats_with_its_seed(tmp_path, capsys):
    pytest.importorskip("stable_baselines3")
    for name, seed in (("one", 3), ("again", 3), ("other", 4)):
        assert main(["train", "--steps", "100", "--seed", str(seed), "-o", str(tmp_path / f"{name}.npz")]) == 0
    one, again, other = (Policy.read(tmp_path / f"{name}.npz").layers[-1][0] for name in ("one", "again", "other"))
    assert np.array_equal(one, again)
    assert not np.array_equal(one, other)
    assert (tmp_path / "one.png").stat().st_size > 10**4
    assert main(["train", "-o", str(tmp_path / "one.npz")]) == 2
    assert "is there already" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--steps", "5"], "from 100"), (["-o", "a.zip"], "ends in .npz"), (["-o", "no/a.npz"], "cannot be written")],
)
def test_bad_options_are_refused_before_training(words, message, capsys):
    assert main(["train", *words]) == 2
    assert message in capsys.readouterr().err


def test_training_without_its_extra_says_what_to_install(tmp_path):
    program = "import sys; sys.modules['stable_baselines3'] = None; from numa.cli import main; sys.exit(main())"
    result = command("train", program=("-c", program), cwd=tmp_path)
    assert result.returncode == 2
    assert ".[learn]" in result.stderr
