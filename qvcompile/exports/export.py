"""Writes a compiled program in any of the export formats."""

import json
import os
from collections.abc import Callable

import cirq
import cirq_google

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram, check_compiled
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.exports import diagrams
from qvcompile.exports.cirq_json import circuit_document
from qvcompile.exports.formats import format_of
from qvcompile.exports.program_file import program_to_dict
from qvcompile.exports.qasm import to_qasm
from qvcompile.exports.readout_map import readout_line
from qvcompile.files.formats.atomic import write_bytes
from qvcompile.ir.rolled import Segment, join, moment_runs


def export(
    compiled: CompiledProgram, path: str | os.PathLike[str], *, format: str | None = None
) -> None:
    """Writes a program and its readout map to a file. A failure leaves an earlier file whole.

    Args:
        compiled: The program.
        path: The file. Its ending chooses the format, unless `format` is given.
        format: "cirq" (.json), "program" (.qvc), "qasm2" (.qasm), "qasm3" (.qasm3), "proto"
            (.pb), "text" (.txt) or "svg" (.svg). `load_program` reopens the first two.

    Raises:
        QVCompileError: If the circuit is too large for the format, or the file cannot be written.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> qvcompile.export(qvcompile.compile(problem, "willow"), "circuit.qasm")
    """
    check_compiled(compiled)
    write_bytes(path, render(compiled, format_of(path, format)))


def render(compiled: CompiledProgram, format: str) -> bytes:
    """Returns the contents of an export."""
    _check_size(compiled, format)
    contents = _WRITERS[format](compiled)
    return contents.encode("utf-8", "backslashreplace") if isinstance(contents, str) else contents


def _check_size(compiled: CompiledProgram, format: str) -> None:
    if format in ("text", "svg"):
        gates = sum(len(moment) for body, _ in moment_runs(compiled.rolled) for moment in body)
        limit, remedy = limits.MAX_DIAGRAM_GATES, "Draw a shorter frame"
    else:
        gates = compiled.counts.two_qubit_gates + compiled.counts.single_qubit_gates
        limit, remedy = limits.MAX_EXPORTED_GATES, "Ask for fewer iterations"
    if format != "program" and gates > limit:
        raise LimitError(
            f"The circuit has more than the {limit:,} gates that the {format} format is written "
            f"for. {remedy}, or write a program file (.qvc), which has no such limit."
        )


def _to_program(compiled: CompiledProgram) -> str:
    entries = program_to_dict(compiled).items()
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries)
    return f"{{\n{lines}\n}}\n"


def _to_cirq_json(compiled: CompiledProgram) -> str:
    # Cirq skips keys that it does not know, so one file serves both readers.
    document = program_to_dict(compiled) | circuit_document(compiled.circuit)
    return json.dumps(document, separators=(",", ":")) + "\n"


def _to_proto(compiled: CompiledProgram) -> bytes:
    circuit = compiled.circuit
    if compiled.target.is_clifford_t:  # The format has no CNOT.
        gates = map(_without_cnot, circuit[:-1].all_operations())
        circuit = join([Segment([gate for some in gates for gate in some])]) + circuit[-1]
    tagged = cirq.Circuit.from_moments(*circuit, tags=[readout_line(compiled)])
    try:
        program = cirq_google.CIRCUIT_SERIALIZER.serialize(tagged)
    except ValueError as error:
        raise QVCompileError(f"Google's serializer refuses this circuit: {error}") from None
    return bytes(program.SerializeToString(deterministic=True))


def _without_cnot(operation: cirq.Operation) -> list[cirq.Operation]:
    turn = cirq.H(operation.qubits[-1])
    return [turn, cirq.CZ(*operation.qubits), turn] if operation.gate == cirq.CNOT else [operation]


_WRITERS: dict[str, Callable[[CompiledProgram], str | bytes]] = {
    "cirq": _to_cirq_json,
    "program": _to_program,
    "qasm2": lambda compiled: to_qasm(compiled, 2),
    "qasm3": lambda compiled: to_qasm(compiled, 3),
    "proto": _to_proto,
    "text": diagrams.to_text,
    "svg": diagrams.to_svg,
}
