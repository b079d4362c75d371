import numpy as np
import pytest

from pipeshed.network.graph import label_components
from pipeshed.network.network import Network, make_links, make_nodes
from pipeshed.network.tree import grow_tree, links_in_loops


def test_sums_run_both_ways_and_a_loop_is_set_aside():
    nodes = make_nodes(kind=["junction", "reservoir", "junction", "junction", "junction", "junction"])
    tree = grow_tree(Network(nodes, make_links(start=[0, 0, 3, 2, 3], end=[1, 2, 0, 3, 4], length_m=[1, 1, 1, 5, 1.0])))
    assert tree.loops.tolist() == [3]
    assert tree.reached.tolist() == [True] * 5 + [False]
    assert tree.path(4).tolist() == [1, 0, 3, 4]
    values = np.array([1, 0, 10, 100, 1000, 5])
    assert tree.sum_below(values).tolist() == [1111, 1111, 10, 1100, 1000, 5]
    assert tree.sum_above(values).tolist() == [1, 0, 11, 101, 1101, 5]


@pytest.mark.parametrize("seed", range(15))
def test_a_link_is_in_a_loop_if_its_ends_stay_joined_without_it(seed):
    draw = np.random.default_rng(seed)
    (start, end), usable = np.array([draw.choice(14, 2, replace=False) for _ in range(17)]).T, draw.random(17) < 0.85
    network = Network(make_nodes(kind=["reservoir", "tank", *["junction"] * 12]), make_links(start=start, end=end))
    expected = []
    for link in range(17):
        others = usable & (np.arange(17) != link)
        piece = label_components(14, np.r_[0, start[others]], np.r_[1, end[others]])
        expected.append(usable[link] and piece[start[link]] == piece[end[link]])
    assert links_in_loops(network, usable).tolist() == expected
