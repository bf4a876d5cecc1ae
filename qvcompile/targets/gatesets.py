"""The two-qubit gates that Google's devices run, and the gates of an error-corrected machine."""

import cirq
import cirq_google

NATIVE_GATES: dict[str, cirq.Gate] = {
    "cz": cirq.CZ,
    "sycamore": cirq_google.SYC,
    "sqrt-iswap": cirq.SQRT_ISWAP,
}

# The gates of a Clifford+T circuit, with their names in OpenQASM.
CLIFFORD_T_GATES: dict[cirq.Gate, str] = {
    cirq.X: "x",
    cirq.Z: "z",
    cirq.H: "h",
    cirq.S: "s",
    cirq.S**-1: "sdg",
    cirq.T: "t",
    cirq.T**-1: "tdg",
    cirq.CNOT: "cx",
    cirq.CZ: "cz",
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
