"""The IR's reference meaning, which every pass must preserve. Plain rather than fast."""

from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from qvcompile.errors import VerificationError
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.ir.sparse_state import SparseState, scatter
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.problem import Path, Problem


def final_state(program: Program) -> SparseState:
    """Returns the state just before the measurement, up to a global phase."""
    lowered = [operation for operation in program.walk() if isinstance(operation, ops.Gates)]
    touched = {qubit for piece in lowered for gate in piece.operations for qubit in gate.qubits}
    return applied(program.body, SparseState.basis(program.width + len(touched)))


def path_probabilities(program: Program, problem: Problem) -> dict[Path | None, float]:
    """Returns the probability of each path. None stands for shots that spell no path."""
    measure = program.body[-1]
    assert isinstance(measure, ops.Measure)
    found: dict[Path | None, float] = {}
    rows = final_state(program).probabilities(ops.indices_of(measure.registers))
    width = sum(register.size for register in measure.registers)
    bits = np.array([[row >> bit & 1 for bit in range(width)] for row in rows], np.uint8)
    for path, probability in zip(program.readout.paths(problem, bits), rows.values(), strict=True):
        found[path] = found.get(path, 0.0) + probability
    return found


def applied(operations: Sequence[ops.Operation], state: SparseState) -> SparseState:
    """Returns what the operations make of a state."""
    for operation in operations:
        state = _apply(operation, state)
    return state


def _apply(operation: ops.Operation, state: SparseState) -> SparseState:
    match operation:
        case ops.Superpose(register):
            for qubit in register.indices:
                state = state.apply(cirq.unitary(cirq.H), [qubit])
        case ops.Prepare():
            state = _prepare(operation, state)
        case ops.DrawParities():
            state = _draw(operation, state)
        case ops.Lookup(controls, target, entries):
            table = dict(entries)
            flips = [table[address] << target.start for address in _addresses(state, controls)]
            state = SparseState(state.keys ^ np.array(flips, state.keys.dtype), state.amplitudes)
        case ops.PhaseOracle(costs, omega):
            phases = np.exp(1j * float(omega) * _total_cost(costs, state, None))
            state = SparseState(state.keys, state.amplitudes * phases)
        case ops.ThresholdOracle(costs, threshold, resolution):
            below = _total_cost(costs, state, resolution) < threshold / resolution - 1e-9
            state = SparseState(state.keys, np.where(below, -state.amplitudes, state.amplitudes))
        case ops.Reflect((ops.DrawParities() as loading,), _, angle, int(local_bits)):
            state = _reflect_locally(loading, angle, local_bits, state)
        case ops.Reflect(preparation, _, angle):
            zero = SparseState(np.zeros(1, state.keys.dtype), np.ones(1, np.complex128))
            prepared = applied(preparation, zero)
            weight = (1 - np.exp(1j * angle)) * prepared.overlap(state)
            state = SparseState.summed(
                np.concatenate([prepared.keys, state.keys]),
                np.concatenate([weight * prepared.amplitudes, -state.amplitudes]),
            )
        case ops.Repeat(count, body):
            for _ in range(count):
                state = applied(body, state)
        case ops.Gates(_, gates):
            for gate in gates:
                indices = [q.x for q in gate.qubits if isinstance(q, cirq.LineQubit)]
                state = state.apply(cirq.unitary(gate), indices)
    return state


def _prepare(operation: ops.Prepare, state: SparseState) -> SparseState:
    targets, rows = ops.indices_of(operation.targets), dict(operation.rows)
    if state.read(targets).any():
        raise VerificationError("A preparation's target is not 0.")
    keys, amplitudes = [], []
    addresses = _addresses(state, operation.controls)
    for key, amplitude, address in zip(
        state.keys.tolist(), state.amplitudes, addresses, strict=True
    ):
        for value, factor in rows[address]:
            keys.append(key | scatter(value, targets))
            amplitudes.append(amplitude * factor)
    return SparseState(np.array(keys, state.keys.dtype), np.array(amplitudes))


def _draw(operation: ops.DrawParities, state: SparseState) -> SparseState:
    values = np.arange(1 << operation.register.size)
    amplitudes = drawn_amplitudes(operation, lambda mask: np.bitwise_count(values & mask) & 1)
    rows = ((0, tuple(enumerate(amplitudes.tolist()))),)
    return _prepare(ops.Prepare((), (operation.register,), rows), state)


def drawn_amplitudes(operation: ops.DrawParities, parity: Callable[[int], Any]) -> Floats:
    """Returns the amplitudes of some values of the register, given each mask's `parity` on them."""
    amplitudes: Any = 1.0
    for draw in operation.draws:
        half = _half_angles(draw, parity)
        amplitudes = amplitudes * np.where(parity(draw.parity), np.sin(half), np.cos(half))
    return np.asarray(amplitudes)


def _half_angles(draw: ops.Draw, parity: Callable[[int], Any]) -> Floats:
    subsets = (gf2.combine(subset, draw.controls) for subset in range(len(draw.angles)))
    signs = np.array([(-1.0) ** parity(subset) for subset in subsets])
    return np.asarray(np.array(draw.angles, float) @ signs / 2)


def _reflect_locally(
    loading: ops.DrawParities, angle: float, local_bits: int, state: SparseState
) -> SparseState:
    """Applies the local reflection. The loaded register must be the program's only register."""
    values = np.arange(1 << loading.register.size)
    amplitudes = np.zeros(len(values), np.complex128)
    amplitudes[state.keys.astype(np.int64)] = state.amplitudes

    def parity(mask: int) -> Ints:
        return np.asarray(np.bitwise_count(values & mask) & 1, np.int64)

    # Bit i of a value's outcome is the result of draw i.
    bits = [parity(draw.parity) for draw in loading.draws]
    outcomes = sum(bit << index for index, bit in enumerate(bits))
    value_of, reflected = np.argsort(outcomes), range(len(bits))[-local_bits:]

    def turned(index: int, direction: int) -> NDArray[np.complex128]:
        half = direction * _half_angles(loading.draws[index], parity)
        partners = amplitudes[value_of[outcomes ^ 1 << index]]
        return np.asarray(
            np.cos(half) * amplitudes + np.sin(half) * (2 * bits[index] - 1) * partners
        )

    for index in reversed(reflected):
        amplitudes = turned(index, -1)
    amplitudes *= np.exp(1j * angle * sum(1 - bits[index] for index in reflected))
    for index in reflected:
        amplitudes = turned(index, 1)
    return SparseState(values.astype(state.keys.dtype), amplitudes)


def _addresses(state: SparseState, registers: Sequence[ops.Register]) -> list[int]:
    return list(state.read(ops.indices_of(registers)).tolist())


def _total_cost(costs: Sequence[ops.Cost], state: SparseState, resolution: float | None) -> Floats:
    """Sums the costs on each basis state: exactly, or in whole units of `resolution`."""

    def units(value: ops.Scalar) -> float:
        return float(value) if resolution is None else round(float(value) / resolution)

    total = np.zeros(len(state.keys))
    for cost in costs:
        if isinstance(cost, ops.TableCost):
            table = dict(cost.entries)
            total += [units(table[address]) for address in _addresses(state, cost.registers)]
        else:
            values = _addresses(state, [cost.register])
            for mask, weight in cost.terms:
                total += units(weight) * np.array([gf2.dot(mask, value) for value in values])
    return total
