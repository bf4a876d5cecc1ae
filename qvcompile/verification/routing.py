"""Proves that a routed circuit is its logical one, by following each qubit through the SWAPs."""

import collections
from collections.abc import Mapping, Sequence

import cirq

from qvcompile.errors import VerificationError
from qvcompile.ir.rolled import Segment

Places = dict[cirq.Qid, cirq.Qid]


def check_routing(
    routed: Sequence[Segment], logical: Sequence[Segment], start: Mapping[cirq.Qid, cirq.Qid]
) -> None:
    """Raises VerificationError unless the router only placed gates, bridged them and swapped.

    Args:
        routed: The gates on the device, in the order of those that they stand for.
        logical: The gates before routing. None is a SWAP.
        start: Where each logical qubit is at first.
    """
    places = dict(start)
    if len(set(places.values())) < len(places):
        raise VerificationError("The router starts two qubits in one place.")
    if [part.repetitions for part in routed] != [part.repetitions for part in logical]:
        raise VerificationError("The router changed the loops.")
    for actual, expected in zip(routed, logical, strict=True):
        entering, waiting = dict(places), collections.deque(actual.operations)
        for operation in expected.operations:
            _take_swaps(waiting, places)
            _take(waiting, operation.with_qubits(*(places[q] for q in operation.qubits)))
        _take_swaps(waiting, places)
        if waiting:
            raise VerificationError(f"The router added {waiting[0]}.")
        if actual.repetitions > 1 and places != entering:
            raise VerificationError("A routed loop does not end with its qubits where they began.")


def _take_swaps(waiting: collections.deque[cirq.Operation], places: Places) -> None:
    while waiting and waiting[0].gate == cirq.SWAP:
        first, second = waiting.popleft().qubits
        moved = {first: second, second: first}
        places |= {qubit: moved[place] for qubit, place in places.items() if place in moved}


def _take(waiting: collections.deque[cirq.Operation], operation: cirq.Operation) -> None:
    """Takes the operation itself, or the four gates that bridge it over a qubit between."""
    gates = [operation]
    if waiting and operation.gate in (cirq.CNOT, cirq.CZ):
        (control, target), middle = operation.qubits, waiting[0].qubits[-1]
        if middle not in operation.qubits:
            gates = [cirq.CNOT(control, middle), operation.with_qubits(middle, target)] * 2
    for gate in gates:
        if not waiting or waiting.popleft() != gate:
            raise VerificationError(f"The router lost or misplaced {operation}.")
