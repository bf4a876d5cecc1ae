"""Where the wires of a deep guided circuit lie: first a shape, then the best qubits that have it.

A shape says which wires are coupled. Which shape gives the shortest network depends on the code's
taps in no simple way, so many are tried.
"""

import collections
import functools
import itertools
from collections.abc import Iterator

import cirq

from qvcompile.passes.parity.layout import Layout
from qvcompile.passes.parity.steiner import Coupling, coupling_among
from qvcompile.targets.target import Target

_STRIP_WIDTHS = (2, 3, 4)
_PLACEMENTS_KEPT = 400
# A qubit that rests near |0⟩ suffers about this share of its errors.
_IDLE_HARM = 0.3


def strip_shapes(size: int) -> Iterator[Coupling]:
    """Yields ways to fill a narrow strip of a square grid, each wire beside an earlier one."""
    for width in _STRIP_WIDTHS:
        cells = list(itertools.product(range(size), range(width)))
        orders = (
            cells,  # Row by row.
            sorted(
                cells, key=lambda cell: (cell[0], -cell[1] if cell[0] % 2 else cell[1])
            ),  # To and fro.
            sorted(cells, key=lambda cell: (sum(cell), cell[0])),  # By diagonals, either way.
            sorted(cells, key=lambda cell: (sum(cell), cell[1])),
        )
        for order, skipped in itertools.product(orders, range(width)):
            taken = order[skipped : skipped + size]
            shape = tuple(
                sum(
                    1 << wire
                    for wire, (r, c) in enumerate(taken)
                    if abs(r - row) + abs(c - column) == 1
                )
                for row, column in taken
            )
            if len(shape) == size and all(shape[wire] % (1 << wire) for wire in range(1, size)):
                yield shape


@functools.lru_cache(64)
def best_placement(
    target: Target, shape: Coupling, pairs: tuple[tuple[int, int], ...], layers: int
) -> tuple[float, Layout] | None:
    """Finds the qubits with the least error that have the couplers in use.

    Args:
        target: The device.
        shape: The couplers that may be in use.
        pairs: The wires of each two-qubit gate, the lower first.
        layers: The circuit's depth in two-qubit gates.

    Returns:
        Their error, in gates of the median error, and the layout. None if no qubits will do.
    """
    graph, rates, uses = target.graph, target.rates, collections.Counter(pairs)
    assert graph is not None
    own, errors = dict.fromkeys(graph, layers / len(shape)), dict.fromkeys(graph.edges, 1.0)
    if rates is not None and target.is_calibrated and (unit := rates.median_two_qubit):
        idle_ns = _IDLE_HARM * layers * (rates.two_qubit_ns + rates.single_qubit_ns)
        own = {
            qubit: (idle_ns * rates.idle_per_ns.get(qubit, 0) + rates.readout.get(qubit, 0)) / unit
            for qubit in graph
        }
        errors = {pair: rates.two_qubit.get(frozenset(pair), unit) / unit for pair in graph.edges}
    errors |= {(second, first): error for (first, second), error in errors.items()}
    # A beam search, which places one more wire at each step.
    beam: list[tuple[float, tuple[cirq.Qid, ...]]] = [(own[qubit], (qubit,)) for qubit in graph]
    for wire in range(1, len(shape)):
        earlier = {lower: count for (lower, upper), count in uses.items() if upper == wire}
        anchor = min(earlier, default=(shape[wire] % (1 << wire)).bit_length() - 1)
        grown = [
            (
                loss + own[new] + sum(n * errors[row[w], new] for w, n in earlier.items()),
                (*row, new),
            )
            for loss, row in beam
            for new in graph[row[anchor]]
            if new not in row and all((row[w], new) in errors for w in earlier)
        ]
        beam = sorted(grown, key=lambda placed: placed[0])[:_PLACEMENTS_KEPT]
    if not beam:
        return None
    error, qubits = beam[0]
    return error, Layout(qubits, coupling_among(qubits, graph))
