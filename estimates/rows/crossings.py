"""The frame lengths, if any, at which minimum finding beats the best classical decoder."""

import bisect
import dataclasses
import functools
import math
from collections.abc import Callable

from qvcompile.errors import QVCompileError
from qvcompile.estimates.costs.classical.rival import rivals_of
from qvcompile.estimates.costs.logical.counts import T_PER_TOFFOLI, price
from qvcompile.estimates.costs.physical.models import MODELS, physical_cost
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.channel import Frames, modelled_frames
from qvcompile.estimates.workloads.shape import register_size
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.strategies.parts.prior import Prior

Window = list[int] | None

# A length that a rough estimate shows to lose by more than this factor is not worked out in full.
_LOG_HOPELESS = math.log(100)
# A rough estimate stretches the prior of this length. It is prime, so that any ring can close.
_ROUGH_STEPS = 127
# No model spends less on a Toffoli.
_LOG_TOFFOLI_SECONDS = math.log(1e-6)


def crossings(run: StrategyRun) -> tuple[Window, Window]:
    """Returns two ranges [first N, last N] in which minimum finding beats every rival.

    In the first it takes fewer Toffolis than they take operations, and in the second less time.

    Only a linear code is tried. An oracle of tables touches every branch in each call, so it cannot
    beat Viterbi.
    """
    if not run.variant.uses_parities(run.workload.shape):
        return None, None
    if run.workload.fixed_branches:  # It has one length.
        own = StrategyRun(run.workload, run.settings.minimum_finding)
        leads = (_lead(own, lambda: own.channel_prior, timed) for timed in (False, True))
        fewer, faster = ([run.workload.steps] * 2 if lead > 0 else None for lead in leads)
        return fewer, faster
    return _crossings(dataclasses.replace(run.workload, steps=0), run.settings.minimum_finding)


@functools.lru_cache(256)
def _crossings(code: Workload, settings: Settings) -> tuple[Window, Window]:
    tail = code.tail_steps
    # Once N is well above log₂|Q|, Viterbi's work grows far more slowly than the quantum decoder's,
    # so longer frames are not tried.
    most = 32 * register_size(code.states) + 8
    lengths = sorted({tail + round(2 ** (half / 2)) for half in range(2 * most.bit_length())})

    def run_of(steps: int) -> StrategyRun:
        return StrategyRun(dataclasses.replace(code, steps=steps), settings)

    @functools.cache
    def lead(is_timed: bool, steps: int, is_rough: bool = False) -> float:
        run = run_of(steps)

        def stretched() -> Prior:
            ratio = (steps - tail) / _ROUGH_STEPS
            return run_of(tail + _ROUGH_STEPS).channel_prior.stretched(
                ratio, run.workload.num_paths
            )

        try:
            return _lead(run, stretched if is_rough else lambda: run.channel_prior, is_timed)
        except QVCompileError:  # The code has no such frame, or the strategy cannot take it.
            return -math.inf

    fewer, faster = (_window(functools.partial(lead, timed), lengths) for timed in (False, True))
    return fewer, faster


def _lead(run: StrategyRun, prior: Callable[[], Prior], is_timed: bool) -> float:
    """Returns ln of the classical cost over the quantum one, which is positive for a quantum win.

    Where a cheap bound shows that there is no win, it returns that bound instead.
    """
    workload, settings = run.workload, run.settings
    if not run.variant.uses_parities(workload.shape):  # A problem may be linear at one length only.
        return -math.inf
    log_toffoli = _LOG_TOFFOLI_SECONDS if is_timed else 0.0

    def log_rival(frames: Frames | None) -> float:
        return min(
            math.log(rival.operations) + is_timed * math.log(rival.operation_ns / 1e9)
            for rival in rivals_of(workload, frames, settings)
        )

    # A lower bound: a decode adds up every received bit several times, and about √L times if it is
    # not guided.
    log_calls = 2.0 if run.variant.is_guided else math.log(workload.num_paths) / 2
    if (most := log_rival(None) - log_toffoli - log_calls - math.log(workload.sent)) < 0:
        return most - _LOG_HOPELESS
    frames = modelled_frames(workload, settings.crossover)
    budget = run.budget(frames, prior())
    assert budget is not None
    spent = (budget.shots, budget.oracle_calls)
    pricing = price(
        run.sized_bloqs,
        *spent,
        phasing="synthesis",
        error_budget=settings.error_budget,
        synthesis=settings.synthesis,
    )
    counts = pricing.counts(*spent)
    toffolis = max(pricing.t_equivalent(counts) // T_PER_TOFFOLI, 1)
    log_classical = log_rival(frames)
    most = log_classical - log_toffoli - math.log(toffolis)
    if most < -_LOG_HOPELESS or not is_timed:
        return most
    job, errors = pricing.job(counts), (settings.error_budget, settings.physical_error)
    costs = filter(None, (physical_cost(job, model, *errors) for model in MODELS))
    return log_classical - math.log(min((cost.seconds for cost in costs), default=math.inf))


def _window(lead: Callable[..., float], lengths: list[int]) -> Window:
    """Finds the peak of `lead` between the coarse lengths, and where it passes 0 on each side."""
    rough = [lead(steps, is_rough=True) for steps in lengths]
    if max(rough) < -_LOG_HOPELESS:
        return None
    place = rough.index(max(rough))
    if lead(peak := lengths[place]) <= 0:
        around = range(lengths[max(place - 1, 0)], lengths[min(place + 1, len(lengths) - 1)])
        peak = around.start + bisect.bisect_left(around, True, key=lambda n: lead(n + 1) <= lead(n))
        if lead(peak) <= 0:
            return None
    before, after = range(lengths[0], peak + 1), range(peak, lengths[-1] + 1)
    first = before[bisect.bisect_left(before, True, key=lambda steps: lead(steps) > 0)]
    return [first, after[bisect.bisect_left(after, True, key=lambda steps: lead(steps) <= 0) - 1]]
