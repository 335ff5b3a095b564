"""The batched arrays of the kernels, and the buffers that face fluxes share."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from numa.cython_kernels.core.storage import LANE_COUNT, Array, Coefficients
from numa.cython_kernels.nodal.faces import share_buffers


def test_arrays_are_aligned_and_return_what_was_written():
    array = Array(3, 5, 2)
    slots = np.array([2 * LANE_COUNT + 1, 0])
    values = np.arange(20.0).reshape(2, 5, 2)
    array.write(slots, values)
    assert array.values.ctypes.data % 64 == 0
    assert np.array_equal(array.read(slots), values)
    assert array.values.sum() == values.sum()


@given(st.lists(st.tuples(st.integers(0, 2), st.booleans()), min_size=1, max_size=8))
def test_compression_of_repeated_and_uniform_batches_is_lossless(kinds):
    shapes = [(seed, (LANE_COUNT, 1 if uniform else 4, 3)) for seed, uniform in kinds]
    values = np.concatenate([np.random.default_rng(seed).random(shape) * np.ones((4, 3)) for seed, shape in shapes])
    stored = Coefficients(len(kinds), 4, 3)
    stored.extend(values)
    assert np.array_equal(stored.read(np.arange(len(values)), np.tile(np.arange(4), (len(values), 1))), values)


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(0, 6)), min_size=1, max_size=40))
def test_results_with_overlapping_lifetimes_never_share_a_buffer_and_the_fewest_buffers_are_used(spans):
    first, length = np.array(sorted(spans)).T.copy()
    buffers = share_buffers(first, first + length)
    in_use = [buffers[(first <= now) & (now <= first + length)] for now in range(27)]
    assert all(len(set(some)) == len(some) for some in in_use)
    assert buffers.max() + 1 == max(map(len, in_use))
