"""Regroups a run around its preparation, so that neighbouring steps share their work."""

import dataclasses
import itertools
from collections.abc import Sequence

from qvcompile.ir import operations as ops
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.lower_tables import CLEAR, LOOKUP, PHASES, PREPARE, clearing
from qvcompile.passes.synthesis.gates import indices_touched, inverse


def share_preparation(compilation: Compilation) -> Compilation:
    """Rewrites A·(O·A†·Z·A)^k·clear as (A·O·A†·Z)^k·A·clear, where tables were lowered.

    A is the preparation, O the oracle and Z the phase on |0⟩. The new form has two gains. Each
    phase of O can follow the rotation that wrote its qubit, while the router still has the same
    controls nearby. And the last A can drop the look-ups that would only be cleared again.
    """
    program = compilation.program
    preparation = _leading(program.body, (PREPARE, LOOKUP))
    cleared = _leading(program.body[-2::-1], (CLEAR,))
    middle = program.body[len(preparation) : -1 - len(cleared)]
    loops = [step for step in middle if isinstance(step, ops.Repeat)]
    reflections = [loop.body[-1] for loop in loops if loop.body]
    about_start = [
        r for r in reflections if isinstance(r, ops.Reflect) and r.preparation == preparation
    ]
    is_cleared = len(cleared) == sum(piece.label == LOOKUP for piece in preparation)
    if not preparation or not is_cleared or len(about_start) != len(middle):
        return compilation
    gates = [gate for piece in preparation for gate in piece.operations] if loops else []
    undo = ops.Gates("undo preparation", tuple(inverse(gates)))
    body: list[ops.Operation] = []
    for loop, reflection in zip(loops, about_start, strict=True):
        about_zero = dataclasses.replace(reflection, preparation=())
        marking = _interlaced(preparation, loop.body[:-1])
        body.append(ops.Repeat(loop.count, (*marking, undo, about_zero)))
    last = _without_unread_lookups(preparation)
    body += [*last, *clearing([piece for piece in last if piece.label == LOOKUP]), program.body[-1]]
    return compilation.replace(program=dataclasses.replace(program, body=tuple(body)))


def _leading(operations: Sequence[ops.Operation], labels: Sequence[str]) -> tuple[ops.Gates, ...]:
    pieces = (step if isinstance(step, ops.Gates) else None for step in operations)
    taken = itertools.takewhile(lambda piece: piece is not None and piece.label in labels, pieces)
    return tuple(filter(None, taken))


def _first_touches(preparation: Sequence[ops.Gates]) -> dict[int, int]:
    """Returns the piece that writes each qubit. Later ones only read it."""
    return {
        q: index
        for index, piece in reversed(list(enumerate(preparation)))
        for q in indices_touched(piece.operations)
    }


def _interlaced(
    preparation: Sequence[ops.Gates], oracle: Sequence[ops.Operation]
) -> list[ops.Operation]:
    """Puts each diagonal piece of the oracle right after the last of its qubits is written."""
    phases = _leading(oracle, (PHASES,))
    writer = _first_touches(preparation)
    groups = [[piece] for piece in preparation]
    for piece in phases:
        last = max(writer.get(qubit, 0) for qubit in indices_touched(piece.operations))
        groups[last].append(piece)
    return [*itertools.chain.from_iterable(groups), *oracle[len(phases) :]]


def _without_unread_lookups(preparation: Sequence[ops.Gates]) -> list[ops.Gates]:
    writer = _first_touches(preparation)
    needed: set[int] = set()
    for index, piece in reversed(list(enumerate(preparation))):
        if piece.label != LOOKUP or index in needed:
            needed |= {index, *(writer[qubit] for qubit in indices_touched(piece.operations))}
    return [preparation[index] for index in sorted(needed)]
