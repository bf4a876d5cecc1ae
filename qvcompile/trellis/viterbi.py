"""Classical Viterbi decoding: the yardstick, never an input to a quantum decoder."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.code_lattice import code_lattice
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.lattice import Lattice
from qvcompile.trellis.problem import Path, Problem, cost_tolerance


def viterbi(problem: Problem) -> Path:
    """Returns a path of least cost. Its `ties` counts the other paths that share that cost."""
    if isinstance(problem, CodeProblem) and problem.code.termination == "tail-biting":
        lattice = code_lattice(problem.code, problem.step_llr, close_loop=False)
        searches = list(_closed_searches(lattice))
    else:
        lattice = problem.lattice
        searches = [_search(lattice, np.zeros(len(lattice.sections[-1].states)))]
    if not searches:
        raise QVCompileError(f"No path of {problem.steps} steps returns to its start state.")
    least, branches, _ = min(searches)
    count = sum(ways for cost, _, ways in searches if cost <= least + cost_tolerance(least))
    return dataclasses.replace(problem.path_along(branches, lattice), ties=count - 1)


def _costs_to_go(lattice: Lattice, end_costs: Floats) -> Iterator[Floats]:
    """Yields each node's least remaining cost, from the last layer back to the start states."""
    yield (to_go := end_costs)
    for section in reversed(lattice.sections[1:]):
        yield (
            to_go := np.minimum.reduceat(section.cost + to_go[section.target], section.first_branch)
        )


def _search(
    lattice: Lattice, end_costs: Floats, start: int | None = None
) -> tuple[float, list[int], int]:
    """Returns the least cost, the branches of one path that has it, and how many paths do."""
    layers = list(_costs_to_go(lattice, end_costs))[::-1]
    if start is not None:
        layers[0] = np.where(np.arange(len(layers[0])) == start, layers[0], np.inf)
    root = lattice.sections[0]
    least = float((root.cost + layers[0][root.target]).min())
    if least == np.inf:
        return least, [], 0
    before, node, branches = np.array([least]), 0, []
    live, ways = np.zeros(1, dtype=np.int64), np.ones(1, dtype=object)
    for section, after in zip(lattice.sections, layers, strict=True):
        is_live = np.zeros(len(before), dtype=bool)
        is_live[live] = True
        onward = np.flatnonzero(is_live[section.source])
        total = section.cost_table[section.cost_index[onward]] + after[section.target[onward]]
        best = onward[total <= before[section.source[onward]] + cost_tolerance(least)]
        branches.append(int(best[np.searchsorted(section.source[best], node)]))
        arriving = ways[np.searchsorted(live, section.source[best])]
        live, rank = np.unique(section.target[best], return_inverse=True)
        ways = np.zeros(len(live), dtype=object)
        np.add.at(ways, rank, arriving)
        before, node = after, int(section.target[branches[-1]])
    return least, branches, int(ways.sum())


def _closed_searches(lattice: Lattice) -> Iterator[tuple[float, list[int], int]]:
    """Searches each start state for its best closed path, skipping those that cannot win."""
    starts, ends = lattice.sections[0].states, lattice.sections[-1].states
    *_, open_ended = _costs_to_go(lattice, np.zeros(len(ends)))
    least = np.inf
    for start in np.argsort(open_ended, kind="stable"):
        if open_ended[start] > least + cost_tolerance(least):
            return
        found = _search(lattice, np.where(ends == starts[start], 0.0, np.inf), int(start))
        if found[0] < np.inf:
            least = min(least, found[0])
            yield found
