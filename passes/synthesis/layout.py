"""A placement of path qubits and ancillas that needs no routing."""

from dataclasses import dataclass

import cirq


@dataclass(frozen=True)
class Layout:
    """Where each of the program's qubits sits."""

    qubits: tuple[cirq.Qid, ...]
