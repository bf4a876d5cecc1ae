"""The shots and oracle calls that each strategy needs, known before anything runs.

Every function is blind: it sees L, a failure rate and the like, never a path's cost. Counts are
Python integers and probabilities are natural logarithms, so no frame is too long.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from qvcompile.options import DEFAULT_FAILURE_RATE, Stopping

# After each miss, a threshold search widens its range of iteration counts by this factor.
SEARCH_GROWTH = Fraction(6, 5)

# With j uniform below m, a shot finds a marked path with probability
# (1 − sin(4mθ) / (2m·sin 2θ)) / 2, where sin²θ is the marked share. For m ≥ max(2, π/(4θ)) the
# fraction is on a side lobe, and the highest of those is 0.273.
SEARCH_SUCCESS = 0.36

# Where seeing a path ends the decode, the cost is the mean wait for it, 1/p shots. Budgeting for
# this failure rate gives about that number.
FIRST_SIGHT = 1 / math.e


@dataclass(frozen=True)
class Budget:
    """What one decode spends.

    Attributes:
        shots: Runs of a circuit, heralded ones included.
        iterations: The most iterations in one run.
        oracle_calls: Iterations over all shots.
        basis: "bounded" if these are upper bounds, "modelled" if they are typical values.
    """

    shots: int
    iterations: int
    oracle_calls: int
    basis: Literal["bounded", "modelled"]


def shots_to_see(log_probability: float, failure_rate: float = DEFAULT_FAILURE_RATE) -> int:
    """Returns how many shots miss an outcome of this probability with at most `failure_rate`."""
    log_failure = math.log(Stopping(failure_rate).failure_rate)
    if log_probability < -30:
        return ceil_exp(math.log(-log_failure) - log_probability)
    if log_probability > -1e-15:
        return 1
    return math.ceil(log_failure / math.log1p(-math.exp(log_probability)))


def search_budget(log_probability: float, failure_rate: float = DEFAULT_FAILURE_RATE) -> Budget:
    """Budgets minimum finding from a state that gives a best path this probability.

    That is about 10/√probability oracle calls at the default failure rate.
    """
    span = search_span(log_probability)
    misses = search_patience(1, failure_rate)
    widenings = math.ceil(math.log(span) / math.log(SEARCH_GROWTH))
    # An improvement divides the marked share by e, on average.
    improvements = math.ceil(-log_probability)
    widening_spans = 1 / (SEARCH_GROWTH - 1)
    return Budget(
        shots=1 + widenings + improvements + misses,
        iterations=span - 1,
        oracle_calls=math.ceil((widening_spans + 1 + misses) * Fraction(span - 1, 2)),
        basis="modelled",
    )


def search_span(log_probability: float) -> int:
    """Returns the m at which `SEARCH_SUCCESS` holds if the marked paths are at least so likely."""
    return max(2, ceil_exp(math.log(math.pi / 4) - log_probability / 2))


def search_patience(attempt: int, failure_rate: float) -> int:
    """Returns how many misses in a row, at the full span of iteration counts, end a search.

    A hit breaks the streak, and the next streak is the next `attempt`. Attempt i may end the search
    wrongly with probability δ/(i·(i + 1)), and those sum to the failure rate δ.
    """
    log_share = math.log(Stopping(failure_rate).failure_rate) - math.log(attempt * (attempt + 1))
    return math.ceil(log_share / math.log(1 - SEARCH_SUCCESS))


def ceil_exp(exponent: float) -> int:
    """Returns ⌈e^exponent⌉ to double precision, past the range of a float too."""
    shift = max(0, int(exponent / math.log(2)) - 60)
    return math.ceil(math.exp(exponent - shift * math.log(2))) << shift
