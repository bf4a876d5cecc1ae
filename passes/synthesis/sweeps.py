"""Plans how an accumulator meets every parity of a cost, by sweeping to and fro along a chain.

Two CNOTs that face each other move a qubit past a wire, and add that wire to it. If the wires hold
the differences of successive parities, each qubit of the accumulator thus holds its own bit plus
each parity in turn, for two CNOTs a parity. One sweep serves as many parities as there are wires.
Between sweeps the wires change their basis, and those that no parity still needs are left behind.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qvcompile.passes.parity.network import unit_basis
from qvcompile.passes.parity.network_search import Cnot
from qvcompile.passes.parity.steiner import Coupling
from qvcompile.passes.synthesis.odd_sums import OddSum
from qvcompile.trellis import gf2

# Longer frames get one try, as their ends matter little.
_MOST_WIRES_RETRIED = 48
# How much the next wires count in the choice between gates that serve this one equally well.
_OUTLOOK = tuple(0.7**ahead for ahead in range(8))
# Gates are sought around this many of a parity's farthest wires.
_FRINGE = 8
# Past this, a dense matrix takes long and is unlikely to beat two banded ones.
_MOST_DIRECT_WIRES = 48


@dataclass(frozen=True)
class Sweep:
    """CNOTs on the wires, and then the parities met. Wires count from the accumulator outwards."""

    cnots: tuple[tuple[int, int], ...]
    parities: tuple[int, ...]


@dataclass(frozen=True)
class Itinerary:
    """The parities of the free bits that the wires hold at first, and the sweeps."""

    start: tuple[int, ...]
    sweeps: tuple[Sweep, ...]


@dataclass(frozen=True)
class Chain:
    """The accumulator's qubits in a row, and then the wires. No `coupling` is all-to-all."""

    bits: int
    wires: int
    coupling: Coupling | None

    @property
    def qubits(self) -> list[int]:
        """The program's qubit in each place. The first scratch qubit is beside the first wire."""
        return [*reversed(range(self.wires, self.wires + self.bits)), *range(self.wires)]

    def among(self, places: Sequence[int]) -> Coupling | None:
        """Returns the couplers among some places, numbered in the order given."""
        if (coupling := self.coupling) is None:
            return None
        return tuple(gf2.pack(coupling[a] >> b & 1 for b in places) for a in places)


def best_itinerary(total: OddSum, chain: Chain, effort: int, *, is_start_free: bool) -> Itinerary:
    """Tries both ends of the frame, and keeps the itinerary with the fewest CNOTs.

    With `is_start_free`, the wires may start in any basis, and not just as the free bits.
    """
    parities = [parity for parity in total.weights if parity not in total.timeless]
    orders = [parities, parities[::-1]] if is_start_free else [parities]
    tries = itertools.product(orders, (1, -1))
    count = None if effort and chain.wires <= _MOST_WIRES_RETRIED else 1
    found = (
        _itinerary(list(_batches(order, total.timeless, way)), chain, is_start_free)
        for order, way in itertools.islice(tries, count)
    )
    return min(found, key=lambda itinerary: sum(len(sweep.cnots) for sweep in itinerary.sweeps))


def _differences(parities: Sequence[int], before: int) -> list[int]:
    return [first ^ second for first, second in itertools.pairwise([before, *parities])]


def _batches(parities: Sequence[int], last: Sequence[int], way: int) -> Iterator[list[int]]:
    """Yields each sweep's parities: as many as have independent differences, taken from one end."""
    pending, last, latest = list(parities), list(last), 0
    for direction in itertools.cycle((1, -1)):
        span = gf2.Span()
        taken = {parity for parity in [*pending[::way], *last] if span.add(parity ^ latest)}
        if not taken:
            return
        batch = [parity for parity in [*pending[::direction], *last] if parity in taken]
        pending, last = ([p for p in some if p not in taken] for some in (pending, last))
        latest = batch[-1]
        yield batch


def _itinerary(batches: Sequence[Sequence[int]], chain: Chain, is_start_free: bool) -> Itinerary:
    start = unit_basis(chain.wires)
    if is_start_free:
        start = tuple(gf2.Span([*_differences(batches[0], 0), *start]).basis)
    held, places, latest = list(start), range(chain.bits + chain.wires), 0
    sweeps = []
    for batch in batches:
        wanted = _differences(batch, latest)
        cnots = change_basis(held, wanted, chain.among(places[chain.bits :]))
        sweeps.append(Sweep(tuple(cnots), tuple(batch)))
        held, places, latest = wanted[::-1], places[: chain.bits + len(batch)][::-1], batch[-1]
    return Itinerary(start, tuple(sweeps))


def change_basis(
    held: Sequence[int], wanted: Sequence[int], coupling: Coupling | None
) -> list[Cnot]:
    """Returns (control, target) pairs after which the first wires hold `wanted`.

    This is Gaussian elimination, one wire at a time. First the wire's wanted parity is removed from
    all other wires (a column of the matrix), and then it is gathered onto that wire (a row).

    Args:
        held: The independent parities that the wires hold.
        wanted: Independent sums of those. Wires past the last may end up with anything.
        coupling: Which wires are neighbours, or None for all.
    """
    if list(held[: len(wanted)]) == list(wanted):
        return []
    span = gf2.Span(wanted)
    full = [*wanted, *reversed([parity for parity in reversed(held) if span.add(parity)])]
    # Between two streams of a code the matrix is dense, but both are banded in its message.
    banded = _banded_basis(held, full)
    routes = [_best(banded, held, coupling)[::-1] + _best(banded, full, coupling)]
    if len(held) <= _MOST_DIRECT_WIRES:
        routes.append(_best(held, full, coupling))
    return min((_without_idle_gates(route, len(wanted)) for route in routes), key=len)


def _banded_basis(first: Sequence[int], second: Sequence[int]) -> list[int]:
    """Returns the basis in which each parity of both lists is a sum of the nearest wires."""
    size, span = len(first), gf2.Span(first)
    outputs = [span.express(parity) for pair in zip(first, second, strict=True) for parity in pair]
    pairs = gf2.shortest_spans(gf2.transposed(outputs, size), [1 << bit for bit in range(size)])
    pairs.sort(key=lambda pair: (pair[0] & -pair[0]).bit_length() + pair[0].bit_length())
    in_banded = gf2.Span(gf2.transposed([bits for _, bits in pairs], size))
    return [gf2.combine(in_banded.express(1 << wire), first) for wire in range(size)]


def _best(held: Sequence[int], wanted: Sequence[int], coupling: Coupling | None) -> list[Cnot]:
    """Works from both ends of the chain at once, and keeps what finishes first."""
    last = len(held) - 1
    mirrored = coupling and tuple(gf2.reverse(mask, last + 1) for mask in coupling[::-1])
    forwards = _eliminated(held, wanted, coupling)
    backwards = _eliminated(held[::-1], wanted[::-1], mirrored)
    steps = list(zip(forwards, itertools.chain(backwards, [None]), strict=False))
    if steps and steps[-1][1] is None:
        return [(last - back[0], last - back[1]) for _, back in steps if back]
    return [cnot for cnot, _ in steps]


def _eliminated(
    held: Sequence[int], wanted: Sequence[int], coupling: Coupling | None
) -> Iterator[Cnot]:
    size, in_held, in_wanted = len(held), gf2.Span(held), gf2.Span(wanted)
    # For each wire: the targets whose sum it holds, and the targets that need it.
    matrices = (
        [in_wanted.express(parity) for parity in held],
        list(gf2.transposed([in_held.express(parity) for parity in wanted], size)),
    )

    @functools.cache
    def cost(mask: int, root: int) -> int:
        return _gathering_cost(mask | 1 << root, coupling) + (~mask >> root & 1)

    def distress(sides: Sequence[Sequence[int]], wire: int) -> float:
        """Concave, so that finishing a near parity beats shortening a far one."""
        return sum(
            weight * math.log1p(cost(mask, root))
            for masks in sides
            for root, (mask, weight) in enumerate(zip(masks, _OUTLOOK, strict=False), wire)
        )

    # The same matrices by target, for the next few targets only.
    near: Sequence[list[int]] = ([], [])
    for wire in range(size):
        for target in range(wire + len(near[0]), min(wire + len(_OUTLOOK), size)):
            for masks, matrix in zip(near, matrices, strict=True):
                masks.append(gf2.pack(row >> target & 1 for row in matrix))
        for side in (0, 1):
            while (mask := near[side][0]) != 1 << wire:
                cnots = (
                    (flipped, source) if side else (source, flipped)
                    for source, flipped in _steps(mask, wire, coupling)
                    if cost(mask ^ 1 << flipped, wire) < cost(mask, wire)
                )
                control, target = min(cnots, key=lambda cnot: distress(_moved(near, *cnot), wire))
                near = _moved(near, control, target)
                matrices[0][target] ^= matrices[0][control]
                matrices[1][control] ^= matrices[1][target]
                yield control, target
        near = [masks[1:] for masks in near]


def _moved(near: Sequence[Sequence[int]], control: int, target: int) -> list[list[int]]:
    return [
        [mask ^ (mask >> control & 1) << target for mask in near[0]],
        [mask ^ (mask >> target & 1) << control for mask in near[1]],
    ]


def _steps(mask: int, root: int, coupling: Coupling | None) -> Iterator[tuple[int, int]]:
    """Yields a wire of `mask`, and a neighbour that it could bring into the mask or take out."""
    fringe = 1 << root
    for _ in range(_FRINGE):
        fringe |= 1 << (mask & ~fringe | 1 << root).bit_length() - 1
    # Without couplers, it is enough to choose the wire that the farthest one joins.
    for wire in gf2.support(fringe) if coupling else [fringe.bit_length() - 1]:
        around = coupling[wire] >> root << root if coupling else fringe ^ 1 << wire
        for other in gf2.support(around):
            yield from ((a, b) for a, b in [(wire, other), (other, wire)] if mask >> a & 1)


def _gathering_cost(mask: int, coupling: Coupling | None) -> int:
    """Counts the CNOTs that sweep a parity onto its first wire, from its last."""
    if coupling is None:
        return mask.bit_count() - 1
    cost, lowest = 0, mask & -mask
    while mask != lowest:
        last = mask.bit_length() - 1
        mask ^= 1 << last
        ahead = coupling[last] & (1 << last) - lowest
        if not ahead & mask:
            mask, cost = mask | ahead & -ahead, cost + 1
        cost += 1
    return cost


def _without_idle_gates(cnots: Sequence[Cnot], count: int) -> list[Cnot]:
    """Drops the gates that have no effect on the first `count` wires."""
    kept, needed = [], (1 << count) - 1
    for control, target in reversed(cnots):
        if needed >> target & 1:
            kept.append((control, target))
            needed |= 1 << control
    return kept[::-1]
