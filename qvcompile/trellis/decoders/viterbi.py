"""Classical Viterbi decoding: the yardstick, never an input to a quantum decoder."""

import dataclasses
import itertools

import numpy as np
from numpy.typing import NDArray

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.codes.code_lattice import code_lattice
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.lattice import Lattice, Section, with_branch_costs
from qvcompile.trellis.problem import Path, Problem, check_problem, cost_tolerance

# After this many tail-biting start states have been searched, the best cost is nearly known, so the
# remaining work can be predicted and checked against its limit.
_PILOT_SEARCHES = 8


def viterbi(problem: Problem) -> Path:
    """Decodes classically and exactly. It is the yardstick for every quantum strategy.

    Args:
        problem: What to decode.

    Returns:
        A path of least cost. Its `ties` counts the other paths that share that cost.

    Example:
        >>> qvcompile.viterbi(qvcompile.CodeProblem("5,7", "11 11 00 10")).message
        (1, 0, 1, 1)
    """
    check_problem(problem)
    if isinstance(problem, CodeProblem) and problem.code.termination == "tail-biting":
        lattice = code_lattice(problem.encoder, problem.step_llr, close_loop=False)
        starts = _best_closed_starts(lattice)
        if not starts:
            raise QVCompileError(f"No path of {problem.steps} steps returns to its start state.")
        searches = [_best_paths(lattice, _closing_costs(lattice, s), s) for s in starts]
    else:
        lattice = problem.lattice
        searches = [_best_paths(lattice, np.zeros(lattice.num_ends))]
    path = problem.path_along(searches[0][0], lattice)
    return dataclasses.replace(path, ties=sum(count for _, count in searches) - 1)


def _costs_from_start(lattice: Lattice, end_costs: Floats) -> Floats:
    """Returns the least cost to the end from each start state, holding one layer at a time."""
    layers = lattice.backward(end_costs, np.minimum, with_branch_costs)
    return next(itertools.islice(layers, len(lattice.sections) - 1, None))


def _best_paths(
    lattice: Lattice, end_costs: Floats, start: int | None = None
) -> tuple[list[int], int]:
    """Returns the branches of one best path, and how many best paths there are."""
    layers = lattice.costs_to_go(end_costs)[1:]
    if start is not None:
        layers[0] = np.where(np.arange(len(layers[0])) == start, layers[0], np.inf)
    root = lattice.sections[0]
    before = (root.cost + layers[0][root.target]).min(keepdims=True)
    tolerance, node, branches = cost_tolerance(float(before[0])), 0, []
    # The nodes that lie on a best path, and in how many ways such a path reaches each.
    live, ways = np.zeros(1, dtype=np.int64), np.ones(1, dtype=object)
    for section, after in zip(lattice.sections, layers, strict=True):
        onward = _leaving(section, live)
        total = section.cost_table[section.cost_index[onward]] + after[section.target[onward]]
        best = onward[total <= before[section.source[onward]] + tolerance]
        if len(best) == 1:
            branches.append(int(best[0]))
            live = section.target[best]
        else:
            branches.append(int(best[np.searchsorted(section.source[best], node)]))
            live, ways = _arrivals(section, best, live, ways)
        before, node = after, int(section.target[branches[-1]])
    return branches, int(ways.sum())


def _leaving(section: Section, nodes: Ints) -> Ints:
    if len(nodes) == 1:
        return np.arange(*section.source.searchsorted((nodes[0], nodes[0] + 1)))
    is_chosen = np.zeros(len(section.first_branch), dtype=bool)
    is_chosen[nodes] = True
    return np.flatnonzero(is_chosen[section.source])


def _arrivals(
    section: Section, taken: Ints, nodes: Ints, ways: NDArray[np.object_]
) -> tuple[Ints, NDArray[np.object_]]:
    """Carries counts of paths along some branches. Python's integers never overflow."""
    reached, rank = np.unique(section.target[taken], return_inverse=True)
    arriving = np.zeros(len(reached), dtype=object)
    np.add.at(arriving, rank, ways[np.searchsorted(nodes, section.source[taken])])
    return reached, arriving


def _closing_costs(lattice: Lattice, start: int) -> Floats:
    return np.where(lattice.sections[-1].states == lattice.sections[0].states[start], 0.0, np.inf)


def _best_closed_starts(lattice: Lattice) -> list[int]:
    """Finds the start states of the best closed paths, skipping those that cannot win."""
    bounds, least, costs = _closed_cost_bounds(lattice), np.inf, {}
    size = sum(len(section.source) for section in lattice.sections)
    for searched, start in enumerate(np.argsort(bounds, kind="stable").tolist()):
        if bounds[start] > (enough := least + cost_tolerance(least)):
            break
        if searched == _PILOT_SEARCHES:
            _check_work(size * int((bounds <= enough).sum()))
        costs[start] = float(_costs_from_start(lattice, _closing_costs(lattice, start))[start])
        least = min(least, costs[start])
    enough = least + cost_tolerance(least)
    return sorted(start for start, cost in costs.items() if cost <= enough < np.inf)


def _closed_cost_bounds(lattice: Lattice) -> Floats:
    """Bounds the cost of each start state's closed paths from below.

    Give each state a price. Charge a path for the state that it ends in, and refund the state that
    it starts in. A closed path's cost is unchanged, so the cheapest of all paths from a start,
    closed or not, gives a bound. A good price is the cost of going round the frame once more.
    """
    starts, ends = lattice.sections[0].states, lattice.sections[-1].states
    once = _costs_from_start(lattice, np.zeros(len(ends)))
    prices = once - once.min()
    twice = _costs_from_start(lattice, prices[np.searchsorted(starts, ends) % len(starts)])
    rounding = cost_tolerance(float(twice.max()))
    return np.asarray(np.maximum(once, twice - prices - rounding))


def _check_work(branches: int) -> None:
    if branches > limits.MAX_TAIL_BITING_BRANCHES:
        raise LimitError(
            f"So many start states could be the best that exact tail-biting decoding may visit "
            f"{branches:,} branches; the limit is {limits.MAX_TAIL_BITING_BRANCHES:,}. Use a "
            "shorter frame, a shorter constraint length or a cleaner word."
        )
