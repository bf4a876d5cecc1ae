"""A placement of path qubits and ancillas that needs no routing."""

from dataclasses import dataclass

import cirq

from qvcompile.passes.parity.steiner import Coupling


@dataclass(frozen=True)
class Layout:
    """Where each of the program's qubits sits.

    The path qubits follow a chain on which each is coupled to the next.

    Attributes:
        qubits: The device qubit of each path qubit, and then of each ancilla.
        coupling: The couplers among path qubits.
        tree: The couplers along which the reflection gathers its AND. Ancillas are its inner
            nodes. A path qubit is a leaf, or hangs on one. Without a tree, there is one ancilla
            beside the first path qubit, or none.
    """

    qubits: tuple[cirq.Qid, ...]
    coupling: Coupling
    tree: tuple[tuple[int, int], ...] = ()
