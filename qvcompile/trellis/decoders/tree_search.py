"""Exact best-first search of a code's tree, whose work does not depend on the number of states."""

import dataclasses
import functools
import heapq
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.trellis.arrays import Ints
from qvcompile.trellis.codes.code import symbol_bits
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.problem import Path, cost_tolerance

# A step, a state, and the start state that a tail-biting path must return to.
_Node = tuple[int, int, int]


@dataclass(frozen=True)
class TreeSearch:
    """A best path with its ties, and the nodes that were expanded before it was reached."""

    path: Path
    nodes: int


def tree_search(problem: CodeProblem, most_nodes: int = limits.MAX_TREE_NODES) -> TreeSearch:
    """Always extends the cheapest partial path, so the first whole one is a best one.

    Raises:
        LimitError: If that takes more than `most_nodes` nodes.
    """
    code = problem.code
    assert isinstance(code, ConvolutionalCode)
    moves, cost_of = _moves(code), _branch_costs(problem)
    is_ring = code.termination == "tail-biting"
    starts = code.start_states(problem.message_steps).tolist()
    # For each node: its least cost, how many paths reach it at that cost, and the node and the
    # input before it.
    reached: dict[_Node, tuple[float, int, _Node | None, int]] = {
        (0, state, state * is_ring): (0.0, 1, None, 0) for state in starts[: most_nodes + 1]
    }
    # Among nodes of equal cost, the earliest step is expanded first. So all tied paths into a node
    # are counted before the node is expanded.
    queue = [(0.0, node) for node in reached]
    ends, enough, expanded, nodes = list[_Node](), np.inf, 0, 0
    while queue and queue[0][0] <= enough:
        cost, node = heapq.heappop(queue)
        (step, state, origin), (least, ways, *_) = node, reached[node]
        if cost > least:
            continue
        if step == problem.steps:
            if not is_ring or state == origin:
                enough, nodes = min(enough, cost + cost_tolerance(cost)), nodes or expanded
                ends.append(node)
            continue
        if (expanded := expanded + 1) > most_nodes:
            raise LimitError(
                f"An exact tree search of this word passes {most_nodes:,} nodes. Use a shorter "
                "frame or a cleaner word."
            )
        for symbol, (following, output) in enumerate(moves(state, step >= problem.message_steps)):
            child, total = (step + 1, following, origin), cost + cost_of(step, output)
            known = reached.get(child)
            if known is not None and abs(total - known[0]) <= cost_tolerance(total):
                reached[child] = (known[0], known[1] + ways, *known[2:])
            elif known is None or total < known[0]:
                reached[child] = (total, ways, node, symbol)
                heapq.heappush(queue, (total, child))
    node, symbols = ends[0], []
    while (before := reached[node][2]) is not None:
        symbols.append(reached[node][3])
        node = before
    message = symbol_bits(symbols[::-1][: problem.message_steps], code.num_inputs).ravel()
    ties = sum(reached[end][1] for end in ends) - 1
    return TreeSearch(dataclasses.replace(problem.path(message, node[1]), ties=ties), nodes)


@functools.lru_cache(8)
def _moves(code: ConvolutionalCode) -> Callable[[int, bool], list[tuple[int, int]]]:
    """Returns a function that lists the (next state, output) of each branch from a state.

    Both are linear in the state, so they are looked up a byte of the state at a time and summed.
    """

    def listed(states: Ints, inputs: Ints) -> list[tuple[int, int]]:
        return list(zip(*(column.tolist() for column in code.advance(states, inputs)), strict=True))

    inputs = np.arange(1 << code.num_inputs)
    by_input = listed(np.zeros_like(inputs), inputs)
    shifts = range(0, code.num_states.bit_length() - 1, 8)
    parts = [np.arange(256) << shift & code.num_states - 1 for shift in shifts]
    idle = [listed(states, np.zeros_like(states)) for states in parts]
    closing = [listed(states, code.tail_inputs(states, 0)) for states in parts]

    def moves(state: int, is_tail: bool) -> list[tuple[int, int]]:
        following = output = 0
        for table in closing if is_tail else idle:
            own_state, own_output = table[state & 255]
            following, output, state = following ^ own_state, output ^ own_output, state >> 8
        return [(following ^ s, output ^ o) for s, o in by_input[: 1 if is_tail else None]]

    return moves


def _branch_costs(problem: CodeProblem) -> Callable[[int, int], float]:
    backwards = problem.step_llr[:, ::-1].tolist()

    @functools.cache
    def cost_of(step: int, output: int) -> float:
        wrong = (abs(v) for bit, v in enumerate(backwards[step]) if (output >> bit & 1) != (v < 0))
        return float(sum(wrong))

    return cost_of
