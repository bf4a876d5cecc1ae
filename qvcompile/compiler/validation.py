"""Checks a circuit against a user's `cirq.Device`, which may have rules beyond its couplers."""

import cirq

from qvcompile.errors import QVCompileError
from qvcompile.ir.rolled import from_runs, moment_runs
from qvcompile.targets.gatesets import NATIVE_GATES, accepts


def validated(circuit: cirq.Circuit, device: cirq.Device) -> cirq.Circuit:
    """Returns the rolled circuit with each native gate the way round that its coupler takes.

    Raises:
        QVCompileError: If the device refuses a gate or a moment all the same.
    """

    def oriented(operation: cirq.Operation) -> cirq.Operation:
        is_symmetric = len(operation.qubits) == 2 and operation.gate in NATIVE_GATES.values()
        if is_symmetric and not accepts(device, operation):
            return operation.with_qubits(*reversed(operation.qubits))
        return operation

    def checked(moment: cirq.Moment) -> cirq.Moment:
        moment = cirq.Moment.from_ops(*map(oriented, moment))
        try:
            device.validate_moment(moment)
        except ValueError as error:
            raise QVCompileError(
                f"{type(device).__name__} refuses the circuit: {error} Pass its "
                "metadata.nx_graph as the device, and convert the result to its own gates."
            ) from None
        return moment

    runs = moment_runs(circuit)
    distinct = {id(moment): moment for moments, _ in runs for moment in moments}
    new = {key: checked(moment) for key, moment in distinct.items()}
    return from_runs(([new[id(moment)] for moment in moments], times) for moments, times in runs)
