"""Lowers a threshold oracle of parities to an accumulator that sweeps along the path qubits."""

import dataclasses
from collections.abc import Sequence
from typing import TypeGuard

from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.ir.readout import ParityReadout
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.lower_threshold import THRESHOLD, require_room
from qvcompile.passes.parity.steiner import coupling_among
from qvcompile.passes.synthesis.fourier_sign import sign_of
from qvcompile.passes.synthesis.odd_sums import odd_sum
from qvcompile.passes.synthesis.sweeps import Chain, best_itinerary
from qvcompile.trellis import gf2


def sweep_threshold(compilation: Compilation) -> Compilation:
    """Replaces each ThresholdOracle of parities by a Fourier accumulator on scratch qubits.

    On a layout its gates keep to the couplers. In a search of the uniform state, the wires start
    in the basis that the first sweep needs, and the readout undoes that.
    """
    program, layout, target = compilation.program, compilation.layout, compilation.target
    is_start_free = isinstance(program.body[0], ops.Superpose) and bool(searched_oracle(program))
    starts: list[Sequence[int]] = []

    def rewrite(step: ops.Operation) -> list[ops.Gates] | None:
        if not _is_of_parities(step):
            return None
        if (total := odd_sum(step)) is None or not total.weights:
            return []  # It marks every path or none, which is only a global phase.
        require_room(target, program.width + total.bits, total.bits)
        chain = Chain(total.bits, program.width, None)
        if layout is not None:
            row = [layout.qubits[qubit] for qubit in chain.qubits]
            chain = dataclasses.replace(chain, coupling=coupling_among(row, target.graph))
        effort = compilation.options.effort
        itinerary = best_itinerary(total, chain, effort, is_start_free=is_start_free)
        starts.append(itinerary.start)
        return [ops.Gates(THRESHOLD, tuple(sign_of(total, itinerary, chain)))]

    lowered = program.rewritten(rewrite)
    if starts and isinstance(program.readout, ParityReadout):
        parities = map(gf2.Span(starts[0]).express, program.readout.parities)
        lowered = dataclasses.replace(lowered, readout=ParityReadout(tuple(parities)))
    return compilation.replace(program=lowered)


def searched_oracle(program: Program) -> ops.ThresholdOracle | None:
    """Returns the oracle of a program that is one search of one register, by a cost of parities."""
    match program.body:
        case (first, ops.Repeat(_, (oracle, ops.Reflect() as reflection)), ops.Measure()):
            is_plain = len(program.registers) == 1 and reflection.preparation == (first,)
            return oracle if is_plain and _is_of_parities(oracle) else None
    return None


def _is_of_parities(step: ops.Operation) -> TypeGuard[ops.ThresholdOracle]:
    return isinstance(step, ops.ThresholdOracle) and not any(
        isinstance(cost, ops.TableCost) for cost in step.costs
    )
