"""Lowers a linear code's guided preparation, on a chain of qubits that it places itself."""

import dataclasses
from collections.abc import Iterator, Sequence

from qvcompile.ir import operations as ops
from qvcompile.ir.readout import ParityReadout
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.guided.network import (
    Network,
    final_parities,
    gate_pairs,
    network_gates,
    plain_network,
)
from qvcompile.passes.guided.search import Controls, searched_network
from qvcompile.passes.parity.chain_search import Brief
from qvcompile.passes.parity.layout import Layout, chain_layouts
from qvcompile.passes.parity.steiner import line_coupling
from qvcompile.targets.target import Target
from qvcompile.trellis import gf2

GUIDED = "guided preparation"

# The beam's width by effort. Frames with more taps than this in all get a narrower one.
_WIDTH, _FULL_WIDTH_TAPS = (12, 160, 600, 2000), 400
# How far shortcuts may reach, for chains two, three and four qubits thick.
_REACHES = (3, 5, 7)
# How heavily a coupler is used, and the gates that a shortcut saves.
_LOAD, _GAIN, _CHAINS_KEPT = 4.0, 3.0, 96


def lower_draws(compilation: Compilation) -> Compilation:
    """Replaces DrawParities by a network, and writes costs and readout in the basis that it leaves.

    If a layout was already chosen for an oracle, the network uses it. If the program has no oracle,
    the chain that is found here becomes the layout.
    """
    program = compilation.program
    if not isinstance(first := program.body[0], ops.DrawParities):
        return compilation
    compilation.target.require(program.width)
    network, layout = _best_network(first.draws, compilation)
    wires = gf2.Span(final_parities(network, first.draws))
    preparation = ops.Gates(GUIDED, tuple(network_gates(network, first.draws)))

    def in_wires(cost: ops.Cost) -> ops.Cost:
        assert isinstance(cost, ops.ParityCost), "find_parities comes first"
        return ops.ParityCost(cost.register, tuple((wires.express(m), w) for m, w in cost.terms))

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if isinstance(operation, ops.PhaseOracle | ops.ThresholdOracle):
            return [dataclasses.replace(operation, costs=tuple(map(in_wires, operation.costs)))]
        return [preparation] if isinstance(operation, ops.DrawParities) else None

    assert isinstance(program.readout, ParityReadout)
    readout = ParityReadout(tuple(map(wires.express, program.readout.parities)))
    program = dataclasses.replace(program.rewritten(rewrite), readout=readout)
    is_placed = compilation.layout is not None or len(program.body) == 2
    return compilation.replace(program=program, layout=layout if is_placed else None)


def _best_network(
    draws: Sequence[ops.Draw], compilation: Compilation
) -> tuple[Network, Layout | None]:
    """Screens the chains with a narrow beam, and searches the best in full."""
    target, effort, given = compilation.target, compilation.options.effort, compilation.layout
    controls, width = drawn_controls(draws), beam_width(draws, effort)
    layouts: list[Layout | None] = (
        [given] if given else [*chain_candidates(target, len(draws))] or [None]
    )
    unplaced = None if target.is_fully_connected else line_coupling(len(draws))

    def searched(layout: Layout | None, width: int) -> tuple[Network, Layout | None]:
        network = searched_network(controls, layout.coupling if layout else unplaced, width)
        return (plain_network(draws), None) if network is None else (network, layout)

    def price(found: tuple[Network, Layout | None]) -> tuple[bool, int]:
        return found[1] is None, len(gate_pairs(found[0]))

    screened = sorted((searched(layout, min(width, _WIDTH[0])) for layout in layouts), key=price)
    return min([screened[0], *(searched(s[1], width) for s in screened[: effort + 1])], key=price)


def drawn_controls(draws: Sequence[ops.Draw]) -> Controls:
    """Returns each draw's controls as masks over the draws before it."""
    drawn = gf2.Span(draw.parity for draw in draws)
    return tuple(tuple(map(drawn.express, draw.controls)) for draw in draws)


def beam_width(draws: Sequence[ops.Draw], effort: int) -> int:
    """Returns how many states the search for a network can afford to keep."""
    taps = sum(control.bit_count() << len(d.controls) for d in draws for control in d.controls)
    return max(_WIDTH[effort] * _FULL_WIDTH_TAPS // max(taps, _FULL_WIDTH_TAPS), 2)


def chain_candidates(target: Target, size: int) -> Iterator[Layout]:
    """Yields the device's best chain of each thickness."""
    for reach in _REACHES if size == 1 or not target.is_fully_connected else ():
        yield from chain_layouts(target, Brief(size, False, _LOAD, _GAIN, reach, _CHAINS_KEPT))[:1]
