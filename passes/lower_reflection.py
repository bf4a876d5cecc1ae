"""Lowers the reflection about the prepared state."""

from qvcompile import limits
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.passes.assemble import gates_of
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.parity.recognition import MOST_QUBITS_WITHOUT_ANCILLAS
from qvcompile.passes.synthesis.gates import indices_touched, inverse
from qvcompile.passes.synthesis.zero_phase import zero_phase


def lower_reflection(compilation: Compilation) -> Compilation:
    """Replaces each Reflect by A†, a phase on |0⟩, and A. The preparation A must be lowered."""
    program, is_routed = compilation.program, not compilation.target.is_fully_connected
    if not any(isinstance(operation, ops.Reflect) for operation in program.walk()):
        return compilation
    compilation.target.require(fewest_qubits(program))
    in_use = qubits_in_use(program)

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if not isinstance(operation, ops.Reflect):
            return None
        forward = gates_of(operation.preparation, "lower_reflection")
        qubits = ops.indices_of(operation.registers)
        # With the preparation undone, the workspace is as clean as scratch.
        clean = sorted(set(range(in_use)) - set(qubits))
        is_shallow = not is_routed and _is_one_layer(operation)
        end = in_use + max(_ancillas_wanted(len(qubits), is_shallow) - len(clean), 0)
        clean += range(in_use, min(end, compilation.target.num_qubits or end))
        # The router can bridge CNOTs and merge them with SWAPs, so it does better with those.
        spare, gateset = (clean[:1], "cz") if is_routed else (clean, compilation.target.gateset)
        gates, pivot = zero_phase(qubits, spare, operation.angle, gateset)
        whole = (*inverse(forward), *gates, *forward)
        return [ops.Gates("reflection", whole, len(forward) + pivot if is_shallow else None)]

    return compilation.replace(program=program.rewritten(rewrite))


def fewest_qubits(program: Program) -> int:
    """Counts the registers, and the one ancilla that a reflection of many qubits must have."""
    reflections = (step for step in program.walk() if isinstance(step, ops.Reflect))
    widest = max((len(ops.indices_of(step.registers)) for step in reflections), default=0)
    return max(program.width, widest + (widest > limits.MAX_QUBITS_WITHOUT_ANCILLA))


def qubits_in_use(program: Program) -> int:
    """Counts the registers, and the scratch qubits of what is lowered so far."""
    pieces = {id(step): step for step in program.walk() if isinstance(step, ops.Gates)}
    touched = indices_touched(gate for piece in pieces.values() for gate in piece.operations)
    return max(program.width, max(touched, default=-1) + 1)


def _is_one_layer(reflection: ops.Reflect) -> bool:
    return [type(step) for step in reflection.preparation] == [ops.Superpose]


def _ancillas_wanted(size: int, is_shallow: bool) -> int:
    """One ancilla gives the fewest gates. More only lower the depth of a shallow circuit."""
    return size if is_shallow else int(size > MOST_QUBITS_WITHOUT_ANCILLAS)
