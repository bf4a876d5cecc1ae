"""All that a strategy may know before its first shot, and the runs that follow from it."""

import dataclasses
import math
import numbers
from dataclasses import dataclass
from fractions import Fraction

from qvcompile.errors import QVCompileError
from qvcompile.ir.resonance import resonance
from qvcompile.ir.schedule import grover_iterations
from qvcompile.strategies.parts.floors import ExponentialFloor, Floor
from qvcompile.strategies.parts.preparations import EQUAL, Equal, Preparation
from qvcompile.strategies.parts.rounding import Rounding
from qvcompile.trellis.problem import Problem

# What loading and detuning take the channel to be, where the user does not say.
ASSUMED_CROSSOVER = 0.05

_MOST_GUESSES = 1024
# The smallest ln chance that is used. It is far too small for any real run, but the number of shots
# that it implies still fits in memory as an integer.
_LEAST_LOG_PROBABILITY = -1e6
_CERTAIN = ExponentialFloor()
_WHOLE_NUMBERS = Rounding(1.0, 0.0)


@dataclass(frozen=True)
class Prior:
    """A few numbers about a problem. It holds no trellis, so nothing can be decoded from it.

    Attributes:
        num_paths: L.
        mean_cost: The mean over all paths, so some path costs no more.
        cost_floor: A lower bound on the cost of any path.
        likely_cost: A cost that the best path is seldom above, judging by the channel.
        hard_bits: How many hard decisions were received, or None where costs are real.
        crossover: The channel's bit error rate, if known.
        preparation: How paths are prepared, at the channel's own sharpness.
        floor: A lower bound on the chance that the preparation gives a path of each cost.
        rounding: How a threshold oracle rounds the costs.
        expected_cost: The best cost that a budget should assume. No run depends on it.
        usual_cost: A low guess at the best cost: in about half of all frames or more, no path is
            cheaper.
    """

    num_paths: int
    mean_cost: float
    cost_floor: float
    likely_cost: float
    hard_bits: int | None = None
    crossover: float | None = None
    preparation: Preparation = EQUAL
    floor: Floor = _CERTAIN
    rounding: Rounding = _WHOLE_NUMBERS
    expected_cost: float | None = None
    usual_cost: float = 0.0

    @classmethod
    def of(
        cls,
        problem: Problem,
        crossover: float | None = None,
        kind: type[Preparation] = Equal,
        sharpness: float | None = None,
    ) -> "Prior":
        """Summarises a problem, for one kind of preparation."""
        hard_bits = problem.hard_bits
        _check_crossover(crossover, hard_bits is not None)
        rate = ASSUMED_CROSSOVER if crossover is None else crossover
        mean, floor = problem.mean_cost, problem.cost_floor
        likely = min(problem.likely_cost(rate), floor + 0.6 * (mean - floor))
        preparation: Preparation = EQUAL
        if sharpness is not None:
            preparation = kind(sharpness)
        elif kind.is_loaded:
            preparation = kind(1.0) if hard_bits is None else kind.for_crossover(rate)
        chances = preparation.floor(problem, is_fixed=sharpness is not None)
        known = problem.num_paths, mean, floor, likely, hard_bits, crossover, preparation, chances
        return cls(*known, usual_cost=min(problem.usual_cost(rate), likely))

    def stretched(self, ratio: float, num_paths: int, log_starts: float = 0.0) -> "Prior":
        """Returns the prior of a frame like this one, but longer and with more start states."""
        even = ExponentialFloor(0.0, math.log(num_paths))
        return dataclasses.replace(
            self,
            num_paths=num_paths,
            mean_cost=self.mean_cost * ratio,
            cost_floor=self.cost_floor * ratio,
            likely_cost=self.likely_cost * ratio,
            usual_cost=self.usual_cost * ratio,
            hard_bits=self.hard_bits and round(self.hard_bits * ratio),
            floor=self.floor.stretched(ratio, log_starts) if self.preparation.is_loaded else even,
        )

    @property
    def typical_cost(self) -> float:
        """`expected_cost` or else `likely_cost`, as a cost that a path can have."""
        if self.expected_cost is not None:
            return self.expected_cost
        return self.likely_cost if self.hard_bits is None else math.floor(self.likely_cost)

    def log_probability(self, cost: float) -> float:
        """Returns ln of the least chance that the preparation gives a path of at most `cost`."""
        return _clipped(
            self.floor.log_chance(min(cost, self.mean_cost), False, self.preparation.sharpness)
        )

    def aim(self, least_cost: float, log_effort: float = math.inf) -> tuple[Preparation, float]:
        """Chooses the preparation for a search below `least_cost`. Returns its `log_floor` too.

        `log_effort` is ln of the shots, or of the squared iterations, that are being spent.
        """
        cost = min(least_cost, self.mean_cost)
        sharpness = self.floor.best_sharpness(cost, cost == least_cost, log_effort)
        preparation = dataclasses.replace(self.preparation, sharpness=sharpness)
        return preparation, self.log_floor(least_cost, preparation)

    def log_floor(self, least_cost: float, preparation: Preparation) -> float:
        """Returns ln of the least chance of a best path, if that is cheaper than `least_cost`."""
        cost = min(least_cost, self.mean_cost)
        return _clipped(self.floor.log_chance(cost, cost == least_cost, preparation.sharpness))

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


def _clipped(log_chance: float) -> float:
    return min(0.0, max(log_chance, _LEAST_LOG_PROBABILITY))


def _check_crossover(crossover: object, is_hard: bool) -> None:
    if crossover is None:
        return
    if not isinstance(crossover, numbers.Real) or not 0 <= float(crossover) < 0.5:
        raise QVCompileError(f"crossover must be at least 0 and below 0.5, not {crossover!r}.")
    if not is_hard:
        raise QVCompileError(
            "crossover is for hard decisions. LLRs and HMMs already state their channel."
        )
