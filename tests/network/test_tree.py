import numpy as np

from pipeshed.network.network import Network, make_links, make_nodes
from pipeshed.network.tree import grow_tree


def test_sums_run_both_ways_and_a_loop_is_set_aside():
    nodes = make_nodes(kind=["junction", "reservoir", "junction", "junction", "junction", "junction"])
    tree = grow_tree(Network(nodes, make_links(start=[0, 0, 3, 2, 3], end=[1, 2, 0, 3, 4], length_m=[1, 1, 1, 5, 1.0])))
    assert tree.loops.tolist() == [3]
    assert tree.reached.tolist() == [True] * 5 + [False]
    assert tree.path(4).tolist() == [1, 0, 3, 4]
    values = np.array([1, 0, 10, 100, 1000, 5])
    assert tree.sum_below(values).tolist() == [1111, 1111, 10, 1100, 1000, 5]
    assert tree.sum_above(values).tolist() == [1, 0, 11, 101, 1101, 5]
