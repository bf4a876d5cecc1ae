"""Routes a circuit's segments, trying as many regions and placements as the effort allows."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qvcompile.passes.compilation import Options
from qvcompile.passes.routing.beam import Route, Router, Traffic
from qvcompile.passes.routing.placement import placements
from qvcompile.passes.routing.region import Region, best_regions
from qvcompile.targets.target import Target
from qvcompile.trellis.arrays import Ints

# By effort: the beam's width, the most tries, and the gates that all tries together may pass.
_WIDTH = (8, 32, 96, 256)
_TRIES = (1, 6, 18, 48)
_BUDGET = (0, 4_000, 20_000, 80_000)
# Tries that follow on from one another, before a fresh start in the next region.
_CHAIN = 3
# The beam narrows in proportion for circuits that are wider or longer than this.
_FULL_WIDTH_QUBITS, _FULL_WIDTH_GATES = 100, 50_000


@dataclass(frozen=True)
class Leg:
    """A segment's gates, and how often they run."""

    traffic: Traffic
    repetitions: int


def best_routes(
    legs: Sequence[Leg], size: int, target: Target, options: Options
) -> tuple[Region, list[Route]]:
    """Returns a route for each leg. Each starts where the last ended, and a loop's is closed.

    The search is spent on the leg that runs the most gates. The others are routed away from it,
    those before it backwards, since the first placement is free.
    """
    main = max(range(len(legs)), key=lambda i: len(legs[i].traffic) * legs[i].repetitions)
    gates = max(len(legs[main].traffic), 1)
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
    router, route = min(itertools.islice(found, tries), key=lambda entry: entry[1].cost)
    routes = [route]
    for leg in reversed(legs[:main]):
        routes.insert(0, _routed(router, leg, routes[0].start, backwards=True))
    for leg in legs[main + 1 :]:
        routes.append(_routed(router, leg, routes[-1].end, backwards=False))
    return router.region, routes


def _chain(router: Router, leg: Leg, rng: np.random.Generator) -> Iterator[Route]:
    """Goes back and forth. Where one pass ends is a good start for a pass the other way."""
    cells = placements(leg.traffic.pairs, router.region, rng)
    for turn in range(_CHAIN):
        backwards = turn % 2 == 1
        route = _routed(router, leg, cells, backwards=backwards)
        yield route
        if leg.repetitions > 1 and turn + 1 < _CHAIN:
            route = _routed(router, Leg(leg.traffic, 1), cells, backwards=backwards)
        cells = route.start if backwards else route.end


def _routed(router: Router, leg: Leg, cells: Ints, *, backwards: bool) -> Route:
    closed = leg.repetitions > 1
    if backwards:
        return router.route(leg.traffic.reversed(), cells, closed=closed).reversed(len(leg.traffic))
    return router.route(leg.traffic, cells, closed=closed)
