"""Lowers a threshold oracle of parities to an accumulator that sweeps along the path qubits."""

import dataclasses
from collections.abc import Sequence
from typing import TypeGuard

from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.ir.readout import ParityReadout
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.lower_threshold import require_room
from qvcompile.passes.parity.chain_search import Brief, find_chain
from qvcompile.passes.parity.error_map import ErrorMap
from qvcompile.passes.parity.layout import Layout
from qvcompile.passes.parity.steiner import coupling_of
from qvcompile.passes.synthesis.fourier_sign import sign_of
from qvcompile.passes.synthesis.odd_sums import OddSum, odd_sum
from qvcompile.passes.synthesis.sweeps import Chain, best_itinerary
from qvcompile.targets.target import Target
from qvcompile.trellis import gf2

# What a shortcut between two places of the chain is worth, how far it may reach, and how many
# partial chains the search keeps.
_GAIN, _REACH, _WIDTH = 30.0, 5, 128
_CROWDING = (0.0, 1.0, 4.0)
# A shorter register's reflection needs no ancilla, and a layout's has one.
_FEWEST_LAID_OUT = 3


def sweep_threshold(compilation: Compilation) -> Compilation:
    """Replaces each ThresholdOracle of parities by a Fourier accumulator on scratch qubits.

    In a search of the uniform state, the wires start in the basis that the first sweep needs,
    and are laid out in one chain with the accumulator. Other programs are left to the router.
    """
    program, target = compilation.program, compilation.target
    totals = {id(step): odd_sum(step) for step in program.walk() if _is_of_parities(step)}
    # A sign on every path, or on none, is no sign at all.
    program = program.rewritten(lambda step: None if totals.get(id(step), True) else [])
    if not (bits := max((total.bits for total in totals.values() if total), default=0)):
        return compilation.replace(program=program)
    require_room(target, program.width + bits, bits)
    if len(totals) == 1 and is_uniform_search(program):
        (total,) = filter(None, totals.values())
        return _in_any_basis(compilation, total)

    def rewrite(step: ops.Operation) -> list[ops.Gates] | None:
        if (total := totals.get(id(step))) is None:
            return None
        chain = Chain(total.bits, program.width, None)
        return [_oracle(total, chain, compilation, is_start_free=False)[0]]

    return compilation.replace(program=program.rewritten(rewrite))


def is_uniform_search(program: Program) -> bool:
    """Whether threshold oracles of parities are all that tells one basis from another."""
    uniform = (ops.Superpose(program.registers[0]),)
    steps = (s for step in program.body[1:-1] for s in getattr(step, "body", [step]))
    return (
        len(program.registers) == 1
        and program.body[:1] == uniform
        and all(_is_of_parities(s) or getattr(s, "preparation", None) == uniform for s in steps)
    )


def _is_of_parities(step: ops.Operation) -> TypeGuard[ops.ThresholdOracle]:
    return isinstance(step, ops.ThresholdOracle) and not any(
        isinstance(cost, ops.TableCost) for cost in step.costs
    )


def _in_any_basis(compilation: Compilation, total: OddSum) -> Compilation:
    program = compilation.program
    chain, layout = _laid_out(total, program.width, compilation.target)
    piece, start = _oracle(total, chain, compilation, is_start_free=True)
    program = program.rewritten(lambda step: [piece] if _is_of_parities(step) else None)
    assert isinstance(program.readout, ParityReadout)
    parities = tuple(map(gf2.Span(start).express, program.readout.parities))
    readout = dataclasses.replace(program.readout, parities=parities)
    return compilation.replace(program=dataclasses.replace(program, readout=readout), layout=layout)


def _oracle(
    total: OddSum, chain: Chain, compilation: Compilation, *, is_start_free: bool
) -> tuple[ops.Gates, Sequence[int]]:
    """Returns the oracle, and the basis that it expects."""
    itinerary = best_itinerary(
        total, chain, compilation.options.effort, is_start_free=is_start_free
    )
    return ops.Gates("threshold oracle", tuple(sign_of(total, itinerary, chain))), itinerary.start


def _laid_out(total: OddSum, size: int, target: Target) -> tuple[Chain, Layout | None]:
    unplaced = Chain(total.bits, size, None)
    if target.graph is None or target.is_fully_connected or size < _FEWEST_LAID_OUT:
        return unplaced, None
    error_map, length = ErrorMap.of(target), total.bits + size
    load = 4 * total.bits * len(total.weights) / length
    briefs = (Brief(length, False, load, _GAIN, _REACH, crowding, _WIDTH) for crowding in _CROWDING)
    if not (found := next(filter(None, (find_chain(error_map, brief) for brief in briefs)), None)):
        return unplaced, None
    place = {error_map.qubits[cell]: index for index, cell in enumerate(found.cells)}
    couplers = [(place[a], place[b]) for a, b in target.graph.subgraph(place).edges]
    chain = Chain(total.bits, size, coupling_of(length, couplers))
    qubits = tuple(qubit for _, qubit in sorted(zip(chain.qubits, place, strict=True)))
    return chain, Layout(qubits, chain.among(range(total.bits, length)) or ())
