"""What every bloq here shares, and the Toffoli depth as a Qualtran cost."""

import abc
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, TypeAlias, TypeVar

import attrs
from qualtran import (
    Adjoint,
    Bloq,
    BloqBuilder,
    CompositeBloq,
    DecomposeTypeError,
    QAny,
    QBit,
    Register,
    Side,
    Signature,
    SoquetT,
)
from qualtran.bloqs.mcmt import And
from qualtran.resource_counting import CostKey, QubitCount, get_bloq_callee_counts

from qvcompile.estimates.bloqs.sizes import Size, is_symbolic
from qvcompile.estimates.bloqs.wires import Port, Wires

Calls: TypeAlias = Iterable[tuple[Bloq, Size]]
Ports: TypeAlias = Mapping[str, Port]
_T = TypeVar("_T")


@attrs.frozen
class ToffoliDepth(CostKey[Size]):
    """An upper bound on the layers of Toffolis: callees run in turn, unless a bloq knows better."""

    def compute(self, bloq: Bloq, get_callee_cost: Callable[[Bloq], Size]) -> Size:
        if isinstance(bloq, And):
            return int(not bloq.uncompute)
        return sum(times * get_callee_cost(b) for b, times in get_bloq_callee_counts(bloq))

    def zero(self) -> Size:
        return 0


class WiredBloq(Bloq):
    """A bloq whose costs follow from its sizes alone. Only its decomposition needs data."""

    # Registers that the bloq creates.
    outputs: ClassVar[tuple[str, ...]] = ()

    @property
    @abc.abstractmethod
    def sizes(self) -> dict[str, Size]:
        """The size of each register. Empty ones are left out of the signature."""

    @property
    def workspace(self) -> Size:
        """The most ancillas that are in use at once."""
        return 0

    @abc.abstractmethod
    def calls(self) -> Calls:
        """Yields each callee with how often it is called."""

    @abc.abstractmethod
    def wire(self, wires: Wires, ports: Ports) -> Ports | None:
        """Adds the decomposition to `wires`, and returns the registers that it created."""

    @property
    def signature(self) -> Signature:
        return Signature(
            Register(
                name,
                QBit() if size == 1 else QAny(size),
                side=Side.RIGHT if name in self.outputs else Side.THRU,
            )
            for name, size in self.sizes.items()
            if size != 0
        )

    def decompose_bloq(self) -> CompositeBloq:
        if any(map(is_symbolic, self.sizes.values())):
            raise DecomposeTypeError(f"{self} has symbolic sizes.")
        return super().decompose_bloq()

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: SoquetT) -> dict[str, SoquetT]:
        wires = Wires(bb)
        ports: dict[str, Port] = dict.fromkeys(self.sizes, ())
        ports |= {name: wires.open(soquet) for name, soquet in soqs.items()}
        wires.gradient = ports.get("gradient", ())
        ports |= self.wire(wires, ports) or {}
        return {reg.name: wires.close(reg, ports[reg.name]) for reg in self.signature.rights()}

    def build_call_graph(self, ssa: object) -> dict[Bloq, Size]:
        totals: dict[Bloq, Size] = {}
        for callee, times in self.calls():
            if times != 0:
                totals[callee] = totals.get(callee, 0) + times
        return totals

    def my_static_costs(self, cost_key: CostKey[Any]) -> Any:
        if isinstance(cost_key, QubitCount):
            return sum(self.sizes.values()) + self.workspace
        return NotImplemented

    def adjoint(self) -> Bloq:
        return _Undone(self)

    def __str__(self) -> str:
        return f"{type(self).__name__}({', '.join(str(s) for s in self.sizes.values() if s != 0)})"


@attrs.frozen
class _Undone(Adjoint):
    """An adjoint that can count its qubits without decomposing."""

    subbloq: Bloq

    def my_static_costs(self, cost_key: CostKey[Any]) -> Any:
        if isinstance(cost_key, QubitCount):
            return self.subbloq.my_static_costs(cost_key)
        return NotImplemented


def workspace_of(bloq: Bloq) -> Size:
    """Returns the ancillas of one of our bloqs or its adjoint. Plain gates have none."""
    inner = bloq.subbloq if isinstance(bloq, Adjoint) else bloq
    return inner.workspace if isinstance(inner, WiredBloq) else 0


def both_ways(bloq: Bloq, times: Size = 1) -> Calls:
    """The calls of `Wires.computed`."""
    return [(bloq, times), (bloq.adjoint(), times)]


def given(data: _T | None) -> _T:
    """Returns a bloq's data, or tells Qualtran that there is no decomposition."""
    if data is None:
        raise DecomposeTypeError("This bloq has sizes but no data, so it can only be counted.")
    return data
