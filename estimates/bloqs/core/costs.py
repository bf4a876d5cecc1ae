"""What Qualtran is asked about a bloq: its gates, and its layers of Toffolis and of rotations."""

from collections.abc import Callable

import attrs
from qualtran import Bloq
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean, QROAMCleanAdjointWrapper
from qualtran.bloqs.mcmt import And
from qualtran.resource_counting import (
    CostKey,
    GateCounts,
    QECGatesCost,
    get_bloq_callee_counts,
    get_cost_value,
)

from qvcompile.estimates.bloqs.core.sizes import Size

T_PER_TOFFOLI = 4

_QROAMS = (QROAMClean, QROAMCleanAdjointWrapper)


@attrs.frozen(kw_only=True)
class Gates(QECGatesCost):
    """Qualtran's counts, with the measurements that it leaves out of a QROAM's erasure."""

    def compute(self, bloq: Bloq, get_callee_cost: Callable[[Bloq], GateCounts]) -> GateCounts:
        gates = super().compute(bloq, get_callee_cost)
        if not isinstance(bloq, QROAMCleanAdjointWrapper):
            return gates
        loaded = sum(r.total_bits() for r in bloq.signature if r.name != "selection")
        return gates + GateCounts(measurement=loaded + gates.toffoli)


def toffolis(gates: GateCounts) -> Size:
    """Counts ANDs and controlled swaps too. Only a QROAM's swaps are spelt in T gates."""
    return gates.and_bloq + gates.toffoli + gates.cswap + gates.t // T_PER_TOFFOLI


@attrs.frozen
class _Depth(CostKey[Size]):
    """Callees run in turn, since they share their ancillas, unless a bloq knows better."""

    def compute(self, bloq: Bloq, get_callee_cost: Callable[[Bloq], Size]) -> Size:
        return sum(times * get_callee_cost(b) for b, times in get_bloq_callee_counts(bloq))

    def zero(self) -> Size:
        return 0


@attrs.frozen
class ToffoliDepth(_Depth):
    """An upper bound on the layers of Toffolis."""

    def compute(self, bloq: Bloq, get_callee_cost: Callable[[Bloq], Size]) -> Size:
        if isinstance(bloq, (And, *_QROAMS)):
            return toffolis(get_cost_value(bloq, QECGatesCost()))
        return super().compute(bloq, get_callee_cost)


@attrs.frozen
class RotationDepth(_Depth):
    """An upper bound on the layers of rotations, once Cliffords are commuted to the end.

    A layer's rotations commute, and are no more than the qubits.
    """

    def compute(self, bloq: Bloq, get_callee_cost: Callable[[Bloq], Size]) -> Size:
        return 0 if isinstance(bloq, (And, *_QROAMS)) else super().compute(bloq, get_callee_cost)
