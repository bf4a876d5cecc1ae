"""Moves a logical circuit onto the device's qubits."""

import collections
from collections.abc import Iterator, Mapping, Sequence

import cirq
import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.ir.rolled import Segment, join, split
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.fit_steps import fitted_steps
from qvcompile.passes.parity.layout import Layout
from qvcompile.passes.routing.beam import Route, Traffic
from qvcompile.passes.routing.region import Region
from qvcompile.passes.routing.search import best_routes
from qvcompile.passes.synthesis.gates import index_of


def place_and_route(compilation: Compilation) -> Compilation:
    """Applies the layout if one was chosen, and otherwise finds a placement and inserts SWAPs.

    The result has no more qubits than the logical circuit, and its loops stay rolled up.
    """
    circuit, layout = compilation.assembled("place_and_route"), compilation.layout
    if compilation.target.graph is None:
        return compilation
    if layout is None:
        segments, _ = route_segments(split(circuit), compilation)
    else:
        segments = [_laid_out(segment, layout) for segment in split(circuit)]
    return compilation.replace(circuit=join(segments))


def _laid_out(segment: Segment, layout: Layout) -> Segment:
    distinct = {id(operation): operation for operation in segment.operations}
    placed = {
        key: operation.with_qubits(*(layout.qubits[index_of(q)] for q in operation.qubits))
        for key, operation in distinct.items()
    }
    return Segment([placed[id(op)] for op in segment.operations], segment.repetitions)


def route_segments(
    segments: Sequence[Segment], compilation: Compilation
) -> tuple[list[Segment], dict[cirq.Qid, cirq.Qid]]:
    """Returns the segments on the device, and the place in which each logical qubit starts."""
    distinct = {id(operation): operation for part in segments for operation in part.operations}
    qubits = sorted({qubit for operation in distinct.values() for qubit in operation.qubits})
    target, has_shape = compilation.target, bool(fitted_steps(compilation.program))
    target.require(len(qubits))
    number = {qubit: index for index, qubit in enumerate(qubits)}
    wires = {key: tuple(number[q] for q in operation.qubits) for key, operation in distinct.items()}
    bridgeable = {key: _can_bridge(op) for key, op in distinct.items() if _needs_coupler(op)}
    legs = []
    for segment in segments:
        keys = [key for key in map(id, segment.operations) if key in bridgeable]
        pairs = np.array([wires[key] for key in keys], np.int64).reshape(-1, 2)
        can_bridge = np.array([bridgeable[key] for key in keys], bool)
        legs.append(Traffic(pairs, can_bridge, segment.repetitions))
    if (gates := sum(map(len, legs))) > limits.MAX_ROUTED_GATES:
        raise LimitError(
            f"The circuit has {gates:,} two-qubit gates to route, with each loop counted once; the "
            f"limit is {limits.MAX_ROUTED_GATES:,}. Use a shorter frame, or no device (all-to-all)."
        )
    region, routes = best_routes(
        legs, len(qubits), target, compilation.options, has_shape=has_shape
    )
    placer = _Placer(region, wires)
    routed = [
        Segment(list(placer.follow(segment.operations, route)), segment.repetitions)
        for segment, route in zip(segments, routes, strict=True)
    ]
    return routed, {qubit: region.qubits[routes[0].start[wire]] for qubit, wire in number.items()}


def _needs_coupler(operation: cirq.Operation) -> bool:
    if len(operation.qubits) < 2 or isinstance(operation.gate, cirq.MeasurementGate):
        return False
    if len(operation.qubits) > 2:
        raise QVCompileError(f"Cannot route {operation}: it acts on more than two qubits.")
    return True


def _can_bridge(operation: cirq.Operation) -> bool:
    return not operation.tags and operation.gate in (cirq.CNOT, cirq.CZ)


class _Placer:
    """Puts gates on cells. Equal gates on the same cells stay one object, for later passes."""

    def __init__(self, region: Region, wires: Mapping[int, tuple[int, ...]]) -> None:
        self._region, self._wires = region, wires
        self._placed: dict[tuple[int, ...], cirq.Operation] = {}

    def follow(
        self, operations: Sequence[cirq.Operation], route: Route
    ) -> Iterator[cirq.Operation]:
        cell_of, wire_in = route.start.tolist(), route.start.argsort().tolist()
        swaps, time = collections.deque(route.swaps), 0

        def swaps_due() -> Iterator[cirq.Operation]:
            while swaps and swaps[0][0] == time:
                _, first, second = swaps.popleft()
                wire_in[first], wire_in[second] = wire_in[second], wire_in[first]
                cell_of[wire_in[first]], cell_of[wire_in[second]] = first, second
                yield self._on(cirq.SWAP, first, second)

        yield from swaps_due()
        for operation in operations:
            cells = [cell_of[wire] for wire in self._wires[id(operation)]]
            is_coupling = _needs_coupler(operation)
            if is_coupling and self._region.distance[cells[0], cells[1]] > 1:
                yield from self._bridged(operation, *cells)
            else:
                yield self._on(operation, *cells)
            time += is_coupling
            yield from swaps_due()

    def _bridged(
        self, operation: cirq.Operation, control: int, target: int
    ) -> list[cirq.Operation]:
        """Applies a CNOT or CZ across one cell in four gates, which leave that cell unchanged."""
        distance, price = self._region.distance, self._region.price
        between = np.flatnonzero((distance[control] == 1) & (distance[target] == 1))
        middle = int(between[(price[control, between] + price[target, between]).argmin()])
        return [self._on(cirq.CNOT, control, middle), self._on(operation, middle, target)] * 2

    def _on(self, gate: cirq.Gate | cirq.Operation, *cells: int) -> cirq.Operation:
        if (key := (id(gate), *cells)) not in self._placed:
            qubits = [self._region.qubits[cell] for cell in cells]
            apply = gate.on if isinstance(gate, cirq.Gate) else gate.with_qubits
            self._placed[key] = apply(*qubits)
        return self._placed[key]
