"""The tree optimiser against exhaustive search and closed forms."""

import itertools

import numpy as np
import pytest

from pipeshed.design.least_cost.tree_design import TreeProblem, _solve, design_tree
from pipeshed.network.tree import Tree


def tree_of(parent):
    parent = np.array(parent)
    return Tree(parent, np.arange(len(parent)) - 1, np.ones(len(parent), bool), np.array([], int))


def random_problem(seed):
    rng = np.random.default_rng(seed)
    nodes, bore = 7, np.array([1.0, 1.25, 1.6])
    tree = tree_of([-1, *(rng.integers(node) for node in range(1, nodes))])
    flow, length = tree.sum_below(rng.uniform(0.2, 1, (nodes, 2))), rng.uniform(0.5, 2, nodes)
    allowed = rng.random((nodes, 3)) > 0.15
    allowed[:, 2] = True
    return TreeProblem(
        tree,
        length[:, None, None] * flow[:, None, :] ** 2 / bore[:, None] ** 5,
        length[:, None] * bore**1.5,
        allowed,
        source_head_m=50.0,
        min_head_m=rng.uniform(20, 42, (nodes, 1)),
        max_head_m=np.where(rng.random((nodes, 1)) < 0.3 * (np.arange(nodes) > 0)[:, None], 45.0, np.nan),
        cap_head_m=np.where(np.arange(nodes) == 2, rng.choice([46.0, np.inf]), np.inf)[:, None],
    )


def exhaustive_cost(problem):
    cheapest, parent = np.inf, problem.tree.parent
    for sizes in itertools.product(*(np.flatnonzero(row) for row in problem.allowed[1:])):
        head = np.full((len(parent), 2), 50.0)
        for node, size in enumerate(sizes, 1):
            head[node] = np.minimum(head[parent[node]] - problem.loss_m[node, size], problem.cap_head_m[node])
        if not ((head < problem.min_head_m) | (head > problem.max_head_m)).any():
            cheapest = min(cheapest, sum(problem.cost[node, size] for node, size in enumerate(sizes, 1)))
    return cheapest


def test_optimum_and_impossibility_agree_with_exhaustive_search():
    possible = []
    for seed in range(40):
        problem = random_problem(seed)
        design, cheapest = design_tree(problem), exhaustive_cost(problem)
        possible.append(np.isfinite(cheapest))
        assert design.unserved.any() != possible[-1], seed
        if possible[-1]:
            assert design.proven
            assert design.cost == pytest.approx(cheapest), seed
            assert design_tree(problem, split=True).cost <= cheapest + 1e-6
    assert 10 < sum(possible) < 40


def test_frontiers_agree_with_the_integer_programme_on_larger_trees():
    for seed in range(3):
        rng, bore = np.random.default_rng(seed), np.array([1.0, 1.3, 1.7, 2.2, 3.0])
        tree = tree_of([-1, *(rng.integers(node // 2, node) for node in range(1, 22))])
        flow, length = tree.sum_below(rng.uniform(0.2, 1, 22)), rng.uniform(0.5, 2, 22)
        loss, cost = (length * flow**2)[:, None, None] / bore[:, None] ** 5, length[:, None] * bore**1.5
        cap = np.where(np.arange(22) == 3, 45.0, np.inf)[:, None]
        problem = TreeProblem(tree, loss, cost, cost > 0, 50.0, rng.uniform(25, 38, (22, 1)), cap_head_m=cap)
        ours, programme = design_tree(problem), _solve(problem, False, 60)[0]
        assert ours.proven
        assert not ours.unserved.any()
        assert ours.cost == pytest.approx((programme * cost).sum())


def one_pipe(min_head_m):
    loss, cost = np.array([[[0], [0]], [[30.0], [10.0]]]), np.array([[0, 0], [100.0, 200.0]])
    return TreeProblem(tree_of([-1, 0]), loss, cost, np.ones((2, 2), bool), 50.0, min_head_m)


def test_a_split_pipe_uses_up_the_head_exactly():
    design = design_tree(one_pipe(35.0), split=True)
    assert design.share[1] == pytest.approx([0.25, 0.75])
    assert design.cost == pytest.approx(175)


def test_a_node_beyond_the_widest_pipe_is_named():
    design = design_tree(one_pipe(45.0))
    assert design.unserved.tolist() == [False, True]
    assert design.head_m[1, 0] == 40
