"""Dürr–Høyer minimum finding, from any preparation."""

import dataclasses
import math
import random

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.options import Stopping
from qvcompile.strategies.parts import budgets
from qvcompile.strategies.parts.budgets import Budget
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.runs import NO_ITERATIONS, PhaseRun, ThresholdRun
from qvcompile.strategies.parts.shot_log import ShotLog
from qvcompile.strategies.parts.strategy import Plan, Rule

_OPENING_SHOTS = 64


class MinimumFinding(Rule):
    """Searches below the best cost so far, until a further path is unlikely to exist.

    The oracle marks the paths below the best cost so far. Their number is unknown, so each shot
    draws its number of iterations at random below a *span*, which widens after a miss. The marked
    paths only get fewer, so the span is never reset. At the full span, a shot finds a marked path
    with a chance of at least `budgets.SEARCH_SUCCESS`, if there is one. So a streak of misses
    bounds the chance that a cheaper path was overlooked.
    """

    def search(self, plan: Plan, stop: Stopping, log: ShotLog, rng: np.random.Generator) -> bool:
        prior, draws = plan.prior, random.Random(rng.bytes(16))  # Integers of any size.
        if log.backend.is_queued:
            # Shots without iterations cost no oracle call, and give a low first threshold. That
            # saves most of the waits for jobs.
            log.sample(PhaseRun(NO_ITERATIONS, prior.preparation), _OPENING_SHOTS)
        span, misses, attempt, runs = 1, 0, 1, []
        while log.least_cost > prior.cost_floor:
            effort = 2 * (math.log(span) + math.log(4 / math.pi)) + 1e-9
            preparation, log_floor = prior.aim(log.least_cost, effort)
            span = min(span, full_span := budgets.search_span(log_floor))
            unit = prior.rounding.resolution
            runs.append(ThresholdRun(log.least_cost, draws.randrange(span), unit, preparation))
            misses += span == full_span
            is_last = misses >= budgets.search_patience(attempt, stop.failure_rate)
            # If jobs wait in a queue, assume that every shot will miss, and send the whole streak
            # together.
            if is_last or not log.backend.is_queued:
                is_found, runs = log.search(runs), []
                if is_found:
                    attempt, misses = attempt + (span == full_span), 0
                    continue
                if is_last:
                    break
            if span < full_span:
                span = math.ceil(span * budgets.SEARCH_GROWTH)
        return True

    def budget(self, prior: Prior, failure_rate: float) -> Budget | None:
        if prior.typical_cost <= prior.cost_floor:
            # No path can be cheaper, so the search ends when it first sees this one. That takes
            # about as many calls as two runs at full span.
            budget = budgets.search_budget(prior.aim(prior.cost_floor)[1], budgets.FIRST_SIGHT)
            return dataclasses.replace(budget, oracle_calls=2 * budget.iterations)
        return budgets.search_budget(prior.aim(prior.typical_cost)[1], failure_rate)

    def check(self, plan: Plan, stop: Stopping) -> None:
        given = {"iterations": plan.given.iterations, "shots": stop.shots}
        if fixed := [name for name, value in given.items() if value is not None]:
            raise QVCompileError(
                f"The strategy {plan.strategy.name!r} chooses its own {' and '.join(fixed)}. Set "
                "its failure_rate instead."
            )
