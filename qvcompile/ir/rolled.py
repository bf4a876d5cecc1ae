"""Cirq circuits whose loops stay rolled up, as repeated `cirq.CircuitOperation`s."""

import collections
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import cirq

from qvcompile import limits
from qvcompile.errors import LimitError

Packer = Callable[[Sequence[cirq.Operation]], list[cirq.Moment]]


@dataclass(frozen=True)
class Segment:
    """A stretch of gates, and how often it runs."""

    operations: Sequence[cirq.Operation]
    repetitions: int = 1


def moment_runs(circuit: cirq.AbstractCircuit) -> list[tuple[Sequence[cirq.Moment], int]]:
    """Returns each stretch of moments with its repetitions."""
    runs: list[tuple[Sequence[cirq.Moment], int]] = []
    for is_loop, moments in itertools.groupby(circuit.moments, lambda m: _loop_in(m) is not None):
        if is_loop:
            loops = [loop for moment in moments if (loop := _loop_in(moment))]
            runs += [(loop.circuit.moments, int(loop.repetitions)) for loop in loops]
        else:
            runs.append((list(moments), 1))
    return runs


def split(circuit: cirq.AbstractCircuit) -> list[Segment]:
    """Returns the circuit's segments in order."""
    return [
        Segment([operation for moment in moments for operation in moment.operations], repetitions)
        for moments, repetitions in moment_runs(circuit)
    ]


def earliest_moments(operations: Sequence[cirq.Operation]) -> list[cirq.Moment]:
    """Puts each gate in the first moment in which its qubits are free."""
    free: dict[cirq.Qid, int] = collections.defaultdict(int)
    layers: list[list[cirq.Operation]] = []
    for operation in operations:
        qubits = operation.qubits
        index = free[qubits[0]] if len(qubits) == 1 else max([free[q] for q in qubits], default=0)
        if index == len(layers):
            layers.append([])
        layers[index].append(operation)
        for qubit in qubits:
            free[qubit] = index + 1
    return moments_of(layers)


def moments_of(layers: Iterable[Sequence[cirq.Operation]]) -> list[cirq.Moment]:
    """Builds moments, skipping empty layers. Layers of the same gate objects share one."""
    built: dict[tuple[int, ...], cirq.Moment] = {}
    moments = []
    for layer in filter(None, layers):
        key = tuple(map(id, layer))
        if key not in built:
            built[key] = cirq.Moment.from_ops(*layer)
        moments.append(built[key])
    return moments


def join(segments: Iterable[Segment], pack: Packer = earliest_moments) -> cirq.Circuit:
    """Builds a rolled circuit. Neighbours that run once are packed together."""
    runs: list[tuple[Sequence[cirq.Moment], int]] = []
    live = [segment for segment in segments if segment.repetitions and segment.operations]
    for runs_once, group in itertools.groupby(live, lambda segment: segment.repetitions == 1):
        if runs_once:
            runs.append((pack([op for segment in group for op in segment.operations]), 1))
        else:
            runs += [(pack(segment.operations), segment.repetitions) for segment in group]
    return from_runs(runs)


def from_runs(runs: Iterable[tuple[Sequence[cirq.Moment], int]]) -> cirq.Circuit:
    """The inverse of `moment_runs`."""
    moments: list[cirq.Moment] = []
    for body, repetitions in runs:
        if repetitions == 1:
            moments += body
        else:
            frozen = cirq.FrozenCircuit.from_moments(*body)
            moments.append(cirq.Moment.from_ops(cirq.CircuitOperation(frozen, repetitions)))
    return cirq.Circuit.from_moments(*moments)


def unroll(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """Returns the flat circuit. Repetitions share their moments, so this is quick."""
    runs = moment_runs(circuit)
    gates = sum(repetitions * sum(map(len, moments)) for moments, repetitions in runs)
    if gates > limits.MAX_UNROLLED_GATES:
        size = f"{gates:,}" if gates < 10**15 else f"about 2^{gates.bit_length()}"
        raise LimitError(
            f"The flat circuit would have {size} gates; the limit is "
            f"{limits.MAX_UNROLLED_GATES:,}. Ask for fewer iterations, or use `estimate`, which "
            "counts a circuit without unrolling it."
        )
    return cirq.Circuit.from_moments(*(m for moments, times in runs for m in list(moments) * times))


def with_plain_loops(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """Brings anyone's circuit into the form that this module reads.

    In that form, a loop has a moment to itself, holds no other loop, and carries no tags or maps of
    qubits and parameters. Cirq's transformers may break any of these rules.
    """
    moments: list[cirq.Moment] = []
    for moment in circuit.moments:
        if not (loops := _loops_among(moment)):
            moments.append(moment)
            continue
        if rest := moment.without_operations_touching(q for loop in loops for q in loop.qubits):
            moments.append(rest)
        for loop in loops:
            once = loop.replace(repetitions=-1 if loop.repetitions < 0 else 1, repetition_ids=None)
            is_plain = once == cirq.CircuitOperation(loop.circuit)
            body = with_plain_loops(loop.circuit if is_plain else once.mapped_circuit())
            moments += from_runs([(unroll(body).moments, abs(int(loop.repetitions)))]).moments
    return cirq.Circuit.from_moments(*moments)


def _loops_among(moment: cirq.Moment) -> list[cirq.CircuitOperation]:
    bare = (operation.untagged for operation in moment.operations if operation.gate is None)
    return [operation for operation in bare if isinstance(operation, cirq.CircuitOperation)]


def _loop_in(moment: cirq.Moment) -> cirq.CircuitOperation | None:
    operations = moment.operations
    if len(operations) == 1 and type(operations[0]) is cirq.CircuitOperation:
        return operations[0]
    return None
