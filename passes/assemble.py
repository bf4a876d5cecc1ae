"""Turns fully lowered IR into a Cirq circuit."""

from collections.abc import Iterator, Sequence

import cirq

from qvcompile.errors import QVCompileError
from qvcompile.ir import operations as ops
from qvcompile.ir.readout import MEASUREMENT_KEY
from qvcompile.ir.rolled import Segment, join
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.gates import on


def assemble(compilation: Compilation) -> Compilation:
    """Builds the logical circuit on LineQubits, with each loop as one CircuitOperation."""
    segments = [segment for step in compilation.program.body for segment in _segments(step)]
    if not compilation.target.is_clifford_t:
        return compilation.replace(circuit=join(segments))
    # No later pass packs these moments, so the measurement is given the last one here.
    return compilation.replace(circuit=join(segments[:-1]) + cirq.Moment(segments[-1].operations))


def gates_of(operations: Sequence[ops.Operation], needed_by: str) -> list[cirq.Operation]:
    """Returns the gates of lowered operations, or says which one is not lowered yet."""
    gates: list[cirq.Operation] = []
    for operation in operations:
        if isinstance(operation, ops.Gates):
            gates += operation.operations
        elif isinstance(operation, ops.Superpose):
            gates += [on(cirq.H, index) for index in operation.register.indices]
        else:
            raise QVCompileError(
                f"{needed_by} met a {type(operation).__name__}; run the pass that lowers it first."
            )
    return gates


def _segments(operation: ops.Operation) -> Iterator[Segment]:
    if isinstance(operation, ops.Measure):
        qubits = map(cirq.LineQubit, ops.indices_of(operation.registers))
        yield Segment([cirq.measure(*qubits, key=MEASUREMENT_KEY)])
    elif not isinstance(operation, ops.Repeat):
        yield Segment(gates_of([operation], "assemble"))
    elif operation.count < 3 or (cut := _last_pivot(operation.body)) is None:
        yield Segment(gates_of(operation.body, "assemble"), operation.count)
    else:
        body = gates_of(operation.body, "assemble")
        yield Segment(body[:cut])
        yield Segment(body[cut:] + body[:cut], operation.count - 1)
        yield Segment(body[cut:])


def _last_pivot(body: Sequence[ops.Operation]) -> int | None:
    for index in reversed(range(len(body))):
        if isinstance(piece := body[index], ops.Gates) and piece.pivot is not None:
            return len(gates_of(body[:index], "assemble")) + piece.pivot
    return None
