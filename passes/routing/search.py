"""Routes a circuit's segments, trying as many regions and placements as the effort allows."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from qvcompile.passes.compilation import Options
from qvcompile.passes.routing.beam import Route, Router, Traffic
from qvcompile.passes.routing.region import Region, best_regions, shaped_region
from qvcompile.targets.target import Target
from qvcompile.trellis.arrays import Floats, Ints

# By effort: the beam's width, the most tries, and the gates that all tries together may pass.
_WIDTH = (8, 32, 96, 256)
_TRIES = (1, 6, 18, 48)
_BUDGET = (0, 4_000, 20_000, 80_000)
# Tries that follow on from one another, before a fresh start in the next region.
_CHAIN = 3
# The beam narrows in proportion for circuits that are wider or longer than this.
_FULL_WIDTH_QUBITS, _FULL_WIDTH_GATES = 100, 50_000
# The time of `_descended` grows as the fourth power of the qubits, so larger circuits skip it.
_MOST_QUBITS_DESCENDED = 160
_MOST_TRIED, _QUBITS_PLACED_IN_ALL, _KEPT = 32, 2000, 3


def best_routes(
    legs: Sequence[Traffic], size: int, target: Target, options: Options, *, has_shape: bool
) -> tuple[Region, list[Route]]:
    """Returns a route for each leg. Each starts where the last ended, and a loop's is closed.

    The search is spent on the leg that runs the most gates. The others are routed away from it,
    those before it backwards, since the first placement is free. A circuit that `has_shape` was
    built to lie on a grid, so it is also tried in a region of that shape.
    """
    main = max(range(len(legs)), key=lambda i: len(legs[i]) * legs[i].repetitions)
    gates = max(len(legs[main]), 1)
    tries = min(max(_BUDGET[options.effort] // gates, 1), _TRIES[options.effort])
    crowding = max(1, size / _FULL_WIDTH_QUBITS, gates / _FULL_WIDTH_GATES)
    width = max(4, int(_WIDTH[options.effort] / crowding))
    regions = best_regions(target, size, -(-tries // _CHAIN))
    routers = [Router(region, target.gateset, width) for region in regions]
    rng = np.random.default_rng(options.seed)
    found = (
        (router, route)
        for router in itertools.cycle(routers)
        for route in _chain(router, legs[main], rng)
    )
    tried = list(itertools.islice(found, tries))
    if has_shape:
        router = Router(shaped_region(target, legs[main].pairs, size), target.gateset, width)
        tried.append((router, router.route(legs[main], np.arange(size))))
    router, route = min(tried, key=lambda entry: entry[1].cost)
    routes = [route]
    for leg in reversed(legs[:main]):
        routes.insert(0, router.route(leg, routes[0].start, backwards=True))
    for leg in legs[main + 1 :]:
        routes.append(router.route(leg, routes[-1].end))
    return router.region, routes


def _chain(router: Router, leg: Traffic, rng: np.random.Generator) -> Iterator[Route]:
    """Goes back and forth. Where one pass ends is a good start for a pass the other way."""
    cells = _placements(leg.pairs, router.region, rng)
    for turn in range(_CHAIN):
        backwards = turn % 2 == 1
        route = router.route(leg, cells, backwards=backwards)
        yield route
        if leg.repetitions > 1 and turn + 1 < _CHAIN:
            route = router.route(
                dataclasses.replace(leg, repetitions=1), cells, backwards=backwards
            )
        cells = route.start if backwards else route.end


def _placements(pairs: Ints, region: Region, rng: np.random.Generator) -> Ints:
    """Returns a few first placements, in which qubits that share many gates sit close together.

    Each is a row with the cell of every qubit. The most promising comes first.
    """
    size = len(region.qubits)
    meetings = np.zeros((size, size))
    np.add.at(meetings, tuple(pairs.T), 1)
    # One SWAP serves many gates on a pair, so each further one counts for less.
    weights = np.sqrt(meetings + meetings.T)
    firsts = rng.integers(
        size, size=np.clip(_QUBITS_PLACED_IN_ALL // size, 1, min(_MOST_TRIED, 2 * size))
    )
    # The first gate is often at one end of a chain, which is the best place to begin.
    firsts[::2] = pairs[0, 0] if len(pairs) else 0
    found = [_grown(weights, region, first, rng) for first in firsts.tolist()]
    if size <= _MOST_QUBITS_DESCENDED:
        found = [_descended(cells, weights, region) for cells in found]
    found.sort(key=lambda cells: (weights * region.distance[np.ix_(cells, cells)]).sum())
    return np.array(found[:_KEPT])


def _grown(weights: Floats, region: Region, first: int, rng: np.random.Generator) -> Ints:
    """Places qubits one by one: next the one with most gates to those placed, close to them."""
    size = len(weights)
    cells, ties, qubit = np.full(size, -1), np.zeros(size), first
    crowding = 0.3 * (region.distance == 1)
    keys = crowding.sum(axis=1)
    for _ in range(size):
        partners = np.flatnonzero((cells >= 0) & (weights[qubit] > 0))
        pull = weights[qubit, partners] @ region.distance[cells[partners]]
        cells[qubit] = cell = (keys + pull + 0.4 * rng.random(size)).argmin()
        keys -= crowding[cell]
        keys[cell] = np.inf
        ties += weights[qubit]
        qubit = int(np.where(cells < 0, ties, -1).argmax())
    return cells


def _descended(cells: Ints, weights: Floats, region: Region) -> Ints:
    """Exchanges the two qubits that gain most by it, until none gain."""
    while True:
        apart = region.distance[np.ix_(cells, cells)]
        moved = weights @ apart
        change = moved - moved.diagonal()[:, None]
        change = change + change.T + 2 * weights * apart
        first, second = np.unravel_index(change.argmin(), change.shape)
        if change[first, second] > -1e-9:
            return cells
        cells[[first, second]] = cells[[second, first]]
