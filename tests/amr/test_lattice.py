"""Each rank builds its own part of a box, in Morton order, without the whole mesh."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from numa.amr.coarse.box import Box
from numa.amr.coarse.numbering import number_nodes
from numa.amr.forest.lattice import Lattice
from numa.amr.forest.mesh import mesh_from_forest
from numa.amr.geometry.chart import PLANE, SPACE
from numa.cython_kernels.core.basis import lobatto
from numa.cython_kernels.core.morton import morton_decode, morton_encode

SIDES = st.lists(st.tuples(st.integers(1, 6), st.booleans()), min_size=2, max_size=3)


def box_of(sides, allow_multi_element_trees=False):
    counts, periodic = zip(*sides, strict=True)
    return Box(
        PLANE if len(sides) == 2 else SPACE,
        counts,
        [0] * len(sides),
        counts,
        periodic,
        allow_multi_element_trees=allow_multi_element_trees,
    )


def part_of(box, rank, size):
    ranks = SimpleNamespace(rank=rank, size=size, maximum=bool)
    return mesh_from_forest(box, ranks, Lattice(box, ranks))


@given(st.lists(st.integers(1, 19), min_size=1, max_size=3))
def test_cells_come_in_the_order_of_their_interleaved_bits(counts):
    cells = np.indices(counts).reshape(len(counts), -1)
    ordered = cells.T[np.lexsort([along >> bit & 1 for bit in range(5) for along in cells])]
    assert np.array_equal(morton_decode(counts, np.arange(len(ordered))), ordered)
    assert np.array_equal(morton_encode(counts, ordered), np.arange(len(ordered)))


@given(SIDES, st.integers(1, 9), st.booleans())
def test_the_parts_make_up_the_box_and_know_their_ghosts(sides, size, allow_multi_element_trees):
    whole = box_of(sides)
    parts = [part_of(box_of(sides, allow_multi_element_trees), rank, size) for rank in range(size)]
    owner = np.repeat(np.arange(size), [part.count for part in parts])
    assert np.array_equal(np.concatenate([part.number[part.faces.neighbour] for part in parts]), whole.faces.neighbour)
    assert np.array_equal(np.concatenate([part.faces.face for part in parts]), whole.faces.face)
    assert np.array_equal(np.concatenate([part.faces.boundary for part in parts]), whole.faces.boundary)
    for part in parts:
        assert np.array_equal(part.owner, owner[part.number])
        assert np.allclose(part.positions(slice(None), lobatto(1))[:, 0], whole.tree_indices(part.number))


@given(SIDES, st.integers(1, 7), st.integers(1, 3))
def test_ranks_list_just_the_nodes_that_they_share_and_in_one_order(sides, size, degree):
    box = box_of(sides)
    known = []
    lists = []
    global_numbers = number_nodes(box.faces, degree + 1)
    for part in (part_of(box, rank, size) for rank in range(size)):
        numbers, shared = part.nodes(degree)
        pairs = set(zip(numbers.ravel(), global_numbers[part.number[: part.count]].ravel(), strict=True))
        names = dict(pairs)
        known.append(set(names.values()))
        assert len(pairs) == len(names) == len(known[-1])
        lists.append({rank: [names[node] for node in some] for rank, some in shared.items()})
    for one, other in zip(*np.triu_indices(size, 1), strict=True):
        assert lists[one].get(other, []) == lists[other].get(one, [])
        assert sorted(lists[one].get(other, [])) == sorted(known[one] & known[other])


def test_a_rank_of_a_box_with_odd_counts_and_a_billion_nodes_holds_only_its_part():
    tracemalloc.start()
    part = part_of(box_of([(199, True), (201, True), (203, False)], allow_multi_element_trees=True), 54_321, 100_000)
    numbers, shared = part.nodes(4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert part.total * 125 > 1e9
    assert len(numbers) - part.total // 100_000 in (0, 1)
    assert 6 <= len(shared) < 40
    assert peak < 2e6
