"""Real costs in fixed point, as a threshold oracle's accumulator holds them.

The unit is a power of two, so rounded costs add up exactly in floats, in any order. A circuit,
a simulator and a classical check therefore agree on which side of a threshold a path lies.
"""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.problem import Path, Problem

DEFAULT_PRECISION = 1e-3
_MOST_UNITS = 2.0**52


@dataclass(frozen=True)
class Rounding:
    """A unit of cost, and the largest error that rounding to it makes in comparing two paths."""

    resolution: float
    precision: float

    @classmethod
    def of(cls, problem: Problem, precision: float | None = None) -> "Rounding":
        """Returns the coarsest rounding within `precision`, or within the default."""
        if precision is None:
            precision = default_precision(problem)
        elif not isinstance(precision, numbers.Real) or not 1e-300 < float(precision) < 1e300:
            raise QVCompileError(f"precision must be a number above 0, not {precision!r}.")
        terms = problem.terms_per_path
        resolution = 2.0 ** math.floor(math.log2(precision / terms))
        unit = cost_unit(problem)
        return cls(unit, 0.0) if unit >= resolution else cls(resolution, terms * resolution)

    def undone(self, path: Path, problem: Problem) -> Path:
        """Returns a path of the rounded problem with its cost in `problem`."""
        exact = problem.repriced(path)
        if abs(exact.cost - path.cost) > self.precision:
            raise LimitError(
                f"A cost of {exact.cost:.3g} needs more than 52 bits at this precision. Give a "
                "coarser precision, or clip the largest LLRs."
            )
        return exact


def default_precision(problem: Problem) -> float:
    """Returns 0.001, scaled down if the mean cost is less than 1 above `cost_floor`."""
    gap = problem.mean_cost - problem.cost_floor
    return DEFAULT_PRECISION * (gap if 1e-9 * problem.cost_ceiling < gap < 1 else 1)


def cost_unit(problem: Problem) -> float:
    """Returns the largest power of two that divides every term of the cost."""
    mantissas, exponents = np.frexp(np.abs(problem.cost_terms))
    whole = (mantissas * 2.0**53).astype(np.int64)
    units = np.ldexp(whole & -whole, exponents - 53)[whole != 0]
    return float(units.min()) if units.size else 1.0


def rounded(problem: Problem, resolution: float) -> Problem:
    """Returns the problem with each LLR or branch cost rounded. Its paths are the same.

    A term too large to add up exactly, such as the LLR of a certain bit, is clipped. That
    changes nothing for the paths that avoid it.
    """
    largest = _MOST_UNITS // problem.terms_per_path * resolution

    def fixed_point(values: Floats) -> Floats:
        return np.rint(np.clip(values, -largest, largest) / resolution) * resolution

    if np.array_equal(terms := problem.cost_terms, fixed_point(terms)):
        return problem
    return problem.rounded(fixed_point)
