"""Rolled circuits as compact plain data.

Cirq's own JSON calls whatever constructor a file names. Here a file can only pick from a short
list of gates, and give them numbers.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeVar

import cirq
import numpy as np

from qvcompile.errors import QVCompileError, whole_number
from qvcompile.ir.readout import MEASUREMENT_KEY
from qvcompile.ir.rolled import from_runs, moment_runs
from qvcompile.targets.gatesets import NATIVE_GATES

Item = TypeVar("Item")

# Gates that a user's own passes may leave behind. Any other is stored as its matrix.
_POWERS: dict[str, type[cirq.EigenGate]] = {
    "x-power": cirq.XPowGate,
    "y-power": cirq.YPowGate,
    "z-power": cirq.ZPowGate,
    "h-power": cirq.HPowGate,
    "cz-power": cirq.CZPowGate,
    "cnot-power": cirq.CXPowGate,
    "swap-power": cirq.SwapPowGate,
    "iswap-power": cirq.ISwapPowGate,
}


def circuit_to_dict(circuit: cirq.AbstractCircuit) -> dict[str, Any]:
    """Lists each distinct qubit, gate and moment once, and then the order of the moments."""
    qubits = {qubit: index for index, qubit in enumerate(sorted(circuit.all_qubits()))}
    gates: dict[Hashable, int] = {}
    moments: dict[Hashable, int] = {}
    by_identity: dict[int, int] = {}

    def number(moment: cirq.Moment) -> int:
        if id(moment) not in by_identity:
            spelt = tuple(
                (gates.setdefault(_gate_to_tuple(op), len(gates)), *map(qubits.get, op.qubits))
                for op in moment
            )
            by_identity[id(moment)] = moments.setdefault(spelt, len(moments))
        return by_identity[id(moment)]

    runs = [
        {"repetitions": repetitions, "moments": [number(moment) for moment in body]}
        for body, repetitions in moment_runs(circuit)
    ]
    return {
        "qubits": [qubit_to_data(qubit) for qubit in qubits],
        "gates": list(gates),
        "moments": list(moments),
        "runs": runs,
    }


def circuit_from_dict(data: Mapping[str, Any]) -> cirq.Circuit:
    """The inverse of `circuit_to_dict`."""
    qubits = [qubit_from_data(qubit) for qubit in data["qubits"]]
    gates = [_gate_from_list(*gate) for gate in data["gates"]]
    moments = [
        cirq.Moment.from_ops(
            *(_pick(gates, gate).on(*(_pick(qubits, q) for q in on)) for gate, *on in moment)
        )
        for moment in data["moments"]
    ]
    return from_runs(
        (
            [_pick(moments, index) for index in run["moments"]],
            whole_number("repetitions", run["repetitions"], 1),
        )
        for run in data["runs"]
    )


def qubit_to_data(qubit: cirq.Qid) -> int | str | list[int]:
    """Spells a qubit as a number, a name, or [row, column]."""
    if isinstance(qubit, cirq.LineQubit):
        return int(qubit.x)
    if isinstance(qubit, cirq.GridQubit):
        return [int(qubit.row), int(qubit.col)]
    if isinstance(qubit, cirq.NamedQubit):
        return qubit.name
    raise QVCompileError(f"Cannot save {qubit!r}: use line, grid or named qubits.")


def qubit_from_data(data: object) -> cirq.Qid:
    """The inverse of `qubit_to_data`."""
    match data:
        case int(place):
            return cirq.LineQubit(place)
        case str(name):
            return cirq.NamedQubit(name)
        case [int(row), int(column)]:
            return cirq.GridQubit(row, column)
    raise ValueError(f"{data!r} is not a qubit")


def _pick(items: Sequence[Item], index: object) -> Item:
    return items[whole_number("An index", index)]


def _gate_to_tuple(operation: cirq.Operation) -> tuple[Any, ...]:
    gate = operation.gate
    if isinstance(gate, cirq.MeasurementGate):
        if gate == cirq.MeasurementGate(gate.num_qubits(), MEASUREMENT_KEY):
            return ("measure", gate.num_qubits())
    elif isinstance(gate, cirq.PhasedXZGate) and not cirq.is_parameterized(gate):
        exponents = (gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent)
        return ("phased-xz", *map(float, exponents))
    elif cirq.has_unitary(operation):
        if isinstance(gate, cirq.Pauli):  # Cirq's JSON tells these from powers that equal them.
            return (str(gate),)
        for name, native in NATIVE_GATES.items():
            if gate == native:
                return (name,)
        for name, kind in _POWERS.items():
            if isinstance(gate, kind):
                return (name, float(gate.exponent), float(gate.global_shift))
        return ("matrix", *cirq.unitary(operation).astype(complex).ravel().view(float).tolist())
    raise QVCompileError(f"Cannot save {operation}: it is neither fixed nor the final measurement.")


def _gate_from_list(name: str, *numbers: float) -> cirq.Gate:
    if not all(type(number) in (int, float) and math.isfinite(number) for number in numbers):
        raise ValueError(f"the gate {name!r} has a parameter that is not a finite number")
    match name, numbers:
        case "measure", [int(width)] if width < 2**16:
            return cirq.MeasurementGate(width, MEASUREMENT_KEY)
        case "phased-xz", [x, z, axis]:
            return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
        case "matrix", _:
            entries = np.array(numbers, dtype=float).view(complex)
            return cirq.MatrixGate(entries.reshape(math.isqrt(len(entries)), -1))
        case "X" | "Y" | "Z", []:
            return {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}[name]
        case _, [] if name in NATIVE_GATES:
            return NATIVE_GATES[name]
        case _, [exponent, shift] if name in _POWERS:
            return _POWERS[name](exponent=exponent, global_shift=shift)
    raise ValueError(f"there is no gate {name!r} with {len(numbers)} parameters")
