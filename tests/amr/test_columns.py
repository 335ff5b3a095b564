import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numa.amr.forest.segments import SegmentForest
from numa.amr.parallel.ranks import Ranks
from numa.physics.thermodynamics.constants import EARTH_RADIUS
from support import adapt_at_random, adaptive, fields_of, model_of, start_from


@settings(derandomize=True, max_examples=50)
@given(st.integers(1, 5), st.booleans(), st.integers(0, 2**32))
def test_segments_tile_their_line_and_stay_balanced(trees, periodic, seed):
    forest = SegmentForest.unrefined(trees, periodic, Ranks())
    dice = np.random.default_rng(seed)
    for _ in range(6):
        marks = dice.integers(-1, 2, forest.total)
        before = forest
        forest = forest.adapted(marks)
        assert np.array_equal(np.diff(forest.start, append=trees), 0.5 ** forest.level.astype(float))
        assert np.abs(np.diff(forest.level, append=forest.level[0 if periodic else -1])).max() <= 1
        after = forest.level[np.searchsorted(forest.start, before.start, side="right") - 1]
        assert (after >= before.level + marks).all()
    for _ in range(12):
        forest = forest.adapted(np.full(forest.total, -1))
    assert forest.total == trees


@pytest.mark.parametrize("deep", [False, True])
def test_a_shell_has_its_volume(deep):
    keys = {"physics_small_planet": 500, "physics_atmosphere": "deep" if deep else "shallow", "mesh_degree": 6}
    model = model_of("acoustic_wave", mesh_elements=(3, 2), **keys)
    operator = model._operator
    radius = EARTH_RADIUS / 500
    volume = 4 * np.pi * (((radius + 1e4) ** 3 - radius**3) / 3 if deep else radius**2 * 1e4)
    assert operator.coefficients(operator.discretisation.grid.mass, slice(None)).sum() == pytest.approx(
        volume, rel=1e-7
    )


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_a_uniform_wind_leaks_nowhere_where_columns_over_a_ridge_hang(space):
    keys = {"mesh_elements": (4, 2, 3), "mesh_degree": 3, "case_wavelength": 30e3, "case_half_width": 10e3}
    calm = {"physics_gravity": 0, "physics_sponge_top": 0, "physics_sponge_sides": 0, "time_implicit": "none"}
    model = adapt_at_random(adaptive("schar_mountain", method_space=space, **keys, **calm), times=2)
    reference = model._problem._setup.reference
    before = fields_of(start_from(model, lambda points: reference(points)._replace(velocity=(20, 30, 5))))["density"]
    model.step(0, 1e-5)
    change = np.abs(fields_of(model)["density"] - before).reshape(-1, 3, 64).max(axis=(0, 2))
    assert not model.mesh.conforming
    assert change[1] < 1e-13 < 1e-8 < change[0]  # only the walls disturb it
