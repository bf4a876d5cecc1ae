"""Lowers a program for Clifford+T, by the constructions that logical estimates count."""

import dataclasses

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.passes.assemble import gates_of
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.gates import inverse, phase

PREPARATION, ORACLE, UNDOING, ON_ZERO = "preparation", "oracle", "undoing", "phase on zero"

# Adding up a phase oracle's parities into a count (Hamming-weight phasing) saves T gates, but takes
# two ancillas for each parity. A frame small enough to simulate would then be too wide, so it gets
# this only at a high effort.
_MOST_SIMULATED_PATH_QUBITS, _COUNTING_EFFORT = 12, 2
# About the two-qubit gates that one branch of a table takes, in its AND and its draw.
_GATES_PER_BRANCH = 10


def lower_by_bloqs(compilation: Compilation) -> Compilation:
    """Replaces every operation by Clifford gates, T gates and Z powers, if the target wants that.

    Oracles use adders, look-ups and ANDs. They take more CNOTs than a device's passes would spend,
    but far fewer rotations.
    """
    if not compilation.target.is_clifford_t:
        return compilation
    _check_size(compilation.program)
    # Qualtran takes seconds to import.
    from qvcompile.estimates.bloqs.core.style import Style
    from qvcompile.estimates.bloqs.from_ir import Converter
    from qvcompile.estimates.bloqs.parts.draws import drawn_qubits
    from qvcompile.passes.clifford_t.writer import GateWriter

    program, effort = compilation.program, compilation.options.effort
    is_counted = program.width > _MOST_SIMULATED_PATH_QUBITS or effort >= _COUNTING_EFFORT
    # Cheap words keep only a draw's probabilities. A local reflection also depends on the rotation
    # that makes the draw, so it cannot use them.
    is_local = any(isinstance(step, ops.Reflect) and step.local_bits for step in program.walk())
    style = Style(compilation.options.lowering == "paper", is_counted, cheap_angles=not is_local)

    def lowered(label: str, operation: ops.Operation) -> ops.Gates:
        writer, stage = GateWriter(program.width), Converter(program.width, style).stage
        writer.add(stage(label, [operation]), qubits=range(program.width))
        return ops.Gates(label, tuple(writer.gates))

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if isinstance(operation, ops.Repeat | ops.Measure | ops.Gates):
            return None
        if isinstance(operation, ops.PhaseOracle | ops.ThresholdOracle):
            return [lowered(ORACLE, operation)]
        if not isinstance(operation, ops.Reflect):
            return [lowered(PREPARATION, operation)]
        undoing = tuple(inverse(gates_of(operation.preparation, "lower_by_bloqs")))
        if operation.local_bits and isinstance(loading := program.body[0], ops.DrawParities):
            reflected = drawn_qubits(loading.draws)[-operation.local_bits :]
            on_zero = ops.Gates(ON_ZERO, tuple(phase(q, -operation.angle) for q in reflected))
        else:
            on_zero = lowered(ON_ZERO, dataclasses.replace(operation, preparation=()))
        return [ops.Gates(UNDOING, undoing), on_zero, *operation.preparation]

    return compilation.replace(program=program.rewritten(rewrite))


def _check_size(program: Program) -> None:
    prepared = (step for step in program.walk() if isinstance(step, ops.Prepare))
    gates = _GATES_PER_BRANCH * sum(len(row) for step in prepared for _, row in step.rows)
    if gates > limits.MAX_LOWERED_GATES:
        raise LimitError(
            f"The tables would take about {gates:,} two-qubit gates; the limit is "
            f"{limits.MAX_LOWERED_GATES:,}. Use a shorter frame, or a logical estimate."
        )
