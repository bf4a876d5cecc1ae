"""Strategies that repeat one circuit: `sampling`, `detuned` and `preloaded` with a phase oracle."""

from collections.abc import Callable

from qvcompile.decoding.ledger import Ledger
from qvcompile.plans import budgets
from qvcompile.plans.blind import BlindView
from qvcompile.plans.runs import PhaseRun
from qvcompile.trellis.problem import cost_tolerance

_FIRST_BATCH = 16


def sample_loaded(view: BlindView, ledger: Ledger, run: PhaseRun, failure_rate: float) -> None:
    """The probabilistic QVA: takes shots until a better path would have shown itself.

    A path's chance follows from its cost, and a best path is at least as probable as any that
    was measured. So it is missed with at most `failure_rate`, though its cost is never known.
    """

    def shots_needed(least_cost: float) -> int:
        return budgets.shots_to_see(view.log_probability(least_cost), failure_rate)

    _repeat(ledger, run, shots_needed)


def sample_detuned(view: BlindView, ledger: Ledger, run: PhaseRun, failure_rate: float) -> None:
    """Repeats one run as often as the worst-served cost below the best so far needs."""

    def shots_needed(least_cost: float) -> int:
        # Where costs count errors, a better path has at least one fewer.
        better = least_cost if view.hard_bits is None else least_cost - 1
        if better < view.cost_floor - cost_tolerance(view.cost_floor):
            return 0
        return budgets.detuned_shots(view, run.schedule, better, failure_rate)

    _repeat(ledger, run, shots_needed)


def _repeat(ledger: Ledger, run: PhaseRun, shots_needed: Callable[[float], int]) -> None:
    """Doubles the shots, so that a good early path spares most of those first thought needed."""
    while (missing := shots_needed(ledger.least_cost) - ledger.shots) > 0:
        ledger.sample(run, min(missing, max(ledger.shots, _FIRST_BATCH)))
