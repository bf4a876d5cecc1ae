"""Lowers the reflection about the prepared state onto the couplers of a layout."""

import dataclasses
import functools
from collections.abc import Sequence

from qvcompile.ir import operations as ops
from qvcompile.passes.assemble import gates_of
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.parity.and_tree import gathering
from qvcompile.passes.parity.network import finish_times
from qvcompile.passes.synthesis.gates import inverse, pairs_of
from qvcompile.passes.synthesis.zero_phase import all_ones_phase


def reflect_on_layout(compilation: Compilation) -> Compilation:
    """Replaces each Reflect by ANDs along the layout's ancillas. Without a layout it does nothing.

    The ANDs meet where the oracle before them ends, so the two overlap in time.
    """
    layout, program = compilation.layout, compilation.program
    if layout is None:
        return compilation
    undoing = inverse(gates_of(program.body[:1], "reflect_on_layout"))

    @functools.cache
    def reflection(ready: tuple[int, ...], angle: float) -> ops.Gates:
        gather, centre = gathering(layout, ready, compilation.target.gateset)
        there = [*undoing, *gather]
        gates = (*there, *all_ones_phase(centre, angle), *inverse(there))
        return ops.Gates("reflection", gates, len(there))

    def lowered(operations: Sequence[ops.Operation]) -> tuple[ops.Operation, ...]:
        done: list[ops.Operation] = []
        for operation in operations:
            if isinstance(operation, ops.Repeat):
                operation = ops.Repeat(operation.count, lowered(operation.body))
            elif isinstance(operation, ops.Reflect):
                operation = reflection(_ready_times(done[-1:], program.width), operation.angle)
            done.append(operation)
        return tuple(done)

    return compilation.replace(program=dataclasses.replace(program, body=lowered(program.body)))


def _ready_times(operations: Sequence[ops.Operation], size: int) -> tuple[int, ...]:
    """Returns the layer of each path qubit's last two-qubit gate."""
    gates = (gate for p in operations if isinstance(p, ops.Gates) for gate in p.operations)
    times = finish_times(pairs_of(gates))
    return tuple(times[wire] for wire in range(size))
