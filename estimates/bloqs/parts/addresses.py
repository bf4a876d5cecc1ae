"""Ways to visit each address of a table, with a flag qubit that is 1 just at that address."""

import bisect
from collections.abc import Iterable, Iterator, Sequence

import attrs
from qualtran.bloqs.basic_gates import CNOT, XGate
from qualtran.bloqs.mcmt import And

from qvcompile.estimates.bloqs.core.base import Calls, Operand, Port, Wires
from qvcompile.estimates.bloqs.core.sizes import Size
from qvcompile.estimates.bloqs.parts.data import Data, as_data, given
from qvcompile.estimates.bloqs.parts.gates import Match


@attrs.frozen(cache_hash=True)
class Addresses(Operand):
    """The addresses that a register can hold.

    Unary iteration walks a tree that forks only where listed addresses differ. So E addresses take
    E − 2 ANDs, however sparse they are.

    Attributes:
        bits: The register's size.
        count: How many addresses there are.
        depth: The most forks on the way to one.
        separately: Whether each is matched in full, as in the paper, instead.
        in_blocks: Whether a table of words is read by QROAM instead, where that is cheaper.
        listed: The addresses in rising order, or None to only count.
    """

    bits: Size
    count: Size
    depth: Size
    separately: bool = False
    in_blocks: bool = False
    listed: Data | None = attrs.field(default=None, converter=as_data)

    @classmethod
    def of(
        cls, bits: int, addresses: Iterable[int], separately: bool, in_blocks: bool
    ) -> "Addresses":
        listed = tuple(sorted(addresses))
        return cls(bits, len(listed), _depth(listed), separately, in_blocks, listed)

    def widened(self, bits: Size) -> "Addresses":
        """Adds low bits that take every value."""
        listed = self.listed and tuple(
            address << bits | low for address in self.listed for low in range(1 << bits)
        )
        sizes = {"bits": self.bits + bits, "count": self.count * 2**bits}
        return attrs.evolve(self, **sizes, depth=self.depth + bits, listed=listed)

    @property
    def workspace(self) -> Size:
        return self.depth - 1 if self._match is None else self._match.workspace

    def calls(self) -> Calls:
        if self._match is not None:
            return self._match.calls(self.count)
        forks = self.count - 2
        return [(XGate(), 2), (And(1, 0), forks), (CNOT(), forks), (And().adjoint(), forks)]

    def flags(self, wires: Wires, port: Port) -> Iterator[int]:
        """Yields the flag of each address in turn."""
        listed = given(self.listed)
        if self._match is not None:
            for address in listed:
                matched, word = (port, address) if self.separately else ((), 0)
                with self._match.flags(wires, matched, word) as (flag,):
                    yield flag
            return
        place, low, high = _fork(listed)
        with wires.computed(XGate(), q=[port[place]]):
            yield from _walk(wires, port, port[place], low)
        yield from _walk(wires, port, port[place], high)

    @property
    def _match(self) -> Match | None:
        if self.separately:
            return Match(self.bits)
        return Match(0) if self.count == 1 else None


def _fork(listed: Sequence[int]) -> tuple[int, Sequence[int], Sequence[int]]:
    """Splits addresses at the highest bit in which they differ."""
    place = (listed[0] ^ listed[-1]).bit_length() - 1
    cut = bisect.bisect_left(listed, listed[-1] >> place << place)
    return place, listed[:cut], listed[cut:]


def _depth(listed: Sequence[int]) -> int:
    if listed[-1] - listed[0] == len(listed) - 1 and listed[0] == 0:
        return listed[-1].bit_length()
    return 0 if len(listed) == 1 else 1 + max(map(_depth, _fork(listed)[1:]))


def _walk(wires: Wires, port: Port, flag: int, listed: Sequence[int]) -> Iterator[int]:
    if len(listed) == 1:
        yield flag
        return
    place, low, high = _fork(listed)
    controls = [flag, port[place]]
    (child,) = wires.always(And(1, 0), ctrl=controls)["target"]
    yield from _walk(wires, port, child, low)
    wires.always(CNOT(), ctrl=[flag], target=[child])
    yield from _walk(wires, port, child, high)
    wires.always(And().adjoint(), ctrl=controls, target=[child])
