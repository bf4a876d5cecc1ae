"""Dürr–Høyer minimum finding, from any preparation."""

import math
import random

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.options import Stopping
from qvcompile.strategies.parts import budgets
from qvcompile.strategies.parts.budgets import Budget
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.runs import ThresholdRun
from qvcompile.strategies.parts.shot_log import ShotLog
from qvcompile.strategies.parts.strategy import Plan, Rule


class MinimumFinding(Rule):
    """Searches below the best cost so far, until a further path is unlikely to exist.

    The number of marked paths is unknown, so each shot draws its iterations below a span that
    widens after a miss. Marked paths only get fewer, so the span never starts over. At full
    span a shot succeeds with `budgets.SEARCH_SUCCESS` or more if there is anything to find,
    which turns a streak of misses into the failure bound.
    """

    def search(self, plan: Plan, stop: Stopping, log: ShotLog, rng: np.random.Generator) -> bool:
        prior, draws = plan.prior, random.Random(rng.bytes(16))  # Integers of any size.
        span, misses, attempt = 1, 0, 1
        while log.least_cost > prior.cost_floor:
            full_span = budgets.search_span(prior.log_probability(log.least_cost))
            span, unit = min(span, full_span), prior.rounding.resolution
            run = ThresholdRun(log.least_cost, draws.randrange(span), unit, prior.preparation)
            if log.search(run):
                attempt, misses = attempt + (span == full_span), 0
            elif span < full_span:
                span = math.ceil(span * budgets.SEARCH_GROWTH)
            elif (misses := misses + 1) >= budgets.search_patience(attempt, stop.failure_rate):
                break
        return True

    def budget(self, prior: Prior, failure_rate: float) -> Budget | None:
        return budgets.search_budget(prior.log_probability(prior.typical_cost), failure_rate)

    def check(self, plan: Plan, stop: Stopping) -> None:
        given = {"iterations": plan.given.iterations, "shots": stop.shots}
        if fixed := [name for name, value in given.items() if value is not None]:
            raise QVCompileError(
                f"The strategy {plan.strategy.name!r} chooses its own {' and '.join(fixed)}. Set "
                "its failure_rate instead."
            )
