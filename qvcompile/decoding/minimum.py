"""Dürr–Høyer minimum finding, from the equal superposition or from loaded amplitudes."""

import math
import random

from qvcompile.decoding.ledger import Ledger
from qvcompile.plans import budgets
from qvcompile.plans.blind import BlindView
from qvcompile.plans.runs import ThresholdRun


def find_minimum(view: BlindView, ledger: Ledger, failure_rate: float, rng: random.Random) -> None:
    """Searches below the best cost so far, until a further path is unlikely to exist.

    The number of marked paths is unknown, so each shot draws its iterations below a span that
    widens after a miss. Marked paths only get fewer, so the span never starts over. At full
    span a shot succeeds with `budgets.SEARCH_SUCCESS` or more if there is anything to find,
    which turns a streak of misses into the failure bound.
    """
    span, misses, attempt = 1, 0, 1
    while ledger.least_cost > view.cost_floor:
        full_span = budgets.search_span(view.log_probability(ledger.least_cost))
        span = min(span, full_span)
        run = ThresholdRun(
            ledger.least_cost, rng.randrange(span), view.rounding.resolution, view.sharpness
        )
        if ledger.search(run):
            attempt, misses = attempt + (span == full_span), 0
        elif span < full_span:
            span = math.ceil(span * budgets.SEARCH_GROWTH)
        elif (misses := misses + 1) >= budgets.search_patience(attempt, failure_rate):
            return
