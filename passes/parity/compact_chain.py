"""Layouts with no bus: scratch qubits and then path qubits, in one chain that is folded tightly."""

from collections.abc import Sequence

import cirq

from qvcompile.passes.parity.chain_search import Brief, fitting_chain
from qvcompile.passes.parity.error_map import ErrorMap
from qvcompile.passes.parity.layout import Layout
from qvcompile.passes.parity.steiner import coupling_among
from qvcompile.targets.target import Target

# What a shortcut between two places of the chain is worth, how far it may reach, and how many
# partial chains the search keeps.
_GAIN, _REACH, _WIDTH = 30.0, 5, 128


def compact_layouts(target: Target, size: int, scratch: int, gates: int) -> list[Layout]:
    """Returns a chain both ways round, or nothing if the device has none or needs none.

    Args:
        target: The device.
        size: The number of path qubits.
        scratch: The number of others. The first of them is beside the first path qubit.
        gates: About how many two-qubit gates the chain will carry.
    """
    graph, length = target.graph, size + scratch
    if graph is None or target.is_fully_connected or length > len(graph):
        return []

    def layout(row: Sequence[cirq.Qid]) -> Layout:
        path = row[scratch:]
        return Layout((*path, *reversed(row[:scratch])), coupling_among(path, graph))

    error_map = ErrorMap.of(target)
    brief = Brief(length, False, gates / length, _GAIN, _REACH, 0.0, _WIDTH)
    if (chain := fitting_chain(error_map, brief)) is None:
        return []
    row = [error_map.qubits[cell] for cell in chain.cells]
    return [layout(row), layout(row[::-1])]
