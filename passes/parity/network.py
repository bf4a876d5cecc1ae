"""CNOT networks that *show* every parity of an oracle, by putting it on a wire at some time.

The wires may start and end in whatever basis is cheapest.
"""

import collections
import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from qvcompile.passes.parity.network_search import Beam, Cnot, search
from qvcompile.passes.parity.steiner import Coupling, line_coupling
from qvcompile.targets.gatesets import CNOT_COST, DOUBLE_CNOT_COST
from qvcompile.trellis import gf2

# By effort: the beam's width, the starts that get it, and the networks that are then regrown.
_WIDTH = (4, 40, 128, 384)
_STARTS = (0, 2, 3, 5)
_REGROWN = (0, 4, 8, 16)
# (decay, horizon). Which one wins varies from code to code.
_OUTLOOKS = ((1.0, 9), (0.88, 10), (0.96, 14))
# For the many parities of a table.
_FAR_OUTLOOK = (1.0, 32)
_TINY_FRAME, _SHORT_FRAME = 8, 20
_LONG_FRAME = 128
_SHORTLIST = 3
# A start is dropped once its network is this much longer than another's.
_FAR_BEHIND = 1.6
# Longer networks get a narrower beam, so that their search takes little longer.
_FULL_EFFORT_CNOTS = 600
# The share of a network that each regrowth keeps, and the most CNOTs that it replaces.
_KEPT, _MOST_REGROWN = (0.0, 0.0, 0.3, 0.3), 100
# A regrown network is built on even if it has this many more gates.
_SLACK = 3
_MOST_STREAMS = 4


@dataclass(frozen=True)
class Start:
    """What the wires hold at first, and the order in which to visit the parities."""

    basis: tuple[int, ...]
    order: tuple[int, ...]


@dataclass(frozen=True)
class _Ordering:
    """A way to lay a frame along the wires.

    Attributes:
        steps: The step of each parity.
        bits: The free bit that enters at each step.
        wires: The wire of each step.
        turns: When each step's parities are visited.
    """

    steps: Sequence[int]
    bits: Sequence[int]
    wires: Sequence[int]
    turns: Sequence[int]


@dataclass(frozen=True)
class Network:
    """CNOTs, and the parities of the free bits that the wires hold before them."""

    start: tuple[int, ...]
    cnots: tuple[Cnot, ...]

    @property
    def end(self) -> tuple[int, ...]:
        """What the wires hold afterwards."""
        held = list(self.start)
        for control, target in self.cnots:
            held[target] ^= held[control]
        return tuple(held)

    def shown(self) -> Iterator[int]:
        """Yields each parity as it comes onto a wire."""
        held = list(self.start)
        yield from held
        for control, target in self.cnots:
            held[target] ^= held[control]
            yield held[target]

    def reversed(self) -> "Network":
        return Network(self.end, self.cnots[::-1])

    def mirrored(self) -> "Network":
        """The same gates backwards, from the same start."""
        return Network(self.start, self.cnots[::-1])

    def undone(self) -> "Network":
        """Runs there and back, so that it ends where it starts."""
        return Network(self.start, self.cnots + self.cnots[::-1])

    def native_gates(self, gateset: str) -> int:
        """Counts two-qubit gates, where two CNOTs that face each other merge."""
        if DOUBLE_CNOT_COST[gateset] == 2 * CNOT_COST[gateset]:
            return CNOT_COST[gateset] * len(self.cnots)
        total, latest = 0, dict[int, Cnot | None]()
        for control, target in self.cnots:
            merges = latest.get(control) == latest.get(target) == (target, control)
            total += (
                DOUBLE_CNOT_COST[gateset] - CNOT_COST[gateset] if merges else CNOT_COST[gateset]
            )
            latest[control] = latest[target] = None if merges else (control, target)
        return total

    def trimmed(self, parities: Sequence[int]) -> "Network":
        """Starts as late as it can without missing a parity."""
        held, last_seen = list(self.start), {}
        for time, (control, target) in enumerate(self.cnots):
            last_seen[held[target]] = time
            held[target] ^= held[control]
        last_seen |= dict.fromkeys(held, len(self.cnots))
        cut = min((last_seen[parity] for parity in parities), default=len(self.cnots))
        return Network(Network(self.start, self.cnots[:cut]).end, self.cnots[cut:])


@dataclass(frozen=True)
class Request:
    """The parities to show, in time order, and the wires to show them on."""

    parities: tuple[int, ...]
    num_wires: int
    coupling: Coupling | None
    gateset: str
    seed: int

    def beam(self, width: int, outlook: tuple[float, int] = _OUTLOOKS[0]) -> Beam:
        double_moves = DOUBLE_CNOT_COST[self.gateset] == CNOT_COST[self.gateset]
        return Beam(width, *outlook, double_moves=double_moves, seed=self.seed)

    def network(
        self, start: Sequence[int], order: Sequence[int], beam: Beam, most: float = math.inf
    ) -> Network:
        return Network(tuple(start), tuple(search(order, start, self.coupling, beam, most)))

    def price(self, network: Network) -> tuple[int, int]:
        return network.native_gates(self.gateset), max(
            finish_times(network.cnots).values(), default=0
        )


def finish_times(
    pairs: Iterable[Iterable[int]], ready: Mapping[int, int] | None = None
) -> dict[int, int]:
    """Returns the layer of each wire's last gate, given the wires of two-qubit gates in order."""
    times = collections.defaultdict(int, ready or {})
    for first, second in pairs:
        times[first] = times[second] = max(times[first], times[second]) + 1
    return times


def unit_basis(size: int) -> tuple[int, ...]:
    return tuple(1 << wire for wire in range(size))


@functools.lru_cache(64)
def shortest_networks(request: Request, effort: int) -> list[Network]:
    """Screens several start bases with a narrow beam, and searches harder from the best.

    Returns:
        The networks that tie for the fewest gates, the shallowest first.
    """
    screened, price = _screened(request), functools.cache(request.price)
    found = [network for network, _ in screened]
    length = max(len(found[0].cnots), _FULL_EFFORT_CNOTS)
    width = _WIDTH[effort] * _FULL_EFFORT_CNOTS // length
    if width > _WIDTH[0]:
        beams = [request.beam(width, outlook) for outlook in _OUTLOOKS]
        for _, start in screened[: _STARTS[effort]]:
            tried = {beam: request.network(start.basis, start.order, beam) for beam in beams}
            found += tried.values()
            # Later starts get only the outlooks that do best.
            beams = sorted(tried, key=lambda beam: price(tried[beam]))[:effort]
    found = sorted((network.trimmed(request.parities) for network in found), key=price)
    tries = _REGROWN[effort] // (1 if request.num_wires <= _SHORT_FRAME else 4)
    for network in list({network.end: network for network in found}.values())[:tries]:
        for turn, share in enumerate(_KEPT):
            beam = request.beam(_WIDTH[effort] // 2, _OUTLOOKS[turn % len(_OUTLOOKS)])
            network = network.reversed()
            found.append(_regrown(request, network, share, beam))
            if price(found[-1])[0] <= price(network)[0] + _SLACK:
                network = found[-1]
    found = sorted(dict.fromkeys(found), key=price)
    return [network for network in found if price(network)[0] == price(found[0])[0]]


def best_network(request: Request, effort: int) -> Network:
    return shortest_networks(request, effort)[0]


@functools.lru_cache(256)
def network_from(request: Request, start: tuple[int, ...]) -> Network:
    """Returns a short network from a basis that is not free to choose."""
    beam = request.beam(_WIDTH[1] // 2, (1.0, 16) if request.num_wires < 5 else _OUTLOOKS[1])
    return request.network(start, request.parities, beam)


def best_network_from(request: Request, start: tuple[int, ...], effort: int) -> Network:
    """Searches harder than `network_from`, from either end of the frame."""
    beams = [request.beam(_WIDTH[effort], outlook) for outlook in (_OUTLOOKS[-1], _FAR_OUTLOOK)]
    orders = (request.parities, request.parities[::-1])
    return min(
        (request.network(start, o, beam) for o in orders for beam in beams), key=request.price
    )


@functools.lru_cache(64)
def _screened(request: Request) -> list[tuple[Network, Start]]:
    """Returns a quick network from each promising start, the shortest first."""
    options, size = _starts(request.parities, request.num_wires), request.num_wires
    if size > _LONG_FRAME:
        options = options[:_SHORTLIST]
    elif size > _TINY_FRAME and request.coupling not in (None, line := line_coupling(size)):
        # The starts rank about the same on every chain, so only the best ones on a plain line are
        # tried.
        on_line = _screened(dataclasses.replace(request, coupling=line))
        options = [start for _, start in on_line[:_SHORTLIST]]
    beam = request.beam(_WIDTH[0], _OUTLOOKS[1])
    found, most = [], math.inf
    for start in options:
        network = request.network(start.basis, start.order, beam, most)
        if len(network.cnots) <= most:
            found.append((network, start))
            most = min(most, _FAR_BEHIND * len(network.cnots) + 16)
    return sorted(found, key=lambda entry: request.price(entry[0]))


def _regrown(request: Request, network: Network, share: float, beam: Beam) -> Network:
    """Keeps the first share of a network, and searches for the rest again.

    A search is free to end in any basis, but not to start in one. So regrowing a reversed network
    lets the search improve the original network's start.
    """
    cut = max(int(share * len(network.cnots)), len(network.cnots) - _MOST_REGROWN)
    kept = Network(network.start, network.cnots[:cut])
    pending = set(request.parities).difference(kept.shown())
    order = [parity for parity in dict.fromkeys(network.shown()) if parity in pending]
    rest = request.network(kept.end, order, beam)
    return Network(kept.start, kept.cnots + rest.cnots).trimmed(request.parities)


def _starts(parities: Sequence[int], size: int) -> list[Start]:
    """Returns distinct starts for parities of `size` free bits, given in time order.

    If the wires start with one generator's outputs, all of those are shown without a gate. By the
    code's parity check, each remaining output is then a sum of nearby wires.
    """
    streams = min(-(-len(parities) // size), _MOST_STREAMS)
    orderings = list(_orderings(parities, size))
    choices = [*range(streams), None]
    return list(dict.fromkeys(_start(parities, o, stream) for stream in choices for o in orderings))


def _orderings(parities: Sequence[int], size: int) -> Iterator[_Ordering]:
    forwards = range(size)
    newest = [parity.bit_length() - 1 for parity in parities]
    if not parities or 2 * newest[0] < size:
        yield _Ordering(newest, forwards, forwards, forwards)
        oldest = [size - 1 - next(gf2.support(parity)) for parity in parities]
        yield _Ordering(oldest, forwards[::-1], forwards, forwards)
        return
    # The first output depends on the last bits, so the frame is a ring. Folded in two, it runs
    # out along one side of a two-wide chain and back along the other.
    by_time = [index * size // len(parities) for index in range(len(parities))]
    inwards = [min(step, size - 1 - step) for step in forwards]
    folded = [2 * rung + (rung + (rung < step)) % 2 for step, rung in enumerate(inwards)]
    wrapping_last = [
        size - 1 if 2 * (top - step) >= size else top
        for top, step in zip(newest, by_time, strict=True)
    ]
    yield _Ordering(wrapping_last, forwards, forwards, forwards)
    yield _Ordering(by_time, forwards, folded, folded)
    yield _Ordering(wrapping_last, forwards, folded, forwards)


def _start(parities: Sequence[int], ordering: _Ordering, stream: int | None) -> Start:
    """Prefers the parities of one stream for the basis or, given None, the free bits."""
    at_step = collections.defaultdict(list)
    for step, parity in zip(ordering.steps, parities, strict=True):
        at_step[step].append(parity)
    span, placed = gf2.Span(), list[tuple[int, int]]()
    for step, group in sorted(at_step.items()) if stream is not None else []:
        for parity in group[stream:] + group[:stream]:
            if len(placed) <= step and span.add(parity):
                placed.append((ordering.wires[step], parity))
    for wire, bit in zip(ordering.wires, ordering.bits, strict=True):
        if span.add(1 << bit):
            placed.append((wire, 1 << bit))
    order = [p for step in sorted(at_step, key=ordering.turns.__getitem__) for p in at_step[step]]
    return Start(tuple(parity for _, parity in sorted(placed)), tuple(order))
