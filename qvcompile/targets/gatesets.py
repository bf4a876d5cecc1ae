"""The two-qubit gates that Google's devices run."""

import cirq
import cirq_google

NATIVE_GATES: dict[str, cirq.Gate] = {
    "cz": cirq.CZ,
    "sycamore": cirq_google.SYC,
    "sqrt-iswap": cirq.SQRT_ISWAP,
}

# Native gates for one CNOT, and for two CNOTs that face each other on one pair of qubits.
CNOT_COST = {"cz": 1, "sycamore": 2, "sqrt-iswap": 2}
DOUBLE_CNOT_COST = {"cz": 2, "sycamore": 3, "sqrt-iswap": 2}


def accepts(device: cirq.Device, operation: cirq.Operation) -> bool:
    """Whether the device validates the operation."""
    try:
        device.validate_operation(operation)
    except ValueError:
        return False
    return True
