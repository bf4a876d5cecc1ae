"""Opens a user's calibration without letting the file choose what code runs."""

import json
import os
from typing import TYPE_CHECKING, Any

from qvcompile.errors import QVCompileError
from qvcompile.files.formats.document import read_document

if TYPE_CHECKING:
    import cirq_google

# cirq.read_json calls whatever constructor a file names, so only these are offered to it.
_TYPES = {
    "Calibration",
    "GoogleNoiseProperties",
    "GridQubit",
    "LineQubit",
    "NamedQubit",
    "OpIdentifier",
    "PhasedFSimGate",
}
_GATE_TYPES = {
    "CZPowGate",
    "FSimGate",
    "HPowGate",
    "ISwapPowGate",
    "MeasurementGate",
    "PhasedXPowGate",
    "PhasedXZGate",
    "ResetChannel",
    "SycamoreGate",
    "WaitGate",
    "XPowGate",
    "YPowGate",
    "ZPowGate",
}


def load_calibration(
    path: str | os.PathLike[str],
) -> "cirq_google.Calibration | cirq_google.GoogleNoiseProperties":
    """Reads a Calibration or GoogleNoiseProperties that `cirq.to_json` wrote."""
    return calibration_from_dict(read_document(path), str(path))


def calibration_from_dict(
    document: dict[str, Any], name: str
) -> "cirq_google.Calibration | cirq_google.GoogleNoiseProperties":
    """Builds a calibration from its parsed JSON. Errors call it `name`."""
    refusal = f"{name} is not a cirq_google.Calibration or GoogleNoiseProperties from cirq.to_json"
    if document.get("cirq_type") not in ("Calibration", "GoogleNoiseProperties"):
        raise QVCompileError(f"{refusal}.")

    import cirq
    import cirq_google

    def resolve(cirq_type: str) -> Any:
        if cirq_type not in _TYPES | _GATE_TYPES:
            return None
        return cirq.protocols.json_serialization.factory_from_json(cirq_type)

    try:
        found = cirq.read_json(json_text=json.dumps(document), resolvers=[resolve])
    except Exception as error:  # Cirq's and protobuf's constructors raise many kinds.
        raise QVCompileError(f"{refusal}: {error}") from None
    assert isinstance(found, cirq_google.Calibration | cirq_google.GoogleNoiseProperties)
    return found
