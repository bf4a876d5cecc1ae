"""Checks a lowered guided preparation at any width, by following parities."""

import collections
import math
from collections.abc import Sequence

import cirq

from qvcompile.errors import VerificationError
from qvcompile.ir.operations import Draw
from qvcompile.passes.synthesis.gates import index_of, on
from qvcompile.trellis import gf2

_TOLERANCE = 1e-7


def drawn_parities(gates: Sequence[cirq.Operation], draws: Sequence[Draw]) -> list[int]:
    """Returns the parity that each wire ends up with, if wire i makes draw i.

    While a wire is drawn it may only be turned about X, take CNOTs, and take CZs from finished
    wires. Each turn then counts with the sign of the parity that those CZs have summed so far.
    """
    held = [draw.parity for draw in draws]
    turns: list[dict[int, float]] = []
    signed, waiting = 0, collections.deque(gates)
    while waiting:
        gate = waiting.popleft()
        *sources, wire = map(index_of, gate.qubits)
        if wire == len(turns) < len(draws):
            turns.append(collections.defaultdict(float))
            signed = 0
        is_fresh, is_from_past = wire == len(turns) - 1, max(sources, default=0) < len(turns) - 1
        if gate.gate == cirq.CNOT and is_from_past and wire < len(turns):
            held[wire] ^= held[sources[0]]
        elif gate.gate == cirq.CZ and is_from_past and is_fresh:
            signed ^= held[sources[0]]
        elif is_fresh and (angle := _x_rotation(gate, waiting, wire)) is not None:
            turns[wire][signed] += angle
        else:
            raise VerificationError(f"{gate} does not belong in a guided preparation.")
    for wire, draw in enumerate(draws):
        residue = turns[wire] if wire < len(turns) else collections.defaultdict(float)
        for subset, meant in enumerate(draw.angles):
            residue[gf2.combine(subset, draw.controls)] -= float(meant)
        if (error := max(abs(math.remainder(v, math.tau)) for v in residue.values())) > _TOLERANCE:
            raise VerificationError(f"An angle of draw {wire} is off by {error:.3g}.")
    return held


def _x_rotation(
    first: cirq.Operation, rest: collections.deque[cirq.Operation], wire: int
) -> float | None:
    """Takes a Z power between two Hadamards, and returns its angle."""
    if first != on(cirq.H, wire) or len(rest) < 2:
        return None
    turn, last = rest.popleft(), rest.popleft()
    if last != first or turn.qubits != first.qubits or not isinstance(turn.gate, cirq.ZPowGate):
        return None
    return math.pi * float(turn.gate.exponent)
