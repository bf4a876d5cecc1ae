"""Lowers preparations, look-ups and phase tables to uniformly controlled rotations."""

import math
from collections.abc import Mapping, Sequence

import cirq
import numpy as np
import scipy.linalg

from qvcompile.ir import operations as ops
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.gates import cnot, on, phase


def lower_tables(compilation: Compilation) -> Compilation:
    """Replaces each Prepare, Lookup and phase oracle of tables by gates."""

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        match operation:
            case ops.Prepare():
                return [ops.Gates("prepare", tuple(_prepare(operation)))]
            case ops.Lookup():
                return [ops.Gates("lookup", tuple(_lookup(operation)))]
            case ops.PhaseOracle(costs, omega):
                tables = [cost for cost in costs if isinstance(cost, ops.TableCost)]
                if len(tables) == len(costs):
                    gates = (gate for table in tables for gate in _phases(table, omega))
                    return [ops.Gates("oracle", tuple(gates))]
        return None

    return compilation.replace(program=compilation.program.rewritten(rewrite))


def _spectrum(values: Mapping[int, float], bits: int) -> list[float]:
    dense = np.zeros(1 << bits)
    dense[list(values)] = list(values.values())
    return list((scipy.linalg.hadamard(1 << bits) @ dense / len(dense)).tolist())


def _turns(
    controls: Sequence[int], target: int, angles: Sequence[ops.Scalar]
) -> list[cirq.Operation]:
    gates = []
    for step in range(len(angles)):
        gates.append(phase(target, angles[step ^ step >> 1]))
        if controls:
            flipped = min((step + 1 & -step - 1).bit_length(), len(controls)) - 1
            gates.append(cnot(controls[flipped], target))
    return gates


def _ry(controls: Sequence[int], target: int, angles: Mapping[int, float]) -> list[cirq.Operation]:
    turns = _turns(controls, target, _spectrum(angles, len(controls)))
    tilt = [on(cirq.S**-1, target), on(cirq.H, target)]
    return [*tilt, *turns, on(cirq.H, target), on(cirq.S, target)]


def _prepare(operation: ops.Prepare) -> list[cirq.Operation]:
    controls, gates = ops.indices_of(operation.controls), []
    size = len(controls)
    for bit, target in enumerate(ops.indices_of(operation.targets)):
        weights: dict[int, list[float]] = {}
        for address, row in operation.rows:
            for value, amplitude in row:
                key = address | value % (1 << bit) << size
                weights.setdefault(key, [0.0, 0.0])[value >> bit & 1] += amplitude**2
        angles = {key: 2 * math.atan2(one**0.5, zero**0.5) for key, (zero, one) in weights.items()}
        gates += _ry(controls, target, angles)
        controls.append(target)
    return gates


def _lookup(operation: ops.Lookup) -> list[cirq.Operation]:
    controls, gates = ops.indices_of(operation.controls), []
    for bit, target in enumerate(operation.target.indices):
        angles = {address: math.pi * (value >> bit & 1) for address, value in operation.entries}
        gates += _ry(controls, target, angles)
    return gates


def _phases(table: ops.TableCost, omega: ops.Scalar) -> list[cirq.Operation]:
    qubits, gates = ops.indices_of(table.registers), []
    spectrum = _spectrum(dict(table.entries), len(qubits))
    for bit, target in enumerate(qubits):
        gates += _turns(
            qubits[:bit], target, [-2 * w * omega for w in spectrum[1 << bit : 2 << bit]]
        )
    return gates
