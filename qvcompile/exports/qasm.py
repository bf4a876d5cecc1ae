"""OpenQASM 2 and 3. Each native gate stays one instruction, which Cirq's writer would expand."""

import functools
import math
from collections.abc import Iterable, Mapping

import cirq

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import QVCompileError
from qvcompile.exports.readout_map import describe_readout, readout_line
from qvcompile.ir.readout import MEASUREMENT_KEY
from qvcompile.targets.gatesets import CLIFFORD_T_GATES, NATIVE_GATES

_NAMES = {gate: name.replace("-", "_") for name, gate in NATIVE_GATES.items()}


def to_qasm(compiled: CompiledProgram, version: int) -> str:
    """Returns the flat circuit, with the readout map in its opening comments."""
    qubits = sorted(compiled.rolled.all_qubits())
    wires = {qubit: f"q[{index}]" for index, qubit in enumerate(qubits)}
    measured = [wires[qubit] for qubit in compiled.measured_qubits]
    writer = _Writer()
    spell = functools.cache(lambda operation: writer.instruction(operation, wires))
    gates = [spell(operation) for operation in compiled.circuit[:-1].all_operations()]
    key = MEASUREMENT_KEY
    if version == 2:
        head = ["OPENQASM 2.0;", 'include "qelib1.inc";']
        registers = [f"qreg q[{len(qubits)}];", f"creg {key}[{len(measured)}];"]
        ending = [f"measure {wire} -> {key}[{bit}];" for bit, wire in enumerate(measured)]
    else:
        head = ["OPENQASM 3.0;", 'include "stdgates.inc";']
        registers = [f"qubit[{len(qubits)}] q;", f"bit[{len(measured)}] {key};"]
        ending = [f"{key}[{bit}] = measure {wire};" for bit, wire in enumerate(measured)]
    notes = [
        *describe_readout(compiled),
        f"The register q holds {[str(qubit) for qubit in qubits]!a}.",
        readout_line(compiled),
    ]
    comments = [f"// {note}" for note in notes]
    return "\n".join([*head, *comments, *writer.definitions, *registers, *gates, *ending, ""])


class _Writer:
    """Spells gates, defining each two-qubit gate that OpenQASM lacks when it first appears."""

    def __init__(self) -> None:
        self.definitions: list[str] = []
        self._names = dict(CLIFFORD_T_GATES)

    def instruction(self, operation: cirq.Operation, wires: Mapping[cirq.Qid, str]) -> str:
        gate, operands = operation.gate, ",".join(wires[qubit] for qubit in operation.qubits)
        if gate is None or gate.num_qubits() not in (1, 2) or not cirq.has_unitary(gate):
            raise QVCompileError(f"Cannot write {operation} as OpenQASM. Convert it first.")
        if gate.num_qubits() == 1 and gate not in self._names:
            first, turn, last = cirq.deconstruct_single_qubit_matrix_into_angles(cirq.unitary(gate))
            return f"u3({_radians([turn, last, first])}) {operands};"
        if gate not in self._names:
            self._define(gate)
        return f"{self._names[gate]} {operands};"

    def _define(self, gate: cirq.Gate) -> None:
        name = self._names[gate] = _NAMES.get(gate, f"gate_{len(self._names)}")
        first, second = cirq.LineQubit.range(2)
        steps = cirq.two_qubit_matrix_to_cz_operations(
            first, second, cirq.unitary(gate), allow_partial_czs=False
        )
        body = [f"  {self.instruction(step, {first: 'a', second: 'b'})}" for step in steps]
        self.definitions += [f"gate {name} a,b {{", *body, "}"]


def _radians(angles: Iterable[float]) -> str:
    # Fixed point, because OpenQASM 2 has no number such as 1e-05.
    spelt = (f"{math.remainder(angle, math.tau):.14f}".rstrip("0") for angle in angles)
    return ",".join(text.removesuffix(".") for text in spelt)
