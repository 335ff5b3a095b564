"""Meshes of columns, and the one-dimensional forest from which vertical slices are extruded."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numa.amr.forest.segments import SegmentForest
from numa.amr.parallel.ranks import Ranks
from numa.physics.thermodynamics.constants import EARTH_RADIUS
from stepping import adapt_mesh, open_ended_adaptive
from support import model_of


@settings(derandomize=True, max_examples=50)
@given(st.integers(1, 5), st.booleans(), st.integers(0, 2**32))
def test_segments_tile_their_line_and_stay_balanced(trees, periodic, seed):
    forest = SegmentForest.unrefined(trees, periodic, Ranks())
    random = np.random.default_rng(seed)
    for _ in range(6):
        marks = random.integers(-1, 2, forest.total)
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
    operator = model.operator
    radius = EARTH_RADIUS / 500
    volume = 4 * np.pi * (((radius + 1e4) ** 3 - radius**3) / 3 if deep else radius**2 * 1e4)
    assert operator.coefficients(operator.discretisation.grid.mass, slice(None)).sum() == pytest.approx(
        volume, rel=1e-7
    )


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_a_free_stream_is_preserved_across_non_conforming_columns_over_a_ridge(space):
    keys = {"mesh_elements": (4, 2, 3), "mesh_degree": 3, "case_wavelength": 30e3, "case_half_width": 10e3}
    keys |= {"physics_gravity": 0, "physics_sponge_top": 0, "physics_sponge_sides": 0, "time_implicit": "none"}
    simulation = adapt_mesh(open_ended_adaptive("schar_mountain", method_space=space, **keys), times=2)
    simulation.model.initialise()
    simulation.set(u=20, v=30, w=5)
    before = simulation.field("density")
    simulation.run(until=1e-5)
    change = np.abs(simulation.field("density") - before).reshape(-1, 3, 64).max(axis=(0, 2))
    assert not simulation.model.mesh.conforming
    assert change[1] < 1e-13 < 1e-8 < change[0]  # The middle layer touches no wall.
