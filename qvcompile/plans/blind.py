"""All that a strategy may know before its first shot, and the runs that follow from it."""

import dataclasses
import math
import numbers
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.ir.resonance import resonance
from qvcompile.ir.schedule import Schedule, grover_iterations
from qvcompile.plans.loading import log_normaliser
from qvcompile.plans.rounding import Rounding
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.problem import Problem

# What loading and detuning take the channel to be, where the user does not say.
ASSUMED_CROSSOVER = 0.05

_MOST_GUESSES = 1024
# Far past any run, but the shots that it implies still fit in memory as an integer.
_LEAST_LOG_PROBABILITY = -1e6
_WHOLE_NUMBERS = Rounding(1.0, 0.0)


@dataclass(frozen=True)
class BlindView:
    """A few numbers about a problem. It holds no trellis, so nothing can be decoded from it.

    Attributes:
        num_paths: L.
        mean_cost: The mean over all paths, so some path costs no more.
        cost_floor: A cost that no path is below.
        likely_cost: A cost that the best path is seldom above, judging by the channel.
        hard_bits: How many hard decisions were received, or None where costs are real.
        crossover: The channel's bit error rate, if known.
        sharpness: β, where probabilities are loaded into amplitudes as exp(−β·cost) / Z.
        log_normaliser: ln Z.
        rounding: The fixed point of a threshold oracle's costs.
    """

    num_paths: int
    mean_cost: float
    cost_floor: float
    likely_cost: float
    hard_bits: int | None = None
    crossover: float | None = None
    sharpness: float | None = None
    log_normaliser: float = 0.0
    rounding: Rounding = _WHOLE_NUMBERS

    @classmethod
    def of(
        cls, problem: Problem, crossover: float | None = None, *, loaded: bool = False
    ) -> "BlindView":
        """Summarises a problem. With `loaded`, its probabilities go into the amplitudes."""
        hard_bits = None
        if isinstance(problem, CodeProblem) and not problem.is_soft:
            hard_bits = int(np.count_nonzero(problem.llr))
        _check_crossover(crossover, hard_bits is not None)
        rate = ASSUMED_CROSSOVER if crossover is None else crossover
        mean, floor = problem.mean_cost, problem.cost_floor
        likely = min(_likely_cost(problem, rate), floor + 0.6 * (mean - floor))
        view = cls(problem.num_paths, mean, floor, likely, hard_bits, crossover)
        if not loaded:
            return view
        if rate == 0:
            raise QVCompileError("Loading probabilities needs a crossover above 0.")
        sharpness = 1.0 if hard_bits is None else math.log((1 - rate) / rate)
        normaliser = log_normaliser(problem.lattice, sharpness)
        return dataclasses.replace(view, sharpness=sharpness, log_normaliser=normaliser)

    def log_probability(self, cost: float) -> float:
        """Returns ln of the least chance that the preparation gives a path of at most `cost`."""
        if self.sharpness is None:
            return -math.log(self.num_paths)
        exponent = -self.sharpness * min(cost, self.mean_cost) - self.log_normaliser
        return min(0.0, max(exponent, _LEAST_LOG_PROBABILITY))

    def resonance(self, best_cost: float, angle: float = math.pi) -> float:
        """Returns the ω that amplifies paths of `best_cost`."""
        return resonance(self.mean_cost, best_cost, angle)

    def full_iterations(self, angle: float = math.pi) -> int:
        """Returns the iterations that amplify one resonant path fully: ⌊π/4·√L⌋ at angle π."""
        coupling = max(abs(math.sin(angle / 2)), 0.1)
        return int(grover_iterations(self.num_paths) / Fraction(coupling))

    def error_classes(self) -> list[float]:
        """Returns guesses at the best cost, the most probable first.

        For hard decisions these are the numbers of errors. Real costs have no classes, so the
        guesses rise from the floor in steps of the resonance's width.
        """
        gap = self.mean_cost - self.cost_floor
        if self.hard_bits is None:
            count = min(self.full_iterations() + 2, _MOST_GUESSES)
            return [self.cost_floor + gap * index / count for index in range(count)]
        errors = range(min(max(math.ceil(gap), 1), self.hard_bits + 1))
        if self.crossover:
            bits, log_odds = self.hard_bits, math.log((1 - self.crossover) / self.crossover)
            return sorted(
                errors, key=lambda e: e * log_odds + math.lgamma(e + 1) + math.lgamma(bits - e + 1)
            )
        return list(errors)

    def detuned(self, angle: float = math.pi) -> Schedule:
        """Returns one ω between the likely error classes, in a run short enough to cover them."""
        reach = (self.likely_cost - self.cost_floor) / 2
        omega = self.resonance(self.cost_floor + reach, angle)
        iterations = self.full_iterations(angle)
        if mismatch := abs(omega) * reach:
            iterations = min(iterations, max(1, round(math.pi / mismatch)))
        return Schedule(iterations, (omega,), (angle,))


def _check_crossover(crossover: object, is_hard: bool) -> None:
    if crossover is None:
        return
    if not isinstance(crossover, numbers.Real) or not 0 <= float(crossover) < 0.5:
        raise QVCompileError(f"crossover must be at least 0 and below 0.5, not {crossover!r}.")
    if not is_hard:
        raise QVCompileError(
            "crossover is for hard decisions. LLRs and HMMs already state their channel."
        )


def _likely_cost(problem: Problem, crossover: float) -> float:
    """The sent path's mean cost plus two standard deviations. A model gives no such hint."""
    if not isinstance(problem, CodeProblem):
        return problem.cost_floor + (problem.mean_cost - problem.cost_floor) / 3
    sizes = np.abs(problem.llr)
    flips = np.exp(-np.logaddexp(0, sizes)) if problem.is_soft else crossover
    spread = math.hypot(*(sizes * np.sqrt(flips * (1 - flips))))
    return float((sizes * flips).sum() + 2 * spread)
