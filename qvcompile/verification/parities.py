"""Checks a lowered parity program piece by piece, at any width."""

import cmath
import collections
import math
from collections.abc import Callable, Iterator, Sequence

import cirq
import numpy as np

from qvcompile.errors import VerificationError
from qvcompile.ir import operations as ops
from qvcompile.ir.operations import Draw
from qvcompile.ir.program import Program
from qvcompile.ir.readout import ParityReadout
from qvcompile.ir.sparse_state import SparseState
from qvcompile.passes.lower_threshold import THRESHOLD
from qvcompile.passes.synthesis.gates import index_of, inverse, on
from qvcompile.trellis import gf2
from qvcompile.verification.thresholds import check_threshold, is_constant_threshold

_TOLERANCE = 1e-7
_EXHAUSTIVE_QUBITS, _RANDOM_STATES = 10, 128

# A piece is either a phase oracle, given as its phase on each parity of the wires' first values, or
# gates after which every wire holds the same parity as before.
_Piece = dict[int, float] | ops.Gates


def check_parity_program(lowered: Program, source: Program) -> int:
    """Follows parities through each network, and basis states through each reflection.

    Returns:
        How many basis states each reflection was tried on.
    """
    size = source.width
    if lowered.body[-1] != source.body[-1]:
        raise VerificationError("The program does not measure the whole register.")
    preparation = _checked_preparation(lowered, source)
    held = [1 << wire for wire in range(size)]
    rounds = [_followed(step, held) for step in lowered.body[1:-1]]
    assert isinstance(lowered.readout, ParityReadout) and isinstance(source.readout, ParityReadout)
    message = [gf2.combine(parity, held) for parity in lowered.readout.parities]
    if len(gf2.Span(message).basis) != size:
        raise VerificationError("The readout gives two rows the same message.")
    from_message, probes = gf2.Span(source.readout.parities), _probes(size)

    def on_wires(parity: int) -> int:
        return gf2.combine(from_message.express(parity), message)

    if not any(isinstance(step, ops.Gates) and step.label == THRESHOLD for step in lowered.walk()):
        source = source.rewritten(lambda step: [] if is_constant_threshold(step) else None)
    tried: set[tuple[int, float]] = set()
    for piece, meant in _paired(rounds, source.body[1:-1]):
        if isinstance(piece, dict) and isinstance(meant, ops.PhaseOracle):
            _check_phases(piece, meant, on_wires, message)
        elif isinstance(piece, ops.Gates) and isinstance(meant, ops.ThresholdOracle):
            check_threshold(piece.operations, meant, size, on_wires)
        elif not isinstance(piece, ops.Gates) or not isinstance(meant, ops.Reflect):
            raise VerificationError("Oracles and reflections do not alternate as they should.")
        elif (id(piece), meant.angle) not in tried:
            tried.add((id(piece), meant.angle))
            _check_reflection(
                _about_zero(piece.operations, preparation, size), size, meant.angle, probes
            )
    return len(probes)


def _checked_preparation(lowered: Program, source: Program) -> Sequence[cirq.Operation] | None:
    """Returns the gates of a guided preparation, or None for the uniform one."""
    first, meant = lowered.body[0], source.body[0]
    if not isinstance(first, ops.Gates) or not isinstance(meant, ops.DrawParities):
        if first != meant:
            raise VerificationError("The program does not prepare the whole register.")
        return None
    assert isinstance(lowered.readout, ParityReadout) and isinstance(source.readout, ParityReadout)
    held = _drawn_parities(first.operations, meant.draws)
    if tuple(gf2.combine(p, held) for p in lowered.readout.parities) != source.readout.parities:
        raise VerificationError("The readout does not undo the preparation's basis.")
    return first.operations


def _about_zero(
    gates: Sequence[cirq.Operation], preparation: Sequence[cirq.Operation] | None, size: int
) -> Sequence[cirq.Operation]:
    """Returns what a reflection does between undoing the preparation and doing it again."""
    if preparation is None:
        turn = {cirq.H(qubit) for qubit in cirq.LineQubit.range(size)}
        if set(gates[:size]) != turn or set(gates[-size:]) != turn:
            raise VerificationError("A reflection does not stand between two layers of Hadamards.")
        return gates[size:-size]
    size = len(preparation)
    if [*gates[:size], *gates[-size:]] != [*inverse(preparation), *preparation]:
        raise VerificationError("A reflection does not undo and redo the preparation.")
    return gates[size:-size]


def _followed(step: ops.Operation, held: list[int]) -> tuple[list[_Piece], int]:
    """Returns a step's pieces and repetitions, and moves `held` past it."""
    if not isinstance(step, ops.Repeat):
        return [_piece(step, held)], 1
    entering = list(held)
    pieces = [_piece(inner, held) for inner in step.body]
    if step.count != 1 and held != entering:
        raise VerificationError("A loop does not end in the basis in which it begins.")
    return pieces, step.count


def _piece(operation: ops.Operation, held: list[int]) -> _Piece:
    assert isinstance(operation, ops.Gates)
    if operation.label != "oracle":
        return operation
    phases: dict[int, float] = collections.defaultdict(float)
    for gate in operation.operations:
        wires = list(map(index_of, gate.qubits))
        if max(wires) < len(held) and gate.gate == cirq.CNOT:
            held[wires[1]] ^= held[wires[0]]
        elif max(wires) < len(held) and isinstance(gate.gate, cirq.ZPowGate):
            phases[held[wires[0]]] += math.pi * float(gate.gate.exponent)
        else:
            raise VerificationError(f"{gate} does not belong in a parity network.")
    return phases


def _paired(
    rounds: Sequence[tuple[list[_Piece], int]], source: Sequence[ops.Operation]
) -> Iterator[tuple[_Piece, ops.Operation]]:
    """Matches pieces with the operations that they stand for, without unrolling either side."""
    miscount = VerificationError("The program has the wrong number of iterations.")
    loops = [(s.body, s.count) if isinstance(s, ops.Repeat) else ((s,), 1) for s in source]
    waiting = collections.deque((body, len(body) * count) for body, count in loops if count)
    for pieces, times in rounds:
        for batch in [[piece] for piece in pieces] if times == 1 else [pieces]:
            if not waiting:
                raise miscount
            body, left = waiting.popleft()
            if len(batch) * times > left or (times > 1 and len(batch) % len(body)):
                raise miscount
            yield from ((piece, body[(i - left) % len(body)]) for i, piece in enumerate(batch))
            if left := left - len(batch) * times:
                waiting.appendleft((body, left))
    if waiting:
        raise miscount


def _check_phases(
    phases: dict[int, float],
    oracle: ops.PhaseOracle,
    on_wires: Callable[[int], int],
    message: list[int],
) -> None:
    residue = collections.defaultdict(float, phases)
    for cost in oracle.costs:
        assert not isinstance(cost, ops.TableCost)
        for mask, weight in cost.terms:
            residue[on_wires(mask)] -= oracle.omega * weight
    for parity, error in residue.items():
        if parity and abs(math.remainder(error, math.tau)) > _TOLERANCE:
            bits = list(gf2.support(gf2.Span(message).express(parity)))
            raise VerificationError(
                f"The oracle's phase on the parity of message bits {bits} is off by {error:.3g}."
            )


def _probes(size: int) -> list[int]:
    """Returns basis states to test on. Most have few 1s, where a faulty AND would show."""
    if size <= _EXHAUSTIVE_QUBITS:
        return list(range(1 << size))
    rng = np.random.default_rng(0)
    densities = np.geomspace(1 / size, 1, _RANDOM_STATES)
    scattered = [gf2.pack(rng.random(size) < density) for density in densities]
    near = [pattern << shift for pattern in (1, 3, 5, 7) for shift in range(size)]
    return sorted({0, *scattered, *(state for state in near if not state >> size)})


def _check_reflection(
    gates: Sequence[cirq.Operation], size: int, angle: float, probes: list[int]
) -> None:
    width = max(size, 1 + max(index_of(qubit) for gate in gates for qubit in gate.qubits))
    # Each probe has its own amplitude, so that one run follows them all.
    amplitudes = np.linspace(1, 2, len(probes)).astype(np.complex128)
    keys = np.array(probes, SparseState.basis(width).keys.dtype)
    state = SparseState(keys, amplitudes)
    for gate in gates:
        state = state.apply(cirq.unitary(gate), list(map(index_of, gate.qubits)))
        if len(state.keys) > 1024 * len(probes):
            raise VerificationError("A reflection spreads basis states out.")
    meant = SparseState(keys, np.where(keys == 0, cmath.rect(1, angle), 1) * amplitudes)
    overlap = meant.overlap(state)
    turned = meant.amplitudes * cmath.rect(1, cmath.phase(overlap))
    error = SparseState.summed(
        np.concatenate([keys, state.keys]), np.concatenate([-turned, state.amplitudes])
    )
    if np.abs(error.amplitudes).max(initial=0) > _TOLERANCE:
        raise VerificationError("A reflection does more than turn the phase of the prepared state.")


def _drawn_parities(gates: Sequence[cirq.Operation], draws: Sequence[Draw]) -> list[int]:
    """Returns the parity that each wire ends up with, if wire i makes draw i.

    While a wire is being drawn, it may only be rotated about X, and be the target of CNOTs and CZs
    from finished wires. A CZ reverses the later rotations where its control is 1. So each
    rotation's sign is the parity of the controls of all the CZs before it.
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
