"""Recasts a Markov chain of order k as one of order 1, whose states are histories."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import Floats, Ints, real_array, shape_text
from qvcompile.trellis.hmms import hmm_tables
from qvcompile.trellis.hmms.hmm_tables import Edges
from qvcompile.trellis.hmms.labels import Labelled
from qvcompile.trellis.names import Names


@dataclass(frozen=True)
class Recast:
    """A first-order chain. `latest` gives the original state in which each history ends."""

    original: Names
    histories: Names
    latest: Ints
    start: Floats
    end: Floats | None
    edges: Edges


def recast(order: int, start: Any, transition: Any, end: Any, states: Any) -> Recast:
    """Builds the chain of histories, given the joint distribution of the first `order` states.

    Histories grow from one state to `order` states, so a path keeps one state per observation
    and its probability is unchanged.
    """
    start, transition = Labelled.of(start), Labelled.of(transition)
    size = _checked_size(order, start.values, transition.values)
    original = Names.of("state", transition.column_names if states is None else states, size)
    end = hmm_tables.end_weights(end, original)
    joint, rows = _checked_tables(order, start, transition, end, original)
    # The histories of each length are numbered in base `size`, after all the shorter ones.
    offsets = np.cumsum([0, *(size**length for length in range(1, order + 1))])
    marginals = [joint.reshape(size**length, -1).sum(axis=1) for length in range(1, order + 1)]
    sources, targets, weights = [], [], []
    for length in range(1, order):
        longer = np.flatnonzero(marginals[length])
        sources.append(offsets[length - 1] + longer // size)
        targets.append(offsets[length] + longer)
        weights.append(marginals[length][longer] / marginals[length - 1][longer // size])
    full = np.flatnonzero(rows)
    sources.append(offsets[-2] + full // size)
    targets.append(offsets[-2] + full % len(rows))
    weights.append(rows.ravel()[full])
    used, ends = np.unique(np.concatenate(sources + targets), return_inverse=True)
    lengths = np.searchsorted(offsets, used, side="right")
    numbers = used - offsets[lengths - 1]
    names = [_history(*pair, original) for pair in zip(numbers, lengths, strict=True)]
    source, target = np.split(ends, 2)
    return Recast(
        original,
        Names.of("state", names),
        numbers % size,
        np.where(lengths == 1, marginals[0][numbers % size], 0.0),
        None if end is None else end[numbers % size],
        Edges(source, target, np.concatenate(weights)),
    )


def _checked_size(order: int, start: Any, transition: Any) -> int:
    joint, table = real_array("start", start), real_array("transition", transition)
    size = table.shape[-1] if table.ndim > 1 else 0
    if size < 2 or order > table.size.bit_length() or table.size != size ** (order + 1):
        raise QVCompileError(
            f"transition is {shape_text(table.shape)}, but a model of order {order} needs a row "
            f"for each history of {order} states, and a column for each of 2 or more states."
        )
    if joint.size != size**order:
        raise QVCompileError(
            f"start has {joint.size} entries, but a model of order {order} needs {size**order}: "
            f"the joint probabilities of its first {order} states."
        )
    return size


def _checked_tables(
    order: int, start: Labelled, transition: Labelled, end: Floats | None, states: Names
) -> tuple[Floats, Floats]:
    histories = list(map(">".join, itertools.product(states.names, repeat=order)))
    is_matrix = np.shape(start.values) == (len(states),) * 2
    labels = states.names if is_matrix else histories
    joint = real_array("start", start.arranged("start", labels, labels))
    table = real_array("transition", transition.arranged("transition", histories, states.names))
    hmm_tables.check_probabilities("start", joint)
    hmm_tables.check_probabilities("transition", table)
    hmm_tables.check_sums(joint.sum().reshape(1), lambda _: "start")
    rows = table.reshape(-1, len(states))
    ending = None if end is None else np.resize(end, len(rows))
    sums = hmm_tables.leaving_sums(rows.sum(axis=1), ending)
    hmm_tables.check_sums(sums, lambda row: f"In transition, row {row}")
    return joint.ravel(), rows


def _history(number: int, length: int, states: Names) -> str:
    digits = np.unravel_index(number, (len(states),) * length)
    return ">".join(states.names[digit] for digit in digits)
