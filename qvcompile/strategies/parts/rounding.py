"""Real costs in fixed point, as a threshold oracle's accumulator holds them.

The unit is a power of two, so rounded costs add up exactly in floats, in any order. A circuit,
a simulator and a classical check therefore agree on which side of a threshold a path lies.
"""

import dataclasses
import math
import numbers
from dataclasses import dataclass

import numpy as np

from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.codes.code_problem import CodeProblem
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
        """Returns the coarsest rounding within `precision`, or within the default."""
        if precision is None:
            precision = default_precision(problem)
        elif not isinstance(precision, numbers.Real) or not 1e-300 < float(precision) < 1e300:
            raise QVCompileError(f"precision must be a number above 0, not {precision!r}.")
        terms = _num_terms(problem)
        resolution = 2.0 ** math.floor(math.log2(precision / terms))
        unit = cost_unit(problem)
        return cls(unit, 0.0) if unit >= resolution else cls(resolution, terms * resolution)

    def undone(self, path: Path, problem: Problem) -> Path:
        """Returns a path of the rounded problem with its cost in `problem`."""
        exact = repriced(path, problem)
        if abs(exact.cost - path.cost) > self.precision:
            raise LimitError(
                f"A cost of {exact.cost:.3g} needs more than 52 bits at this precision. Give a "
                "coarser precision, or clip the largest LLRs."
            )
        return exact


def default_precision(problem: Problem) -> float:
    """Returns 0.001, or less in proportion where the mean cost is less than 1 above the floor."""
    gap = problem.mean_cost - problem.cost_floor
    return DEFAULT_PRECISION * (gap if 1e-9 * cost_ceiling(problem) < gap < 1 else 1)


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
    """Returns the problem with each LLR or branch cost rounded. Its paths are the same.

    A term too large to add up exactly, such as the LLR of a certain bit, is clipped. That
    changes nothing for the paths that avoid it.
    """
    largest = _MOST_UNITS // _num_terms(problem) * resolution

    def fixed_point(values: Floats) -> Floats:
        return np.rint(np.clip(values, -largest, largest) / resolution) * resolution

    if np.array_equal(terms := _terms(problem), fixed_point(terms)):
        return problem
    if isinstance(problem, CodeProblem):
        llr = fixed_point(problem.llr)
        return CodeProblem(problem.code, llr=llr, llr_positive=0, steps=problem.steps)
    sections = problem.lattice.sections
    priced = (dataclasses.replace(s, cost_table=fixed_point(s.cost_table)) for s in sections)
    return problem.on_lattice(Lattice(tuple(priced)))


def repriced(path: Path, problem: Problem) -> Path:
    """Returns `path` with the cost that it has in `problem`."""
    if isinstance(problem, CodeProblem):
        return problem.path(path.message, path.states[0])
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


def _num_terms(problem: Problem) -> int:
    return len(problem.llr) if isinstance(problem, CodeProblem) else problem.steps + 1
