"""CNOT networks that show every parity of an oracle, from and to whatever basis is cheapest."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qvcompile.passes.parity.network_search import Beam, Cnot, search
from qvcompile.passes.parity.start_bases import Start, starts
from qvcompile.passes.parity.steiner import Coupling, line_coupling
from qvcompile.targets.gatesets import CNOT_COST, DOUBLE_CNOT_COST

# By effort: the beam's width, the starts that get it, and the restarts for short frames.
_WIDTH = (4, 24, 80, 256)
_STARTS = (0, 2, 3, 5)
_RESTARTS = (0, 6, 16, 40)
# (decay, horizon). Which one wins varies from code to code.
_OUTLOOKS = ((1.0, 9), (0.88, 10), (0.96, 14))
_TINY_FRAME, _SHORT_FRAME = 8, 20
_LONG_FRAME = 128
_SHORTLIST = 3
# Restarts end once one is this much longer than the network that they began from.
_HOPELESS = 1.25
# Longer networks get a narrower beam, so that their search takes little longer.
_FULL_EFFORT_CNOTS = 1200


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

    def network(self, start: Sequence[int], order: Sequence[int], beam: Beam) -> Network:
        return Network(tuple(start), tuple(search(order, start, self.coupling, beam)))

    def price(self, network: Network) -> tuple[int, int]:
        return network.native_gates(self.gateset), max(
            finish_times(network.cnots).values(), default=0
        )


def finish_times(pairs: Iterable[Iterable[int]]) -> dict[int, int]:
    """Returns the layer of each wire's last gate, given the wires of two-qubit gates in order."""
    times: dict[int, int] = {}
    for first, second in pairs:
        times[first] = times[second] = max(times.get(first, 0), times.get(second, 0)) + 1
    return times


def unit_basis(size: int) -> tuple[int, ...]:
    return tuple(1 << wire for wire in range(size))


@functools.lru_cache(64)
def best_network(request: Request, effort: int) -> Network:
    """Screens several start bases with a narrow beam, and searches harder from the best."""
    screened = _screened(request)
    found = [network for network, _ in screened]
    length = max(len(found[0].cnots), _FULL_EFFORT_CNOTS)
    width = _WIDTH[effort] * _FULL_EFFORT_CNOTS // length
    if effort and width > _WIDTH[0]:
        beams = [request.beam(width, outlook) for outlook in _OUTLOOKS[: effort + 1]]
        promising = [start for _, start in screened[: _STARTS[effort]]]
        found += [request.network(s.basis, s.order, beam) for s in promising for beam in beams]
    if request.num_wires <= _SHORT_FRAME:
        best = min(found, key=request.price)
        restarts = itertools.islice(_restarts(request, best, width), _RESTARTS[effort])
        most = _HOPELESS * len(best.cnots) + 8
        found += itertools.takewhile(lambda network: len(network.cnots) <= most, restarts)
    return min((network.trimmed(request.parities) for network in found), key=request.price)


@functools.lru_cache(256)
def network_from(request: Request, start: tuple[int, ...]) -> Network:
    """Returns a short network from a basis that is not free to choose."""
    beam = request.beam(_WIDTH[1], (1.0, 16) if request.num_wires < 5 else _OUTLOOKS[1])
    return request.network(start, request.parities, beam)


@functools.lru_cache(64)
def _screened(request: Request) -> list[tuple[Network, Start]]:
    """Returns a quick network from each promising start, the shortest first."""
    options, size = starts(request.parities, request.num_wires), request.num_wires
    if size > _LONG_FRAME:
        options = options[:_SHORTLIST]
    elif size > _TINY_FRAME and request.coupling not in (None, line := line_coupling(size)):
        # Starts rank much alike on every chain, so the line's ranking serves them all.
        on_line = _screened(dataclasses.replace(request, coupling=line))
        options = [start for _, start in on_line[:_SHORTLIST]]
    beam = request.beam(_WIDTH[0], _OUTLOOKS[1])
    found = [(request.network(start.basis, start.order, beam), start) for start in options]
    return sorted(found, key=lambda entry: request.price(entry[0]))


def _restarts(request: Request, network: Network, width: int) -> Iterator[Network]:
    """Searches back from where the last network ended, which is near its last parities."""
    for turn in itertools.count(1):
        if not network.cnots:
            return
        held, wanted = list(network.start), set(request.parities)
        shown = list(held)
        for control, target in network.cnots:
            held[target] ^= held[control]
            shown.append(held[target])
        order = [parity for parity in dict.fromkeys(reversed(shown)) if parity in wanted]
        beam = request.beam(width, _OUTLOOKS[turn % len(_OUTLOOKS)])
        network = request.network(held, order, dataclasses.replace(beam, seed=beam.seed + turn))
        yield network
