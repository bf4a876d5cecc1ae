"""Classical Viterbi's work, and the frame lengths at which the quantum decoder does less."""

import bisect
import dataclasses
import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from qvcompile.estimates.bloqs.from_shape import shape_bloqs
from qvcompile.estimates.logical.counts import price
from qvcompile.estimates.physical.models import MODELS, physical_cost
from qvcompile.estimates.report.magnitudes import plain
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.shape import register_size
from qvcompile.estimates.workloads.variant import Variant
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.strategies.parts.budgets import search_budget
from qvcompile.trellis.code_problem import CodeProblem

# One add-compare-select on one processor core.
SECONDS_PER_BRANCH = Fraction(1, 10**9)

_MINIMUM_FINDING = Variant(has_threshold=True)


def classical_work(workload: Workload, variant: Variant, settings: Settings) -> dict[str, Any]:
    """Returns Viterbi's work, and the first and last N at which minimum finding beats it.

    A circuit that reads tables never does: one oracle call already visits every branch.
    """
    operations = viterbi_operations(workload)
    fewer = faster = None
    if variant.uses_parities(workload.shape):
        fewer, faster = _crossings(dataclasses.replace(workload, steps=0), settings)
    return {
        "operations": plain(operations),
        "seconds": plain(operations * SECONDS_PER_BRANCH),
        "basis": "counted" if workload.own is None else "bounded",
        "beaten_in_operations": fewer and list(fewer),
        "beaten_in_time": faster and list(faster),
    }


def viterbi_operations(workload: Workload) -> int:
    """Returns the branches of one pass: N·|Q|·F, less those that no path can reach."""
    most = min(workload.states * workload.fanout, workload.num_paths)
    return sum(min(layer.branches, most) * layer.times for layer in workload.shape.layers())


@functools.lru_cache(256)
def _crossings(code: Workload, settings: Settings) -> list[tuple[int, int] | None]:
    def at(steps: int) -> Workload:
        return dataclasses.replace(code, steps=steps)

    work = functools.cache(lambda steps: _quantum_work(at(steps), settings))

    def has_fewer(steps: int) -> bool:
        return work(steps)[0] < viterbi_operations(at(steps))

    def is_faster(steps: int) -> bool:
        return work(steps)[1] < viterbi_operations(at(steps)) * SECONDS_PER_BRANCH

    def advantage(steps: int) -> Fraction:
        return Fraction(viterbi_operations(at(steps)) ** 2, at(steps).num_paths * steps**2)

    # It peaks just after the paths fill the states, and is gone where √L passes |Q|·N.
    tail = code.own.code.tail_steps if isinstance(code.own, CodeProblem) else 0
    filled = tail + register_size(code.states) // register_size(code.fanout)
    peak = max(range(filled + 1, filled + 4), key=advantage)
    lengths = range(tail + 1, 3 * peak + 16)
    if (fewer := _window(has_fewer, lengths, peak)) is None:
        return [None, None]
    # No surface code may be able to run the frame at the peak.
    rising = range(lengths.start, peak + 1)
    runnable = bisect.bisect_left(rising, True, key=lambda steps: work(steps)[1] == math.inf)
    return [fewer, _window(is_faster, lengths, rising[max(runnable - 1, 0)])]


def _window(wins: Callable[[int], bool], lengths: range, peak: int) -> tuple[int, int] | None:
    if not wins(peak):
        return None
    before, after = range(lengths.start, peak + 1), range(peak, lengths.stop)
    first = before[bisect.bisect_left(before, True, key=wins)]
    return first, after[bisect.bisect_left(after, True, key=lambda steps: not wins(steps)) - 1]


def _quantum_work(workload: Workload, settings: Settings) -> tuple[int, float]:
    """The Toffolis of a decode by minimum finding, and its time in the faster model."""
    budget = search_budget(-math.log(workload.num_paths), settings.failure_rate)
    pricing = price(
        functools.partial(shape_bloqs, workload.shape, _MINIMUM_FINDING),
        budget.shots,
        budget.oracle_calls,
        phasing="synthesis",
        error_budget=settings.error_budget,
    )
    job = pricing.job(pricing.counts(budget.shots, budget.oracle_calls))
    costs = [physical_cost(job, m, settings.error_budget, settings.physical_error) for m in MODELS]
    return job.toffoli, min((cost.seconds for cost in costs if cost), default=math.inf)
