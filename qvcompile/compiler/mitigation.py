"""Changes to a finished circuit that help it through a device's noise."""

import dataclasses
from collections.abc import Collection, Iterator

import cirq
import numpy as np

from qvcompile.compiler.compiled import CompiledProgram, check_compiled
from qvcompile.errors import QVCompileError
from qvcompile.ir.readout import MEASUREMENT_KEY
from qvcompile.ir.rolled import Segment, join, split
from qvcompile.options import mitigation_methods
from qvcompile.passes.merge_rotations import merge_rotations
from qvcompile.passes.pack_moments import pack_moments
from qvcompile.passes.synthesis.gates import REST


def mitigate(compiled: CompiledProgram, methods: Collection[str]) -> CompiledProgram:
    """Returns the program as it should go to a noisy device. Verify it first.

    Args:
        compiled: A program for a device.
        methods: Any of "postselect", which measures the ancillas too and discards shots in which
            one is not 0; "cancel-phases", which undoes each coupler's calibrated phase errors
            with Z rotations, and so spoils an ideal run a little; and "decouple", which is Cirq's
            dynamical decoupling.

    Returns:
        A program with those changes, whose shots are read in the same way.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> compiled = qvcompile.compile_strategy(problem, "guided", "willow")
        >>> qvcompile.mitigate(compiled, ["cancel-phases"]).runnable
        True
    """
    check_compiled(compiled)
    if methods and compiled.target.is_clifford_t:
        raise QVCompileError("Mitigation is for noisy devices. A Clifford+T circuit takes none.")
    for method in mitigation_methods(methods):
        compiled = dataclasses.replace(_METHODS[method](compiled), source=None, lowered=None)
    return compiled


def _postselected(compiled: CompiledProgram) -> CompiledProgram:
    measured = compiled.measured_qubits
    qubits = [*measured, *sorted(compiled.rolled.all_qubits() - set(measured))]
    rolled = compiled.rolled[:-1] + cirq.Moment(cirq.measure(*qubits, key=MEASUREMENT_KEY))
    heralds = (*compiled.readout.heralds, *range(len(measured), len(qubits)))
    readout = dataclasses.replace(compiled.readout, heralds=heralds)
    return dataclasses.replace(compiled, rolled=rolled, readout=readout)


def _with_phases_cancelled(compiled: CompiledProgram) -> CompiledProgram:
    if (noise := compiled.target.noise) is None:
        raise QVCompileError(f"{compiled.target.name} has no calibrated phase errors to cancel.")
    errors: dict[object, cirq.Gate] = {
        (key.gate_type, key.qubits): gate for key, gate in noise.fsim_errors.items()
    }

    def corrected(operation: cirq.Operation) -> Iterator[cirq.Operation]:
        yield operation
        if (error := errors.get((type(operation.gate), operation.qubits))) is not None:
            # Each qubit's phase, averaged over the other's two values.
            (a, b), (c, d) = np.angle(cirq.unitary(error).diagonal()).reshape(2, 2).tolist()
            for qubit, turn in zip(operation.qubits, (c - a + d - b, b - a + d - c), strict=True):
                yield cirq.Z(qubit) ** (-turn / 2 / np.pi)

    segments = (
        Segment([new for op in part.operations for new in corrected(op)], part.repetitions)
        for part in split(_with_rests_tagged(compiled.rolled))
    )
    return dataclasses.replace(compiled, rolled=pack_moments(merge_rotations(join(segments))))


def _with_rests_tagged(circuit: cirq.Circuit) -> cirq.Circuit:
    """Tags the one-qubit gates that were packed early on purpose, so that they stay early."""

    def tagged(moment: cirq.Moment, following: cirq.Moment) -> cirq.Moment:
        return cirq.Moment.from_ops(
            *(
                op.with_tags(REST)
                if len(op.qubits) == 1 and not following.operates_on(op.qubits)
                else op
                for op in moment
            )
        )

    return cirq.Circuit.from_moments(*map(tagged, circuit, circuit.moments[1:]), circuit[-1])


def _decoupled(compiled: CompiledProgram) -> CompiledProgram:
    def priced(operation: cirq.Operation) -> cirq.Operation:
        """Google's noise model charges nothing for a plain X."""
        if len(operation.qubits) > 1 or cirq.is_measurement(operation):
            return operation
        return cirq.PhasedXZGate.from_matrix(cirq.unitary(operation)).on(*operation.qubits)

    moments = (cirq.Moment(map(priced, m)) for m in cirq.add_dynamical_decoupling(compiled.circuit))
    return dataclasses.replace(compiled, rolled=cirq.Circuit.from_moments(*moments))


_METHODS = {
    "cancel-phases": _with_phases_cancelled,
    "postselect": _postselected,
    "decouple": _decoupled,
}
