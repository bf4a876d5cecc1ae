"""Lowers the reflection about the prepared state."""

from qvcompile.ir import operations as ops
from qvcompile.passes.assemble import gates_of
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.gates import inverse
from qvcompile.passes.synthesis.zero_phase import zero_phase


def lower_reflection(compilation: Compilation) -> Compilation:
    """Replaces each Reflect by A†, a phase on |0⟩, and A. The preparation A must be lowered."""
    program, available = compilation.program, compilation.target.num_qubits

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if not isinstance(operation, ops.Reflect):
            return None
        forward = gates_of(operation.preparation, "lower_reflection")
        qubits = ops.indices_of(operation.registers)
        # With the preparation undone, the workspace is as clean as scratch.
        end = program.width + len(qubits) if available is None else available
        clean = sorted(set(range(end)) - set(qubits))
        gates, pivot = zero_phase(qubits, clean, operation.angle)
        whole = (*inverse(forward), *gates, *forward)
        return [ops.Gates("reflection", whole, len(forward) + pivot)]

    return compilation.replace(program=program.rewritten(rewrite))
