"""Plans how an accumulator meets every parity of a cost, by sweeping to and fro along a chain.

Two CNOTs that face each other move a qubit past a wire, and add that wire to it. If the wires hold
the differences of successive parities, each qubit of the accumulator thus holds its own bit plus
each parity in turn, for two CNOTs a parity. One sweep serves as many parities as there are wires.
Between sweeps the wires change their basis, and those that no parity still needs are left behind.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qvcompile.passes.parity.network import unit_basis
from qvcompile.passes.parity.steiner import Coupling
from qvcompile.passes.synthesis.basis_change import change_basis
from qvcompile.passes.synthesis.odd_sums import OddSum
from qvcompile.trellis import gf2

# Longer frames get one try, as their ends matter little.
_MOST_WIRES_RETRIED = 48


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
