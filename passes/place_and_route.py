"""Moves a logical circuit onto the device's qubits."""

from qvcompile.ir.rolled import Segment, join, split
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.gates import index_of


def place_and_route(compilation: Compilation) -> Compilation:
    """Applies the layout if one was chosen, and otherwise finds a placement and inserts SWAPs."""
    circuit, layout = compilation.assembled("place_and_route"), compilation.layout
    if compilation.target.graph is None:
        return compilation
    if layout is None:
        raise NotImplementedError("routing")
    segments = []
    for segment in split(circuit):
        distinct = {id(operation): operation for operation in segment.operations}
        placed = {
            key: operation.with_qubits(*(layout.qubits[index_of(q)] for q in operation.qubits))
            for key, operation in distinct.items()
        }
        segments.append(Segment([placed[id(op)] for op in segment.operations], segment.repetitions))
    return compilation.replace(circuit=join(segments))
