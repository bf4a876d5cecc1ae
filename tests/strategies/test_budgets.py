import math

import numpy as np
import pytest

import qvcompile
from qvcompile.strategies.adaptive import ADAPTIVE
from qvcompile.strategies.parts import budgets
from qvcompile.strategies.parts.prior import Prior


@pytest.mark.parametrize("probability", [0.9, 0.25, 1e-3, 1e-9])
def test_shots_to_see_is_the_least_that_will_do(probability):
    shots = budgets.shots_to_see(math.log(probability), 0.01)
    log_miss = math.log1p(-probability)
    assert shots * log_miss <= math.log(0.01) < (shots - 1) * log_miss


def test_a_search_at_full_span_succeeds_as_often_as_assumed():
    for paths in [*range(2, 70), 255, 1024]:
        span = budgets.search_span(-math.log(paths))
        angles = np.arcsin(np.sqrt(np.arange(1, paths + 1) / paths))
        success = np.mean(np.sin(np.outer(angles, 2 * np.arange(span) + 1)) ** 2, axis=1)
        assert success.min() >= budgets.SEARCH_SUCCESS


def test_all_tries_at_ending_share_the_failure_rate():
    misses = [budgets.search_patience(attempt, 0.01) for attempt in range(1, 2000)]
    assert sum((1 - budgets.SEARCH_SUCCESS) ** count for count in misses) <= 0.01


def test_budgets_hold_for_frames_that_no_float_can_count():
    paths = 16**10_000
    assert 5 < budgets.search_budget(-math.log(paths)).oracle_calls / math.isqrt(paths) < 15
    assert 6 < budgets.shots_to_see(-math.log(paths)) / paths < 8
    assert ADAPTIVE.rule.budget(Prior(paths, 1.0, 0.0, 0.0, 10), 1e-3) is None


@pytest.mark.parametrize("rate", [0, 1, -0.1, math.nan, "often"])
def test_a_failure_rate_is_a_probability(rate):
    with pytest.raises(qvcompile.QVCompileError, match="failure_rate"):
        budgets.search_budget(-3.0, rate)
