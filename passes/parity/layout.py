"""Placements of path qubits and ancillas along a chain, which need no routing."""

from dataclasses import dataclass

import cirq

from qvcompile.passes.parity.chain_search import Brief, fitting_chain
from qvcompile.passes.parity.error_map import ErrorMap
from qvcompile.passes.parity.steiner import Coupling, coupling_among
from qvcompile.targets.target import Target

# What a shortcut between two places of a compact chain is worth, how far it may reach, and how many
# partial chains the search keeps.
_GAIN, _REACH, _WIDTH = 30.0, 5, 128


@dataclass(frozen=True)
class Layout:
    """Where each of the program's qubits sits.

    The path qubits follow a chain on which each is coupled to the next.

    Attributes:
        qubits: The device qubit of each path qubit, and then of each ancilla.
        coupling: The couplers among path qubits.
        tree: The couplers along which the reflection computes its AND. Ancillas are its inner
            nodes. A path qubit is a leaf, or *hangs* on a leaf: it reaches the tree only through
            that neighbour. Without a tree, there is one ancilla beside the first path qubit, or
            none.
    """

    qubits: tuple[cirq.Qid, ...]
    coupling: Coupling
    tree: tuple[tuple[int, int], ...] = ()


def chain_layouts(
    target: Target, brief: Brief, *, scratch: int = 0, is_packed: bool = False
) -> list[Layout]:
    """Returns the best chain on the device, both ways round, or nothing if there is none.

    Args:
        target: The device.
        brief: The chain to look for.
        scratch: How many of its first places hold ancillas. The first ancilla is beside the first
            path qubit.
        is_packed: Whether to fold the chain as tightly as possible.
    """
    if target.graph is None or brief.length > len(target.graph):
        return []
    error_map, layouts = ErrorMap.of(target), []
    if chain := fitting_chain(error_map, brief, is_packed=is_packed):
        for row in (chain.cells, chain.cells[::-1]):
            cells = [*row[scratch:], *reversed(row[:scratch]), *chain.ancillas]
            qubits = tuple(error_map.qubits[cell] for cell in cells)
            tree = tuple((cells.index(a), cells.index(b)) for a, b in chain.edges)
            coupling = coupling_among(qubits[: len(row) - scratch], target.graph)
            layouts.append(Layout(qubits, coupling, tree))
    return layouts


def compact_layouts(target: Target, size: int, scratch: int, gates: int) -> list[Layout]:
    """Returns chains of `scratch` ancillas and `size` path qubits, for about so many gates."""
    brief = Brief(size + scratch, False, gates / (size + scratch), _GAIN, _REACH, _WIDTH)
    return [] if target.is_fully_connected else chain_layouts(target, brief, scratch=scratch)
