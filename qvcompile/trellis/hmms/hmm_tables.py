"""Reads and checks the tables of an HMM, in each form that users give them."""

import numbers
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis.arrays import (
    Floats,
    Ints,
    is_list,
    real_array,
    refuse_where,
    shape_text,
    warn,
)
from qvcompile.trellis.hmms.labels import is_pandas
from qvcompile.trellis.names import Names, are_names, spelling

# Probabilities rounded to six decimal places (0.166667 for a die) are accepted. Three places are
# accepted with a warning, and two are refused.
SUM_TOLERANCE, _ROUNDING_TOLERANCE = 1e-5, 5.001e-3


@dataclass(frozen=True)
class Edges:
    """Transitions as parallel arrays. If transitions emit, `emission` has a row for each."""

    source: Ints
    target: Ints
    probability: Floats
    emission: Floats | None = None


def check_size(name: str, entries: int) -> None:
    """Refuses a table that is too large to hold."""
    if entries > limits.MAX_HMM_ENTRIES:
        raise LimitError(
            f"{name} has {entries:,} entries; the limit is {limits.MAX_HMM_ENTRIES:,}. "
            "Use `estimate --family hmm` for larger models."
        )


def check_probabilities(name: str, values: Floats) -> None:
    """Refuses an entry that is no probability."""
    advice = "probabilities lie between 0 and 1"
    if (values <= 0).all():
        advice += f", and their logarithms go in log_{name}"
    refuse_where(name, values, ~((values >= 0) & (values <= 1 + SUM_TOLERANCE)), advice)


def check_sums(sums: Floats, row_name: Callable[[int], str], advice: str = "") -> None:
    """Refuses the first row whose sum is not 1, and warns of one that misses by rounding."""
    for row in np.flatnonzero(~(np.abs(sums - 1) <= _ROUNDING_TOLERANCE))[:1]:
        raise QVCompileError(f"{row_name(int(row))} sums to {sums[row]:.8g}, not 1.{advice}")
    for row in np.flatnonzero(np.abs(sums - 1) > SUM_TOLERANCE)[:1]:
        warn(f"{row_name(int(row))} sums to {sums[row]:.8g}. Rounded rows are used as they are.")


def leaving_sums(sums: Floats, end: Floats | None) -> Floats:
    """Returns each row's sum, which must be 1. Its `end` is added if that brings it nearer."""
    if end is not None:
        sums = np.where(np.abs(sums + end - 1) < np.abs(sums - 1), sums + end * (sums > 0), sums)
    return np.where(sums == 0, 1.0, sums)  # A state with no way out is a dead end.


def end_weights(end: Any, states: Names) -> Floats | None:
    """Reads the weight of finishing in each state."""
    if end is None:
        return None
    weights = states.vector("end", by_label(end))
    refuse_where("end", weights, ~((weights >= 0) & (weights < np.inf)), "use weights from 0 up")
    if not weights.any():
        raise QVCompileError("end is 0 for every state, so no path can finish.")
    return weights


def transposed_hint(column_sums: Floats) -> str:
    """Returns advice for a matrix that was written the other way round."""
    if np.allclose(column_sums, 1, rtol=0, atol=_ROUNDING_TOLERANCE):
        return " The columns do sum to 1: transpose the matrix, so that each state has a row."
    return ""


def by_label(table: Any, *, square: bool = False) -> Any:
    """Turns a pandas table with names into dicts, as its order may not be the model's.

    Anything else is returned as it is. If only one axis of a `square` table has names, they are
    used for the other axis too.
    """
    if not is_pandas(table):
        return table
    rows, *others = (None if _only_counts(list(axis)) else list(axis) for axis in table.axes)
    values, columns = table.to_numpy().tolist(), others[0] if others else None
    if square and others and len(set(table.shape)) == 1:
        rows, columns = rows or columns, columns or rows
    if columns:
        values = [dict(zip(Names.of("column", columns).names, row, strict=True)) for row in values]
    return dict(zip(Names.of("row", rows).names, values, strict=True)) if rows else values


def _only_counts(labels: list[Any]) -> bool:
    is_numbers = all(isinstance(label, numbers.Integral) for label in labels)
    return is_numbers and labels == sorted(labels)


def matrix_edges(transition: Any, states: Any) -> tuple[Edges, Names]:
    """Lists the entries of a dense matrix, a SciPy sparse one, or {state: {state: number}}."""
    transition = by_label(transition, square=True)
    if isinstance(transition, Mapping) and not hasattr(transition, "tocoo"):
        return _nested_edges(transition, states)
    matrix = transition.tocoo() if hasattr(transition, "tocoo") else None
    if matrix is None:
        matrix = real_array("transition", transition)
        check_probabilities("transition", matrix)
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise QVCompileError(
            f"transition must be a square matrix, but is {shape_text(shape)}. For a list of "
            "transitions use edges, and for a model with a longer memory give its order."
        )
    names = Names.of("state", states, shape[0])
    if isinstance(matrix, np.ndarray):
        source, target = np.nonzero(matrix)
        return Edges(source, target, matrix[source, target]), names
    matrix = matrix.tocsr().tocoo()  # Sums duplicate entries, as SciPy means them.
    weights = real_array("transition", matrix.data)
    return Edges(matrix.row.astype(np.int64), matrix.col.astype(np.int64), weights), names


def _nested_edges(transition: Mapping[Any, Any], states: Any) -> tuple[Edges, Names]:
    listed = []
    for source, row in transition.items():
        if not isinstance(row, Mapping):
            raise QVCompileError(f"Row {source!r} of transition must map states to probabilities.")
        listed += [(source, target, weight) for target, weight in row.items()]
    names = Names.of("state", nested_states(transition) if states is None else states)
    return listed_edges(edge_rows(listed), names), names


def nested_states(transition: Mapping[Any, Any]) -> list[str]:
    """Returns the states of {state: {state: number}}, in the order in which they first appear."""
    targets = (target for row in transition.values() if isinstance(row, Mapping) for target in row)
    rows, columns = (list(dict.fromkeys(map(spelling, own))) for own in (transition, targets))
    return rows if are_names(columns, rows) else list(dict.fromkeys(rows + columns))


def edge_rows(edges: Any) -> list[Sequence[Any]]:
    """Checks that every edge is (source, target, probability), or every one adds an emission."""
    if isinstance(edges, str | Mapping) or not isinstance(edges, Iterable):
        raise QVCompileError("edges must be a list of [source, target, probability].")
    rows = list(edges)
    if not rows:
        raise QVCompileError("The model has no transitions.")
    for index, row in enumerate(rows):
        if not is_list(row) or len(row) not in (3, 4) or len(row) != len(rows[0]):
            raise QVCompileError(
                f"Edge {index} is {reprlib.repr(row)}. Give every edge as [source, target, "
                "probability], or every edge as [source, target, probability, emission]."
            )
    return rows


def edge_states(rows: Sequence[Sequence[Any]], start: Any, emission: Any) -> Names:
    """Finds the states of an edge list that came without their names."""
    seen = list(dict.fromkeys(spelling(end) for row in rows for end in row[:2]))
    if all(name.isdecimal() and len(name) < 19 for name in seen):
        if isinstance(emission, Mapping) and not is_list(start):  # They may count from 1.
            named = {*seen, *map(spelling, emission)}
            return Names.of("state", sorted(named, key=lambda name: (len(name), name)))
        count = np.size(real_array("start", start)) if is_list(start) else max(map(int, seen)) + 1
        return Names.of("state", None, count)
    if is_list(start) or is_list(emission):
        raise QVCompileError(
            "The edges name their states, so give states too: it fixes the order of the entries "
            "in start and emission."
        )
    return Names.of("state", seen)


def listed_edges(rows: Sequence[Sequence[Any]], states: Names) -> Edges:
    """Reads the first three columns of an edge list."""
    pairs = zip(
        *(states.respelt("transition", (row[end] for row in rows)) for end in (0, 1)), strict=True
    )
    ends = states.indices([end for pair in pairs for end in pair], lambda _: "the edges")
    weights = real_array("The edges' probability", [row[2] for row in rows])
    if weights.ndim != 1:
        raise QVCompileError("The third entry of each edge must be one probability.")
    return Edges(ends[::2], ends[1::2], weights)


def emission_rows(rows: Any, symbols: Any) -> tuple[Floats, Names]:
    """Reads rows that are lists, {symbol: probability}, or the one symbol that is emitted."""
    if not isinstance(rows, list | tuple) or all(map(is_list, rows)):
        table = real_array("emission", rows.toarray() if hasattr(rows, "toarray") else rows)
        if table.ndim < 2 or not table.size:
            raise QVCompileError(f"emission must be a matrix, but is {shape_text(table.shape)}.")
        return table, Names.of("symbol", symbols, table.shape[-1])
    if symbols is None:
        named = [row if isinstance(row, Mapping) else [row] for row in rows if not is_list(row)]
        symbols = dict.fromkeys(spelling(symbol) for row in named for symbol in row)
    names = Names.of("symbol", symbols)
    check_size("emission", len(rows) * len(names))
    table = np.array([names.vector(f"row {i} of emission", row) for i, row in enumerate(rows)])
    return table, names


def state_emission(emission: Any, states: Names, symbols: Any) -> tuple[Floats | None, Names]:
    """Reads the emission argument: a row for each state, or for each pair of states."""
    if emission is None:
        return None, Names.of("symbol", symbols)
    if isinstance(emission := by_label(emission), Mapping):
        rows = states.indices(states.respelt("emission", emission), lambda _: "emission")
        by_state = dict(zip(rows, emission.values(), strict=True))
        for state in sorted(set(range(len(states))) - by_state.keys())[:1]:
            raise QVCompileError(f"emission has no row for the state {states.names[state]!r}.")
        emission = [by_state[state] for state in range(len(states))]
    table, names = emission_rows(emission, symbols)
    size = len(states)
    if table.shape[:-1] not in ((size,), (size, size)):
        raise QVCompileError(
            f"emission is {shape_text(table.shape)}, but needs a row for each of the {size} "
            f"states ({size} × symbols), or for each transition ({size} × {size} × symbols)."
        )
    check_probabilities("emission", table)
    if table.ndim == 2:
        check_sums(
            table.sum(axis=1),
            lambda row: f"In emission, {row_name(row, states)}",
            transposed_hint(table.sum(axis=0)),
        )
    return table, names


def row_name(row: int, states: Names) -> str:
    """Names a state's row for a message."""
    return f"row {row}" + ("" if states.names[row] == str(row) else f" ({states.names[row]!r})")


def checked_edges(edges: Edges, states: Names, end: Floats | None) -> Edges:
    """Returns the possible transitions in order, once each, after checking their sums."""
    check_size("transition", len(edges.source))

    def edge_name(index: int) -> str:
        ends = (states.names[edges.source[index]], states.names[edges.target[index]])
        return "the transition from {!r} to {!r}".format(*ends)

    weights, size = edges.probability, len(states)
    for index in np.flatnonzero(~((weights >= 0) & (weights <= 1 + SUM_TOLERANCE)))[:1]:
        raise QVCompileError(f"{weights[index]:g} is no probability, for {edge_name(int(index))}.")
    kept = np.flatnonzero(weights)
    if not kept.size:
        raise QVCompileError("Every transition has probability 0.")
    keys = edges.source[kept] * size + edges.target[kept]
    pairs, first, rank = np.unique(keys, return_index=True, return_inverse=True)
    total = np.bincount(rank, weights[kept]).astype(np.float64)
    emission = edges.emission
    if emission is not None:
        check_probabilities("emission", emission)
        check_sums(emission[kept].sum(axis=1), lambda i: f"The emission of {edge_name(kept[i])}")
        # A path is a sequence of states, so parallel edges merge into one that emits their mix.
        mixed = np.zeros((len(pairs), emission.shape[1]))
        np.add.at(mixed, rank, emission[kept] * (weights[kept] / total[rank])[:, None])
        emission = mixed
    elif len(pairs) < len(kept):
        twice = kept[first[np.bincount(rank).argmax()]]
        raise QVCompileError(f"The edges list {edge_name(twice)} more than once.")
    check_sums(
        leaving_sums(np.bincount(edges.source, weights, size).astype(np.float64), end),
        lambda row: f"In transition, {row_name(row, states)}",
        transposed_hint(np.bincount(edges.target, weights, size).astype(np.float64)),
    )
    return Edges(pairs // size, pairs % size, total, emission)
