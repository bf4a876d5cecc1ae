"""Enumerates the states that an HMM can pass through, given what was observed."""

from collections.abc import Callable, Sequence

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.hmms.hmm import HMM
from qvcompile.trellis.lattice import NO_INPUT, Section, check_branches


def hmm_sections(
    hmm: HMM, emitting: Floats, rows: Sequence[int], step_name: Callable[[int], str]
) -> list[Section]:
    """Returns every branch that a path from the start can reach, including dead ends.

    Args:
        hmm: The model.
        emitting: Rows of −ln likelihood, with a column per state or per emitting transition.
        rows: The row of `emitting` that holds at each step.
        step_name: Names a step for a message.
    """
    with np.errstate(divide="ignore"):
        by_step = hmm.step_probability
        first, moving = (
            -np.log(hmm.start),
            -np.log([hmm.probability] if by_step is None else by_step),
        )
        closing = None if hmm.end is None else -np.log(hmm.end)
    skipped = 0 if hmm.emits_on_transitions else 1
    if by_step is not None and len(by_step) != len(rows) - skipped:
        raise QVCompileError(
            f"transition has {len(by_step)} matrices, but {len(rows)} observations need "
            f"{len(rows) - skipped}: one between each two states. For a model with a longer "
            "memory, give its order."
        )
    if skipped:
        first = first + emitting[rows[0]]
    starts = np.flatnonzero(np.isfinite(first))
    if not starts.size:
        raise _no_path(step_name(0), "no state that a path can start in emits it")
    nodes, zeros = np.arange(len(starts)), np.zeros_like(starts)
    # Adding 0.0 turns the −0.0 of a certain event into 0.0.
    sections = [Section(zeros, nodes, zeros + NO_INPUT, starts, first[starts] + 0.0, nodes)]
    # Long frames repeat a few steps, which then share their arrays.
    shapes: dict[tuple[bytes, bytes], tuple[Ints, Section]] = {}
    priced: dict[tuple[bytes, int, int], Section] = {}
    held = 0
    for step in range(skipped, len(rows)):
        reached, row = sections[-1].states.tobytes(), rows[step]
        matrix = 0 if by_step is None else step - skipped
        if (reached, row, matrix) not in priced:
            cost = moving[matrix] + (emitting[row][hmm.target] if skipped else emitting[row]) + 0.0
            key = (reached, np.packbits(np.isfinite(cost)).tobytes())
            if key not in shapes:
                shapes[key] = _shape(hmm, sections[-1].states, cost, step_name(step))
                held += 4 * len(shapes[key][0])
            edges, shape = shapes[key]
            held += len(edges)
            check_branches(held)
            priced[reached, row, matrix] = shape.with_costs(cost[edges])
        sections.append(priced[reached, row, matrix])
    if closing is not None:
        sections[-1] = _closed(sections[-1], closing)
    return sections


def _closed(last: Section, closing: Floats) -> Section:
    """Adds the cost of finishing in each state to the last step, and drops what cannot finish."""
    cost = last.cost + closing[last.states[last.target]]
    kept = np.flatnonzero(np.isfinite(cost))
    if not kept.size:
        raise QVCompileError("No path that fits the observations finishes where end is above 0.")
    nodes, target = np.unique(last.target[kept], return_inverse=True)
    inputs, states = last.inputs[kept], last.states[nodes]
    return Section(last.source[kept], target, inputs, states, cost[kept], np.arange(len(kept)))


def _shape(hmm: HMM, reached: Ints, cost: Floats, step: str) -> tuple[Ints, Section]:
    """Returns the transitions that can be taken from the states reached, and their section."""
    leaving = np.isin(hmm.source, reached)
    edges = np.flatnonzero(leaving & np.isfinite(cost))
    if not leaving.any():
        raise _no_path(step, "every path has come to a dead end before it")
    if not edges.size:
        raise _no_path(step, "no path that fits the earlier steps can emit it")
    source = np.searchsorted(reached, hmm.source[edges])
    states, target = np.unique(hmm.target[edges], return_inverse=True)
    inputs = np.full_like(target, NO_INPUT)
    return edges, Section(source, target, inputs, states, cost[edges], np.arange(len(edges)))


def _no_path(step: str, cause: str) -> QVCompileError:
    return QVCompileError(f"No path can produce the observation at {step}: {cause}.")
