"""Lowers guided loading together with its rounds of the phase oracle and the local reflection."""

import dataclasses
import math
import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qvcompile.ir import operations as ops
from qvcompile.ir.readout import ParityReadout
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.guided.network import (
    Network,
    gate_pairs,
    held_and_shown,
    plain_network,
    with_shown,
)
from qvcompile.passes.guided.placement import best_placement, strip_shapes
from qvcompile.passes.guided.rounds import Rounds
from qvcompile.passes.guided.search import Terms, searched_network
from qvcompile.passes.lower_draws import beam_width, chain_candidates, drawn_controls
from qvcompile.passes.parity.layout import Layout
from qvcompile.passes.parity.network import finish_times
from qvcompile.passes.parity.steiner import Coupling, line_coupling
from qvcompile.trellis import gf2
from qvcompile.trellis.linear_form import merged_parities

# On a noisy device, how many gates one term of the oracle is worth. A term is *seen* if it has
# already guided a draw, and then it adds little. Most of the gain comes from the unseen terms,
# which are those of the frame's tail. Without a tail, the seen terms are all there is.
_UNSEEN_WORTH, _SEEN_WORTH, _SEEN_WORTH_WITHOUT_TAIL = 5.0, 0.6, 3.0
# A layer of depth, in which all qubits idle, harms about as much as one gate.
_LAYER_PRICE = 1.0
# The width of the beam that screens the shapes. The final search is _WIDER times as wide as that
# for plain loading.
_SCREENING_WIDTH, _WIDER = 24, 3
# Longer frames are laid only on chains, which find their way round a device's edge.
_LONGEST_STRIP = 32
# A run of one round holds the network so many times.
_COPIES = 3


class _Found(NamedTuple):
    """A network on a shape. Its price, in gates, includes the worth of the terms that it `lost`."""

    price: float
    lost: float
    network: Network
    shape: Coupling | None


def lower_rounds(compilation: Compilation) -> Compilation:
    """Replaces a run with local reflections by gates, and places them on the device.

    On a calibrated device the oracle leaves out each term whose gates would lose more to noise
    than its phase can win. That is safe, since each shot's cost is checked classically.
    """
    program, found = compilation.program, list(_rounds_of(compilation.program.body))
    if not found:
        return compilation
    compilation.target.require(program.width)
    loading, first = program.body[0], program.width - (found[0][2].local_bits or 0)
    assert isinstance(loading, ops.DrawParities) and isinstance(program.readout, ParityReadout)
    drawn = gf2.Span(draw.parity for draw in loading.draws)
    (cost,) = found[0][1].costs
    assert isinstance(cost, ops.ParityCost)
    # Terms that happen to cancel stay, so that every word has the same network and readout.
    merged = merged_parities((drawn.express(p), weight) for p, weight in cost.terms if weight != 0)
    # Drop the terms that depend only on draws which are not reflected. Their phases never
    # interfere.
    weights = {mask: weight for mask, weight in merged.items() if mask >> first}
    terms = _worths(list(weights), loading.draws, is_noisy=compilation.target.is_calibrated)
    network, layout = _best_network(loading.draws, terms, compilation)
    rounds = Rounds(network, loading.draws, first)
    body = rounds.body(weights, [(n, oracle.omega, mirror.angle) for n, oracle, mirror in found])
    wires = gf2.Span(gf2.combine(mask, drawn.basis) for mask in rounds.measured)
    readout = ParityReadout(tuple(map(wires.express, program.readout.parities)))
    dropped = sorted(weights.keys() - held_and_shown(network)[1])
    return compilation.replace(
        program=dataclasses.replace(program, body=(*body, program.body[-1]), readout=readout),
        layout=layout,
        dropped_terms=tuple(gf2.combine(mask, drawn.basis) for mask in dropped),
    )


def _rounds_of(body: Sequence[ops.Operation]) -> Iterator[tuple[int, ops.PhaseOracle, ops.Reflect]]:
    for step in body:
        match step:
            case ops.Repeat(count, (ops.PhaseOracle() as oracle, ops.Reflect() as reflection)):
                yield from [(count, oracle, reflection)] if reflection.local_bits else ()


def _worths(masks: Sequence[int], draws: Sequence[ops.Draw], *, is_noisy: bool) -> Terms:
    """Returns each term's worth in gates. A term is seen if it is a draw plus some controls."""
    if not is_noisy:
        return tuple((mask, math.inf) for mask in masks)
    seen = {
        1 << wire ^ gf2.combine(subset, controls)
        for wire, controls in enumerate(drawn_controls(draws))
        for subset in range(1 << len(controls))
    }
    own = _SEEN_WORTH_WITHOUT_TAIL if seen.issuperset(masks) else _SEEN_WORTH
    return tuple((mask, own if mask in seen else _UNSEEN_WORTH) for mask in masks)


def _best_network(
    draws: Sequence[ops.Draw], terms: Terms, compilation: Compilation
) -> tuple[Network, Layout | None]:
    """Screens many shapes with a narrow beam, searches the best in full, and places those."""
    target, effort, size = compilation.target, compilation.options.effort, len(draws)
    controls, width = drawn_controls(draws), _WIDER * beam_width(draws, effort)
    chains = {layout.coupling: layout for layout in chain_candidates(target, size)}
    shapes: list[Coupling | None] = [*chains] or [line_coupling(size)]
    if target.is_fully_connected:
        shapes = [None]
    elif effort and size <= _LONGEST_STRIP:
        shapes = list(dict.fromkeys([*shapes, *strip_shapes(size)]))

    def searched(shape: Coupling | None, beam: int) -> _Found:
        if (network := searched_network(controls, shape, beam, terms, _LAYER_PRICE)) is None:
            return _Found(math.inf, math.inf, (), ())
        pairs, shown = gate_pairs(network), held_and_shown(network)[1]
        lost = sum(worth for mask, worth in terms if mask not in shown)
        return _Found(len(pairs) + _LAYER_PRICE * _depth(pairs) + lost, lost, network, shape)

    price, narrow = operator.attrgetter("price"), min(width, _SCREENING_WIDTH)
    screened = sorted((searched(shape, narrow) for shape in shapes), key=price)
    screened = [found for found in screened if found.network]
    finalists = (searched(found.shape, width) for found in screened[: 4 * effort + 2])
    ranked = sorted([*(found for found in finalists if found.network), *screened], key=price)
    if ranked and target.is_fully_connected:
        return ranked[0].network, None
    placed: list[tuple[float, Network, Layout | None]] = []
    for _, lost, network, shape in ranked:
        assert shape is not None
        pairs = gate_pairs(network)
        if best := best_placement(target, shape, _COPIES * pairs, _COPIES * _depth(pairs)):
            placed.append((best[0] + _COPIES * lost, network, best[1]))
        elif shape in chains and not placed:
            return network, chains[shape]
        if len(placed) > 2 * effort + 3:
            break
    if placed:
        return min(placed, key=lambda each: each[0])[1:]
    # The router takes over.
    return with_shown(plain_network(draws), [mask for mask, _ in terms]), None


def _depth(pairs: Sequence[tuple[int, int]]) -> int:
    return max(finish_times(pairs).values(), default=0)
