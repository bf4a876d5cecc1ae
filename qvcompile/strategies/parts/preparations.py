"""The ways to put a trellis's paths into superposition."""

import abc
import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.ir.guide import Choice, linear_guide, step_costs
from qvcompile.strategies.parts.floors import ExponentialFloor, Floor, KnapsackFloor
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.lattice import Section
from qvcompile.trellis.problem import Problem

# Keeps the weight of a hopeless branch above 0, so that it stays a branch.
_LEAST_LOG_WEIGHT = -600.0


@dataclass(frozen=True)
class Preparation(abc.ABC):
    """The operator A, which puts the paths into superposition.

    If `is_loaded`, it favours cheap branches, by the weight exp(−sharpness·cost).
    """

    sharpness: float = 0.0
    is_loaded: ClassVar[bool] = True
    has_cheap_angles: ClassVar[bool] = False

    @abc.abstractmethod
    def weights(self, problem: Problem) -> list[Floats] | None:
        """Returns each branch's probability given its source, or None if all paths are alike."""

    @abc.abstractmethod
    def floor(self, problem: Problem, is_fixed: bool = True) -> Floor:
        """Returns a lower bound on the chance of drawing a path of a given cost.

        Unless `is_fixed`, the bound covers other sharpnesses too. Each step is looked at alone, so
        it says nothing about which paths exist or are good.
        """

    @classmethod
    def for_crossover(cls, crossover: float) -> Self:
        """Returns the preparation whose weights are the likelihoods of hard decisions."""
        if crossover == 0:
            raise QVCompileError("Loading probabilities needs a crossover above 0.")
        return cls(math.log((1 - crossover) / crossover))


class Equal(Preparation):
    """Every path has the same amplitude."""

    is_loaded = False

    def weights(self, problem: Problem) -> None:
        return None

    def floor(self, problem: Problem, is_fixed: bool = True) -> ExponentialFloor:
        return ExponentialFloor(0.0, math.log(problem.num_paths))


class Heralded(Preparation):
    """Gives each path a chance exactly in proportion to exp(−sharpness·cost).

    All weights of a step are divided by the same number: the largest sum of weights that leaves any
    state. The probability that other states then lack goes to a *herald*, a qubit that marks the
    shot as one to discard. Of the shots that are kept, a best path is the most probable.
    """

    def weights(self, problem: Problem) -> list[Floats]:
        logs = (-self.sharpness * s.cost - self._log_divisor(s) for s in problem.lattice.sections)
        return [np.exp(np.maximum(values, _LEAST_LOG_WEIGHT)) for values in logs]

    def floor(self, problem: Problem, is_fixed: bool = True) -> ExponentialFloor:
        return ExponentialFloor(
            self.sharpness, sum(map(self._log_divisor, problem.lattice.sections))
        )

    def _log_divisor(self, section: Section) -> float:
        return float(_log_sums(section, self.sharpness).max())


class Guided(Preparation):
    """Divides the weights that leave each state by their own sum, so that no shot is discarded.

    The most probable path may then not be a best one. But for a code of rate 1/2, each channel
    error only about halves the best path's chance.
    """

    def weights(self, problem: Problem) -> list[Floats]:
        beta, sections = self.sharpness, problem.lattice.sections
        logs = (-beta * s.cost - _log_sums(s, beta)[s.source] for s in sections)
        return [np.exp(np.maximum(values, _LEAST_LOG_WEIGHT)) for values in logs]

    def angles(self, choice: Choice, llr: Floats) -> Floats:
        """Returns the angles with which a linear guide draws one parity."""
        return choice.angles(llr, self.sharpness)

    def floor(self, problem: Problem, is_fixed: bool = True) -> KnapsackFloor:
        if (form := problem.linear_form) is None or (choices := linear_guide(problem)) is None:
            steps = [(section.cost, section.first_branch) for section in problem.lattice.sections]
            return KnapsackFloor(self.sharpness, is_fixed, steps)
        tables, log_even = step_costs(choices, form.llr)
        steps = [(table.ravel(), np.arange(0, table.size, table.shape[1])) for table in tables]
        if form.floor:  # What every path pays is a step with one branch.
            steps.append((np.array([form.floor]), np.arange(1)))
        return KnapsackFloor(self.sharpness, is_fixed, steps, log_even)

    @classmethod
    def for_crossover(cls, crossover: float) -> Self:
        # A crossover of 0 would give an infinite sharpness. A search lowers the sharpness as
        # needed, so any small crossover will do in its place.
        return super().for_crossover(crossover or 1e-3)


def _log_sums(section: Section, sharpness: float) -> Floats:
    return np.logaddexp.reduceat(-sharpness * section.cost, section.first_branch)


EQUAL = Equal()
