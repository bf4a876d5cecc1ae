"""Finds the K cheapest paths by a beam search that is wide enough to be exact."""

import dataclasses

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.trellis.problem import Path, Problem, cost_tolerance
from qvcompile.trellis.walk import LatticeWalk, Walk

_FIRST_WIDTH, _GROWTH = 256, 8


def cheapest_paths(problem: Problem, count: int) -> list[Path]:
    """Returns the `count` cheapest paths in order, or all paths if there are fewer.

    On a lattice, the least remaining cost from each node is known, so a beam of width `count` never
    drops one of the cheapest paths. If the trellis is too large to list, the search is repeated
    with wider beams, until every partial path that it drops costs more than the paths that it
    returns.

    Raises:
        LimitError: If the beam would be too wide.
    """
    problem = problem.unpruned
    count = min(count, problem.num_paths)
    if problem.is_listable:
        labels, _, _ = _beam_search(LatticeWalk(problem.lattice), count, count)
        return sorted(map(problem.path_along, labels), key=lambda path: path.cost)
    walk, width = problem.walk(), max(count, _FIRST_WIDTH)
    while True:
        labels, costs, least_dropped = _beam_search(walk, width, count)
        if least_dropped > costs[count - 1] + cost_tolerance(costs[count - 1]):
            best, *others = map(problem.path_walked, labels)
            ties = sum(cost <= costs[0] + cost_tolerance(costs[0]) for cost in costs) - 1
            return [dataclasses.replace(best, ties=ties), *others]
        width *= _GROWTH


def _beam_search(walk: Walk, width: int, count: int) -> tuple[list[list[int]], list[float], float]:
    """Returns the best paths' labels, the costs of all finished paths, and the least dropped."""
    if width * walk.num_steps > limits.MAX_BEAM_BRANCHES:
        raise LimitError(
            f"An exact search would follow {width:,} paths through {walk.num_steps:,} steps; the "
            f"limit on their product is {limits.MAX_BEAM_BRANCHES:,}. Use fewer paths, a shorter "
            "frame or a cleaner word."
        )
    nodes, totals, least_dropped, history = np.zeros(1, np.int64), np.zeros(1), np.inf, []
    for step in range(walk.num_steps):
        parents, labels, nodes, costs = walk.branches(step, nodes)
        totals = totals[parents] + costs
        least = totals + walk.least_to_go(step, nodes)
        order = np.argsort(least, kind="stable")
        if len(order) > width:
            least_dropped = min(least_dropped, float(least[order[width]]))
        kept = order[:width]
        nodes, totals = nodes[kept], totals[kept]
        history.append((parents[kept], labels[kept]))
    places, taken = np.arange(count), []
    for parents, labels in reversed(history):
        taken.append(labels[places])
        places = parents[places]
    return np.stack(taken[::-1], axis=1).tolist(), totals.tolist(), least_dropped
