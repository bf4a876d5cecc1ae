"""How long a strategy's run is, and how many of them one decode takes."""

import math

from qvcompile import limits
from qvcompile.plans import budgets
from qvcompile.plans.blind import BlindView
from qvcompile.plans.budgets import Budget


def run_length(strategy: str, view: BlindView) -> int:
    """Returns the iterations of the run that `compile_strategy` makes by default."""
    if strategy == "sampling":
        return 0
    if strategy == "adaptive":
        return view.full_iterations()
    if strategy == "detuned":
        return view.detuned().iterations
    threshold = _likely_cost(view) + (view.hard_bits is not None)
    return budgets.search_span(view.log_probability(threshold)) - 1


def decode_budget(strategy: str, view: BlindView, failure_rate: float) -> Budget | None:
    """Returns what a decode spends if the best path costs what the channel makes likely.

    None means that the frame is too long for the phase oracle.
    """
    log_probability = view.log_probability(_likely_cost(view))
    if strategy == "sampling":
        return Budget(budgets.shots_to_see(log_probability, failure_rate), 0, 0, "modelled")
    if strategy in ("minimum", "preloaded"):
        return budgets.preloaded_budget(log_probability, failure_rate)
    if view.num_paths > budgets.PHASE_ORACLE_MOST_PATHS:
        return None
    if strategy == "detuned":
        schedule = view.detuned()
        shots = budgets.detuned_shots(view, schedule, _likely_cost(view), failure_rate)
        return Budget(shots, schedule.iterations, shots * schedule.iterations, "modelled")
    if view.hard_bits is None and view.num_paths > limits.MAX_SCANNED_PATHS:
        return None
    classes = sum(guess <= view.likely_cost for guess in view.error_classes())
    return budgets.adaptive_budget(view.num_paths, max(classes, 1), failure_rate)


def _likely_cost(view: BlindView) -> float:
    return view.likely_cost if view.hard_bits is None else math.floor(view.likely_cost)
