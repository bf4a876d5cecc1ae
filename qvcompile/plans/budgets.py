"""The shots and oracle calls that each strategy needs, known before anything runs.

Every function is blind: it sees L, a failure rate and the like, never a path's cost. Counts are
Python integers and probabilities are natural logarithms, so no frame is too long.
"""

import math
import numbers
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.ir.schedule import Schedule, grover_iterations
from qvcompile.plans.blind import BlindView

DEFAULT_FAILURE_RATE = 1e-3

# Past this many paths the phase oracle's resonance is narrower than any blind guess at it.
PHASE_ORACLE_MOST_PATHS = 2**24

# After each miss, a threshold search widens its range of iteration counts by this factor.
SEARCH_GROWTH = Fraction(6, 5)

# With j uniform below m, a shot finds a marked path with probability
# (1 − sin(4mθ) / (2m·sin 2θ)) / 2, where sin²θ is the marked share. For m ≥ max(2, π/(4θ)) the
# fraction is on a side lobe, and the highest of those is 0.273.
SEARCH_SUCCESS = 0.36

# The success that `adaptive` assumes of one shot in the right error class.
ADAPTIVE_SUCCESS = 0.25

_COSTS_MODELLED = 64
# A short frame has no bulk to speak of, so the model of `detuned` is never trusted far.
_MOST_TRUSTED = 0.1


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


def checked_failure_rate(failure_rate: object) -> float:
    """Returns the rate as a float, or says why it is none."""
    if not isinstance(failure_rate, numbers.Real) or not 0 < float(failure_rate) < 1:
        raise QVCompileError(f"failure_rate must lie between 0 and 1, not {failure_rate!r}.")
    return float(failure_rate)


def shots_to_see(log_probability: float, failure_rate: float = DEFAULT_FAILURE_RATE) -> int:
    """Returns how many shots miss an outcome of this probability with at most `failure_rate`."""
    log_failure = math.log(checked_failure_rate(failure_rate))
    if log_probability < -30:
        return _ceil_exp(math.log(-log_failure) - log_probability)
    if log_probability > -1e-15:
        return 1
    return math.ceil(log_failure / math.log1p(-math.exp(log_probability)))


def adaptive_budget(
    num_paths: int, error_classes: int = 1, failure_rate: float = DEFAULT_FAILURE_RATE
) -> Budget | None:
    """Budgets `adaptive` over some error classes, or returns None where L is too large for it."""
    if num_paths > PHASE_ORACLE_MOST_PATHS:
        return None
    trials = adaptive_trials(grover_iterations(num_paths), failure_rate)
    return Budget(
        shots=error_classes * sum(shots for _, shots in trials),
        iterations=trials[0][0],
        oracle_calls=error_classes * sum(iterations * shots for iterations, shots in trials),
        basis="modelled",
    )


def adaptive_trials(full: int, failure_rate: float) -> list[tuple[int, int]]:
    """Returns the (iterations, shots) that `adaptive` spends on one error class.

    The first run is the paper's, of `full` iterations. Shorter ones serve tied paths, which a
    full run overshoots, and have a wider resonance.
    """
    shots = -(-shots_to_see(math.log(ADAPTIVE_SUCCESS), failure_rate) // 3)
    return [(full, shots), (full * 3 // 5, shots), (full // 3, shots)]


def detuned_shots(
    view: BlindView, schedule: Schedule, highest_cost: float, failure_rate: float
) -> int:
    """Returns the shots of one run that the worst-served cost up to `highest_cost` needs."""
    costs = np.linspace(view.cost_floor, min(highest_cost, view.mean_cost), _COSTS_MODELLED)
    worst = min(_log_detuned_success(view, schedule, cost) for cost in costs.tolist())
    return shots_to_see(worst, failure_rate)


def _log_detuned_success(view: BlindView, schedule: Schedule, cost: float) -> float:
    """Takes one path and the bulk as two levels, and keeps half of the chance that predicts."""
    omega, angle = float(np.mean(schedule.omega)), float(np.mean(schedule.angle))
    log_uniform = -math.log(view.num_paths)
    coupling = 2 * abs(math.sin(angle / 2)) * math.exp(log_uniform / 2)
    detuning = math.sin((omega * (view.mean_cost - cost) + angle) / 2)
    rate = math.hypot(coupling, detuning) or 1.0
    swing = coupling / rate * math.sin(schedule.iterations * rate)
    return math.log(min(max(swing**2, math.exp(log_uniform)), _MOST_TRUSTED) / 2)


def minimum_budget(num_paths: int, failure_rate: float = DEFAULT_FAILURE_RATE) -> Budget:
    """Budgets `minimum`: about 10·√L threshold oracle calls at the default failure rate."""
    return preloaded_budget(-math.log(num_paths), failure_rate)


def preloaded_budget(log_probability: float, failure_rate: float = DEFAULT_FAILURE_RATE) -> Budget:
    """Budgets minimum finding from a state that gives a best path this probability."""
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
    """Returns the m at which `SEARCH_SUCCESS` holds for any marked share of at least this."""
    return max(2, _ceil_exp(math.log(math.pi / 4) - log_probability / 2))


def search_patience(attempt: int, failure_rate: float) -> int:
    """Returns how many misses at full span end a search, on its `attempt`-th try at ending.

    Try i may err with probability δ/(i·(i + 1)), and those sum to δ.
    """
    log_share = math.log(checked_failure_rate(failure_rate)) - math.log(attempt * (attempt + 1))
    return math.ceil(log_share / math.log(1 - SEARCH_SUCCESS))


def _ceil_exp(exponent: float) -> int:
    """Returns ⌈e^exponent⌉ to double precision, past the range of a float too."""
    shift = max(0, int(exponent / math.log(2)) - 60)
    return math.ceil(math.exp(exponent - shift * math.log(2))) << shift
