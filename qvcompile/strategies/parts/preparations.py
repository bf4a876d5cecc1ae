"""The ways to put a trellis's paths into superposition."""

import abc
import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.lattice import Section
from qvcompile.trellis.problem import Problem

# Keeps the weight of a hopeless branch above 0, so that it stays a branch.
_LEAST_LOG_WEIGHT = -600.0


@dataclass(frozen=True)
class Preparation(abc.ABC):
    """The operator A. Where it is loaded, a branch's weight is exp(−sharpness·cost)."""

    sharpness: float = 0.0
    is_loaded: ClassVar[bool] = True

    @abc.abstractmethod
    def weights(self, problem: Problem) -> list[Floats] | None:
        """Returns each branch's probability given its source, or None if all paths are alike."""

    @abc.abstractmethod
    def log_normaliser(self, problem: Problem) -> float:
        """Returns ln Z, where a shot is a given path with probability exp(−sharpness·cost) / Z.

        Each step is looked at alone, so this says nothing about which paths exist or are good.
        """


class Equal(Preparation):
    """Every path has the same amplitude."""

    is_loaded = False

    def weights(self, problem: Problem) -> None:
        return None

    def log_normaliser(self, problem: Problem) -> float:
        return math.log(problem.num_paths)


class Heralded(Preparation):
    """All branches of a step share one divisor, the largest sum, and the rest goes to a herald.

    A best path is then the most probable one.
    """

    def weights(self, problem: Problem) -> list[Floats]:
        logs = (-self.sharpness * s.cost - self._log_divisor(s) for s in problem.lattice.sections)
        return [np.exp(np.maximum(values, _LEAST_LOG_WEIGHT)) for values in logs]

    def log_normaliser(self, problem: Problem) -> float:
        return sum(map(self._log_divisor, problem.lattice.sections))

    def _log_divisor(self, section: Section) -> float:
        sums = np.logaddexp.reduceat(-self.sharpness * section.cost, section.first_branch)
        return float(sums.max())


EQUAL = Equal()
