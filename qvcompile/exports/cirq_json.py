"""A flat circuit in Cirq's JSON form."""

import functools
import json
from collections.abc import Mapping
from typing import Any

import cirq


def circuit_document(circuit: cirq.Circuit) -> dict[str, Any]:
    """Returns what `cirq.to_json` writes, converting each distinct operation only once."""

    # A symmetric gate equals its mirror image, so the qubits' order is part of the key.
    @functools.cache
    def operation_data(operation: cirq.Operation, _qubits: tuple[cirq.Qid, ...]) -> Any:
        return json.loads(cirq.to_json(operation, indent=None))

    distinct = {id(moment): moment for moment in circuit}
    converted = {
        key: {"cirq_type": "Moment", "operations": [operation_data(op, op.qubits) for op in moment]}
        for key, moment in distinct.items()
    }
    return {"cirq_type": "Circuit", "moments": [converted[id(moment)] for moment in circuit]}


def holds_circuit(document: Mapping[str, Any], circuit: cirq.Circuit) -> bool:
    """Whether a document is that circuit's. A native gate may face either way."""

    def undirected(operation: Any) -> Any:
        qubits = operation.get("qubits", ())
        if len(qubits) != 2 or operation["gate"]["cirq_type"] == "MeasurementGate":
            return operation
        return operation | {"qubits": sorted(qubits, key=lambda qubit: sorted(qubit.items()))}

    def moments(of: Mapping[str, Any]) -> list[list[Any]]:
        return [list(map(undirected, moment["operations"])) for moment in of["moments"]]

    return moments(document) == moments(circuit_document(circuit))
