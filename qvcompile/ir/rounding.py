"""Real costs in fixed point, as a threshold oracle's accumulator holds them.

The unit is a power of two, so rounded costs add up exactly in floats, in any order. A circuit,
a simulator and a classical check therefore agree on which side of a threshold a path lies.
"""

import dataclasses
import functools
import math
import numbers
from dataclasses import dataclass

import numpy as np

from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.lattice import Lattice
from qvcompile.trellis.problem import Path, Problem

DEFAULT_PRECISION = 1e-3
_MOST_UNITS = 2.0**52


@dataclass(frozen=True)
class Rounding:
    """A unit of cost, and the most by which rounding to it can misjudge two paths' difference."""

    resolution: float
    precision: float

    @classmethod
    def of(cls, problem: Problem, precision: float | None = None) -> "Rounding":
        """Returns the coarsest rounding within `precision`, by default 0.001.

        The default shrinks in proportion where the mean cost is less than 1 above the floor.
        """
        if precision is None:
            precision = DEFAULT_PRECISION * min(1.0, problem.mean_cost - problem.cost_floor)
            precision = max(precision, 1e-12 * cost_ceiling(problem), 1e-300)
            precision = min(precision, DEFAULT_PRECISION)
        elif not isinstance(precision, numbers.Real) or not 0 < precision < math.inf:
            raise QVCompileError(f"precision must be a number above 0, not {precision!r}.")
        terms = len(problem.llr) if isinstance(problem, CodeProblem) else problem.steps + 1
        resolution = 2.0 ** math.floor(math.log2(precision) - math.log2(terms))
        unit = cost_unit(problem)
        if cost_ceiling(problem) > _MOST_UNITS * max(unit, resolution):
            raise LimitError(
                f"Costs of up to {cost_ceiling(problem):.3g} need more than 52 bits at a precision "
                f"of {precision:.3g}. Give a coarser precision, or clip the largest LLRs."
            )
        return cls(unit, 0.0) if unit >= resolution else cls(resolution, terms * resolution)


def cost_unit(problem: Problem) -> float:
    """Returns the largest power of two that divides every term of the cost."""
    mantissas, exponents = np.frexp(np.abs(_terms(problem)))
    whole = (mantissas * 2.0**53).astype(np.int64)
    units = np.ldexp(whole & -whole, exponents - 53)[whole != 0]
    return float(units.min()) if units.size else 1.0


def cost_ceiling(problem: Problem) -> float:
    """Returns a size that no path's cost exceeds, found without decoding."""
    if isinstance(problem, CodeProblem):
        return float(np.abs(problem.llr).sum())
    return sum(float(np.abs(section.cost).max()) for section in problem.lattice.sections)


def rounded(problem: Problem, resolution: float) -> Problem:
    """Returns the problem with each LLR or branch cost rounded. Its paths are the same."""
    if cost_unit(problem) >= resolution:
        return problem
    if isinstance(problem, CodeProblem):
        llr = np.rint(problem.llr / resolution) * resolution
        return CodeProblem(problem.code, llr=llr, steps=problem.steps)
    return _RoundedProblem(problem, resolution)


def repriced(path: Path, problem: Problem) -> Path:
    """Returns `path` with the cost that it has in `problem`."""
    if isinstance(problem, CodeProblem):
        return problem.path(path.message)
    node, branches = 0, []
    for section, state in zip(problem.lattice.sections, path.states, strict=True):
        leads_there = (section.source == node) & (section.states[section.target] == state)
        branches.append(int(np.argmin(np.where(leads_there, section.cost, np.inf))))
        node = int(section.target[branches[-1]])
    return problem.path_along(branches)


def _terms(problem: Problem) -> Floats:
    if isinstance(problem, CodeProblem):
        return problem.llr
    return np.concatenate([section.cost for section in problem.lattice.sections])


class _RoundedProblem(Problem):
    def __init__(self, exact: Problem, resolution: float) -> None:
        self._exact, self._resolution = exact, resolution

    @property
    def steps(self) -> int:
        return self._exact.steps

    @property
    def num_states(self) -> int:
        return self._exact.num_states

    @property
    def fanout(self) -> int:
        return self._exact.fanout

    @functools.cached_property
    def lattice(self) -> Lattice:
        unit = self._resolution
        return Lattice(
            tuple(
                dataclasses.replace(section, cost_table=np.rint(section.cost_table / unit) * unit)
                for section in self._exact.lattice.sections
            )
        )

    @property
    def cost_floor(self) -> float:
        return sum(float(section.cost.min()) for section in self.lattice.sections)

    def label(self, path: Path) -> str:
        return self._exact.label(path)
