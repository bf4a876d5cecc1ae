"""A flat circuit in Cirq's JSON form."""

import functools
import json
from typing import Any

import cirq


def circuit_document(circuit: cirq.Circuit) -> dict[str, Any]:
    """Returns what `cirq.to_json` writes, converting each distinct operation only once."""

    @functools.cache
    def operation_data(operation: cirq.Operation) -> Any:
        return json.loads(cirq.to_json(operation, indent=None))

    distinct = {id(moment): moment for moment in circuit}
    converted = {
        key: {"cirq_type": "Moment", "operations": [operation_data(op) for op in moment]}
        for key, moment in distinct.items()
    }
    return {"cirq_type": "Circuit", "moments": [converted[id(moment)] for moment in circuit]}
