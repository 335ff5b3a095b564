"""Reproducible sums, and the exchange of data between ranks."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from numa.amr.parallel.ranks import binned_sum
from support import command


@given(st.lists(st.lists(st.floats(-1e300, 1e300), max_size=2), min_size=1, max_size=30))
def test_the_bins_of_ranks_add_up_to_the_exact_sum_in_any_order(ranks):
    bins = np.array([binned_sum(terms) for terms in ranks])
    exact = math.fsum(term for terms in ranks for term in terms)
    assert math.fsum(bins.sum(axis=0)) == math.fsum(bins[::-1].sum(axis=0)) == exact


def test_redistributed_rows_and_sparse_messages_reach_their_ranks():
    program = """
import numpy as np
from numa.core.mpi import world
ranks = world()
for held, wanted in np.random.default_rng(0).multinomial(6, [0.25] * 4, (30, 2)):
    first = ranks.exclusive_scan(held[ranks.rank])
    rows = ranks.redistribute(np.arange(12).reshape(6, 2)[first : first + held[ranks.rank]], wanted[ranks.rank])
    assert np.array_equal(rows, np.split(np.arange(12).reshape(6, 2), wanted.cumsum())[ranks.rank])
    received = ranks.sparse_exchange({int(rank): ranks.rank for rank in np.flatnonzero(held > wanted[ranks.rank])})
    assert list(received) == list(received.values()) == np.flatnonzero(held[ranks.rank] > wanted).tolist()
"""
    result = command(program=("-c", program), ranks=4)
    assert result.returncode == 0, result.stderr
