"""The textbook circuits that the general compilers are given."""

import collections
import math
from collections.abc import Sequence
from dataclasses import dataclass

import cirq

import qvcompile
from qvcompile.trellis import gf2


@dataclass(frozen=True)
class Gate:
    name: str
    qubits: tuple[int, ...]
    radians: float | None = None

    @property
    def angles(self) -> list[float]:
        return [] if self.radians is None else [self.radians]


def amplified(oracle: Sequence[Gate], size: int, iterations: int) -> list[list[Gate]]:
    """Returns a run whose reflection is a chain of ANDs, and one where it is a balanced tree.

    The ANDs are relative-phase Toffolis on N − 3 clean ancillas. Of the ways to order their
    controls, this one suits the peers best.
    """
    hadamards, runs = [Gate("h", (bit,)) for bit in range(size)], []
    for is_tree in (False, True):
        there = [*hadamards, *(Gate("x", (bit,)) for bit in range(size))]
        live = collections.deque(range(size))
        for ancilla in range(size, 2 * size - 3):
            there += _relative_toffoli(live.popleft(), live.popleft(), ancilla)
            (live.append if is_tree else live.appendleft)(ancilla)
        runs.append(hadamards + [*oracle, *there, *_ccz(*live), *_undone(there)] * iterations)
    return runs


def phase_oracle(problem: qvcompile.CodeProblem, omega: float) -> list[Gate]:
    """One qubit per bit, and a CNOT fan around a rotation for each distinct parity."""
    gates = []
    for parity, weight in _weights(problem, problem.step_llr.ravel().tolist()).items():
        qubit, fan = _fan(parity)
        gates += [*fan, Gate("rz", (qubit,), omega * weight), *reversed(fan)]
    return gates


def threshold_oracle(problem: qvcompile.CodeProblem, threshold: float, unit: float) -> list[Gate]:
    """Adds the cost, in units, less the threshold in the Fourier basis, and reads the sign."""
    values = [round(llr / unit) for llr in problem.step_llr.ravel().tolist()]
    weights = _weights(problem, values)
    offset = sum(max(-value, 0) for value in values) - math.ceil(threshold / unit)
    least, most = (offset + sum(pick(w, 0) for w in weights.values()) for pick in (min, max))
    size = problem.message_length
    # Qubit j of the accumulator turns once as the sum grows by 2^(j + 1).
    periods = {size + j: 2 << j for j in range(1 + max(most, -least - 1, 0).bit_length())}
    gates = []
    for digit, period in periods.items():
        gates += [Gate("h", (digit,)), Gate("rz", (digit,), math.tau * offset / period)]
    for parity, weight in weights.items():
        qubit, fan = _fan(parity)
        turns = {digit: weight % period / period for digit, period in periods.items()}
        adding = [g for digit in turns for g in _controlled_phase(qubit, digit, turns[digit])]
        gates += [*fan, *adding, *reversed(fan)]
    for digit in periods:
        for lower in range(size, digit):
            gates += _controlled_phase(lower, digit, -1 / (2 << digit - lower))
        gates.append(Gate("h", (digit,)))
    return [*gates, Gate("rz", (max(periods),), math.pi), *_undone(gates)]


def guided_loading(problem: qvcompile.CodeProblem, sharpness: float) -> list[Gate]:
    """Draws a rate 1/2 code's sparser output, given the sum of both, and turns it into the input.

    That sum is a parity of the past, and picks one of two angles by flipping the qubit between
    two rotations. It takes no ancilla, and 6 CNOTs a step for (171,133).
    """
    gates, parities = [], list(problem.code.output_parities(problem.message_steps))
    for step, llrs in enumerate(problem.step_llr[: problem.message_steps]):
        outputs = zip(parities[2 * step : 2 * step + 2], llrs, strict=True)
        (drawn, own), (other, second) = sorted(outputs, key=lambda output: output[0].bit_count())
        even, odd = (2 * math.atan(math.exp(-sharpness * (own + s) / 2)) for s in (second, -second))
        for angle, taps in ((even - odd + math.pi, other), (even + odd - math.pi, 1 << step)):
            gates.append(Gate("ry", (step,), angle / 2))
            gates += [Gate("cx", (tap, step)) for tap in gf2.support(drawn ^ taps)]
    return gates


def logical_circuit(compiled: qvcompile.CompiledProgram) -> list[Gate]:
    """Returns the gates of a circuit that qvcompile made for all-to-all qubits."""
    gates = []
    for operation in compiled.circuit[:-1].all_operations():
        qubits, gate = tuple(qubit.x for qubit in operation.qubits), operation.gate
        if gate == cirq.CZ:
            gates.append(Gate("cz", qubits))
            continue
        axis = gate.axis_phase_exponent
        powers = [("rz", -axis), ("rx", gate.x_exponent), ("rz", axis + gate.z_exponent)]
        gates += [Gate(name, qubits, math.pi * power) for name, power in powers if power]
    return gates


def as_cirq(gates: Sequence[Gate], measured: int) -> cirq.Circuit:
    fixed = {"h": cirq.H, "x": cirq.X, "cx": cirq.CNOT, "cz": cirq.CZ}
    circuit = cirq.Circuit(
        (fixed.get(g.name) or getattr(cirq, g.name)(g.radians)).on(*map(cirq.LineQubit, g.qubits))
        for g in gates
    )
    return circuit + cirq.Moment(cirq.measure(*cirq.LineQubit.range(measured), key="path"))


def _weights(problem: qvcompile.CodeProblem, values: Sequence[float]) -> dict[int, float]:
    """Sums the values of equal parities. A recursive code is written in its register's inputs."""
    weights: dict[int, float] = collections.defaultdict(int)
    parities = problem.code.output_parities(problem.message_steps)
    for parity, value in zip(parities, values, strict=True):
        weights[parity] += value
    return {parity: weight for parity, weight in weights.items() if parity and weight}


def _fan(parity: int) -> tuple[int, list[Gate]]:
    """Gathers a parity on its first qubit, which suits the peers best."""
    first, *others = gf2.support(parity)
    return first, [Gate("cx", (other, first)) for other in others]


def _undone(gates: Sequence[Gate]) -> list[Gate]:
    return [Gate(g.name, g.qubits, g.radians and -g.radians) for g in reversed(gates)]


def _controlled_phase(control: int, target: int, turns: float) -> list[Gate]:
    if turns in (0, 0.5):
        return [Gate("cz", (control, target))] if turns else []
    flip, half = Gate("cx", (control, target)), math.pi * turns
    both = [Gate("rz", (qubit,), half) for qubit in (control, target)]
    return [*both, flip, Gate("rz", (target,), -half), flip]


def _relative_toffoli(first: int, second: int, target: int) -> list[Gate]:
    up, down = (Gate("ry", (target,), sign * math.pi / 4) for sign in (1, -1))
    outer = Gate("cx", (first, target))
    return [up, outer, up, Gate("cx", (second, target)), down, outer, down]


def _ccz(a: int, b: int, c: int) -> list[Gate]:
    def t(qubit: int, sign: int) -> Gate:
        return Gate("rz", (qubit,), sign * math.pi / 4)

    ab, ac, bc = Gate("cx", (a, b)), Gate("cx", (a, c)), Gate("cx", (b, c))
    return [
        bc,
        t(c, -1),
        ac,
        t(c, 1),
        bc,
        t(c, -1),
        ac,
        t(b, 1),
        t(c, 1),
        ab,
        t(a, 1),
        t(b, -1),
        ab,
    ]
