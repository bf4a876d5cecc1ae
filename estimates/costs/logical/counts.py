"""Logical counts: Qualtran's, with rotations priced by their share of an error budget."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import attrs
from qualtran import Adjoint, Bloq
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
from qvcompile.estimates.bloqs.core.stage import Stage
from qvcompile.estimates.bloqs.core.style import Bloqs, Style
from qvcompile.estimates.bloqs.parts.gates import PhaseOnZero
from qvcompile.estimates.bloqs.parts.tables import PhaseGradient, TablePhasesViaGradient
from qvcompile.estimates.costs.logical.synthesis import SYNTHESES
from qvcompile.estimates.costs.physical.job import Job

# Data errors and faulty magic states get the rest of the budget.
SYNTHESIS_SHARE = 1 / 3

T_PER_TOFFOLI = 4


@attrs.frozen(kw_only=True)
class Gates(QECGatesCost):
    """Qualtran's counts, with the measurements that it leaves out of a QROAM's erasure.

    Qualtran counts a QROAM's swaps as T gates. Here they are counted as Toffolis.
    """

    def compute(self, bloq: Bloq, get_callee_cost: Callable[[Bloq], GateCounts]) -> GateCounts:
        gates = super().compute(bloq, get_callee_cost)
        if isinstance(bloq, QROAMClean):
            return attrs.evolve(gates, t=0, cswap=gates.cswap + gates.t // T_PER_TOFFOLI)
        if not isinstance(bloq, QROAMCleanAdjointWrapper):
            return gates
        loaded = sum(r.total_bits() for r in bloq.signature if r.name != "selection")
        return gates + GateCounts(measurement=loaded + gates.toffoli)


def toffolis(gates: GateCounts) -> Size:
    """Counts ANDs and controlled swaps too."""
    return gates.and_bloq + gates.toffoli + gates.cswap


@attrs.frozen
class Depth(CostKey[Size]):
    """An upper bound on the layers of one `kind` of gate: "toffoli" or "rotation".

    Callees run in turn, since they share their ancillas, unless a bloq states its `depths`.
    Cliffords are commuted to the end. A layer's rotations commute, and are no more than the qubits.
    """

    kind: str

    def compute(self, bloq: Bloq, get_callee_cost: Callable[[Bloq], Size]) -> Size:
        if self.kind in getattr(bloq, "depths", {}):
            return bloq.depths[self.kind]
        if isinstance(bloq, And | QROAMClean | QROAMCleanAdjointWrapper):
            return toffolis(get_cost_value(bloq, Gates())) if self.kind == "toffoli" else 0
        return sum(times * get_callee_cost(b) for b, times in get_bloq_callee_counts(bloq))

    def zero(self) -> Size:
        return 0


@dataclass(frozen=True)
class LogicalCounts:
    """A bloq's gates, before rotations are priced. `cheap_t` are the T gates of cheap angles."""

    toffoli: Size = 0
    rotations: Size = 0
    clifford: Size = 0
    measurements: Size = 0
    toffoli_depth: Size = 0
    rotation_depth: Size = 0
    cheap_t: Size = 0

    def __add__(self, other: "LogicalCounts") -> "LogicalCounts":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return LogicalCounts(*(mine + theirs for mine, theirs in pairs))

    def __mul__(self, times: Size) -> "LogicalCounts":
        return LogicalCounts(*(times * count for count in vars(self).values()))


class Counter:
    """Counts bloqs through their call graphs, remembering every callee."""

    def __init__(self) -> None:
        self._known: dict[CostKey[Any], dict[Bloq, Any]] = {
            key: {} for key in (Gates(), Depth("toffoli"), Depth("rotation"))
        }

    def __call__(self, bloq: Bloq) -> LogicalCounts:
        gates, *depths = (get_cost_value(bloq, key, known) for key, known in self._known.items())
        counts = (toffolis(gates), gates.rotation, gates.clifford, gates.measurement)
        return LogicalCounts(*counts, depths[0], depths[1], gates.t)


@attrs.frozen
class _GradientUses(CostKey[int]):
    def compute(self, bloq: Bloq, get_callee_cost: Callable[[Bloq], int]) -> int:
        inner = bloq.subbloq if isinstance(bloq, Adjoint) else bloq
        if isinstance(inner, TablePhasesViaGradient):
            return 1
        if all(register.name != "gradient" for register in inner.signature):
            return 0
        return sum(int(times) * get_callee_cost(b) for b, times in get_bloq_callee_counts(inner))

    def zero(self) -> int:
        return 0


@dataclass(frozen=True)
class Pricing:
    """A construction, and the precision that some runs of it need.

    Attributes:
        style: The construction.
        phasing: Its name: "synthesis", "hamming-weight" or "phase-gradient".
        qubits: Logical qubits, ancillas included.
        parts: The counts of "preparation", "oracle", "reflection" and "clearing". The first
            includes the phase gradient, if there is one. "phase_on_zero" is the reflection
            without its A† and A.
        t_per_rotation: The T gates that one rotation takes.
        synthesis_error: The part of the budget that approximate angles may use.
        qroam_qubits: How many of its qubits it could spare by giving up QROAM.
    """

    style: Style
    phasing: str
    qubits: int
    parts: dict[str, LogicalCounts]
    t_per_rotation: int = 0
    synthesis_error: float = 0.0
    qroam_qubits: int = 0

    def counts(self, runs: int, iterations: int) -> LogicalCounts:
        """Returns the counts of some runs that have so many iterations between them."""
        once = self.parts["preparation"] + self.parts["clearing"]
        return once * runs + (self.parts["oracle"] + self.parts["reflection"]) * iterations

    def t_gates(self, counts: LogicalCounts) -> int:
        """Returns the T gates outside Toffolis: those of cheap angles and of rotations."""
        return int(counts.cheap_t + self.t_per_rotation * counts.rotations)

    def t_equivalent(self, counts: LogicalCounts) -> int:
        """Returns the T gates that would do all of the non-Clifford work."""
        return int(T_PER_TOFFOLI * counts.toffoli) + self.t_gates(counts)

    def job(self, counts: LogicalCounts) -> Job:
        return Job(
            self.qubits,
            counts.toffoli,
            self.t_gates(counts),
            counts.measurements,
            counts.rotations,
            counts.rotation_depth,
            self.synthesis_error if counts.rotations or self.style.gradient_bits else 0.0,
            counts.cheap_t,
        )


def price(
    build: Callable[[Style], Bloqs],
    runs: int,
    iterations: int,
    *,
    phasing: str,
    error_budget: float,
    synthesis: str = "mixed-fallback",
    paper: bool = False,
    cheap_angles: bool = False,
) -> Pricing:
    """Returns the construction with the fewest T gates, counting a Toffoli as four.

    Args:
        build: Makes the bloqs in a given style.
        runs: How many runs share the budget.
        iterations: The iterations of all those runs together.
        phasing: "auto", or the one way to apply phases wherever it can be used. Only "auto"
            tries QROAM.
        error_budget: The accepted chance of failure, of which synthesis gets a third.
        synthesis: The method by which a rotation is priced: a key of `SYNTHESES`.
        paper: Whether to follow the paper, which has rotations only.
        cheap_angles: Whether the preparation's probabilities are those of short words.
    """
    count, budget = Counter(), error_budget * SYNTHESIS_SHARE

    def priced(name: str, style: Style) -> Pricing:
        bloqs = build(style := dataclasses.replace(style, cheap_angles=cheap_angles))
        parts = {part: count(stage) for part, stage in vars(bloqs).items()}
        centre = [s.bloq for s in bloqs.reflection.steps if isinstance(s.bloq, PhaseOnZero)]
        parts["phase_on_zero"] = sum(map(count, centre), LogicalCounts())
        if style.gradient_bits:
            parts["preparation"] += count(PhaseGradient(style.gradient_bits))
        pricing = Pricing(style, name, qubits_of(bloqs.run(min(iterations, 1))), parts)
        rotations = pricing.counts(runs, iterations).rotations
        share = budget / 2 if style.gradient_bits else budget
        each = t_per_rotation(rotations, share, synthesis) if rotations else 0
        return dataclasses.replace(pricing, t_per_rotation=each, synthesis_error=budget)

    candidates = [priced("synthesis", Style(paper))]
    if not paper and phasing != "synthesis":
        for name, style in _other_styles(build, runs, iterations, budget / 2):
            if phasing in ("auto", name):
                candidates.append(priced(name, style))
    # A way that does not apply to this problem changes no count.
    distinct = [other for other in candidates[1:] if other.parts != candidates[0].parts]
    if phasing != "auto":
        return (distinct or candidates)[0]

    def total(pricing: Pricing) -> int:
        return pricing.t_equivalent(pricing.counts(runs, iterations))

    best = min([candidates[0], *distinct], key=total)
    if paper or best.style.hamming_weight:
        return best
    blocked = priced(best.phasing, dataclasses.replace(best.style, qroam=True))
    extra = max(blocked.qubits - best.qubits, 0)
    return min(best, dataclasses.replace(blocked, qroam_qubits=extra), key=total)


def t_per_rotation(rotations: int, error_budget: float, synthesis: str = "mixed-fallback") -> int:
    """Returns a rotation's T gates. It works in logarithms, so that no share underflows."""
    method = SYNTHESES[synthesis]
    bits = math.log2(rotations) - math.log2(error_budget)
    return math.ceil(method.slope * bits + method.overhead)


def qubits_of(stage: Stage) -> Size:
    """Returns a stage's qubits, ancillas included."""
    return stage.width + stage.gradient_bits + stage.workspace


def _other_styles(
    build: Callable[[Style], Bloqs], runs: int, iterations: int, rounding_budget: float
) -> Iterator[tuple[str, Style]]:
    yield "hamming-weight", Style(hamming_weight=True)
    trial = build(Style(gradient_bits=2))
    once, each = (get_cost_value(s, _GradientUses()) for s in (trial.preparation, trial.iteration))
    if uses := runs * once + iterations * each:
        # Rounding to b bits moves an angle by at most π/2^b.
        bits = math.ceil(math.log2(uses) + math.log2(math.pi / rounding_budget))
        yield "phase-gradient", Style(gradient_bits=bits)
