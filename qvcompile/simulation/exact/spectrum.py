"""A problem's *spectrum*, which is its number of paths of each cost, and phase runs on it.

The spectrum reveals the best cost. Simulators and informed tuning read it; strategies never do.
"""

import dataclasses
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.ir.schedule import Schedule
from qvcompile.simulation.exact import cost_classes
from qvcompile.simulation.exact.amplification import amplified
from qvcompile.simulation.exact.cost_classes import CostClasses
from qvcompile.simulation.exact.listed_paths import ListedPaths
from qvcompile.simulation.exact.matrix_power import PLAIN_SQUARINGS
from qvcompile.strategies.parts.preparations import EQUAL, Equal, Heralded, Preparation
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.rounding import cost_unit
from qvcompile.strategies.parts.runs import PhaseRun
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.problem import Problem, check_problem, cost_tolerance

Spectrum: TypeAlias = CostClasses | ListedPaths

# With more classes than this, listing the paths is the quicker way where it is possible.
_FEW_CLASSES = 4096


def find_spectrum(problem: Problem) -> Spectrum | None:
    """Returns the spectrum by cost classes or by listing paths, or None if both are too large."""
    lattice, unit = problem.lattice, cost_unit(problem)
    classes, cells = cost_classes.table_size(lattice, unit)
    can_count = cells <= limits.MAX_CLASS_TABLE and problem.num_paths < cost_classes.MOST_PATHS
    if can_count and (classes <= _FEW_CLASSES or not _can_list(problem)):
        return CostClasses(lattice, unit)
    return ListedPaths(lattice) if _can_list(problem) else None


def phase_spectrum(problem: Problem, preparation: Preparation = EQUAL) -> Spectrum:
    """Returns a spectrum that phase runs with this loading can be simulated on."""
    if preparation.is_loaded and _can_list(problem):
        return ListedPaths(problem.lattice)
    if not preparation.is_loaded and (spectrum := find_spectrum(problem)) is not None:
        return spectrum
    raise LimitError(
        f"The phase oracle cannot be simulated on about 2^{problem.num_paths.bit_length() - 1} "
        f"paths with so many distinct costs; up to {limits.MAX_LISTED_PATHS:,} paths are listed. "
        f"Use a shorter frame, or decode with the strategy {limits.FOR_LONG_FRAMES}."
    )


def prepared_classes(
    problem: Problem, spectrum: Spectrum, preparation: Preparation
) -> tuple[Floats, Floats]:
    """Returns the cost and prepared probability of each class. Heralded classes come last."""
    if (weights := preparation.weights(problem)) is None:
        return spectrum.costs, spectrum.counts / spectrum.counts.sum()
    assert isinstance(spectrum, ListedPaths)
    # After a herald, the circuit goes on along the node's first branch, so the oracle charges that
    # branch's cost.
    padded = [weight.copy() for weight in weights]
    for section, weight in zip(problem.lattice.sections, padded, strict=True):
        weight[section.first_branch] += np.maximum(1 - np.bincount(section.source, weight), 0)
    kept = spectrum.class_weights(weights)
    heralded = np.maximum(spectrum.class_weights(padded) - kept, 0)
    return np.tile(spectrum.costs, 2), np.concatenate([kept, heralded])


def class_probabilities(problem: Problem, spectrum: Spectrum, run: PhaseRun) -> Floats:
    """Returns the chance that a shot falls in each class. The rest of 1 is heralded."""
    costs, weights = prepared_classes(problem, spectrum, run.preparation)
    if not run.preparation.is_loaded and run.iterations.bit_length() > PLAIN_SQUARINGS:
        return amplified(costs, spectrum.exact_counts, run.schedule)
    return amplified(costs, weights, run.schedule)[: len(spectrum.costs)]


def num_best_classes(spectrum: Spectrum) -> int:
    """Returns how many of the lowest classes tie for best, but for floating-point error."""
    least = float(spectrum.costs[0])
    return int(np.searchsorted(spectrum.costs, least + cost_tolerance(least), "right"))


def success_probability(
    problem: Problem,
    *,
    iterations: int | None = None,
    omega: float | Sequence[float] | None = None,
    reflection_angle: float | Sequence[float] | None = None,
    preload: bool = False,
    crossover: float | None = None,
) -> float:
    """Computes the exact chance that one ideal run of the phase oracle measures a best path.

    No circuit is built, so it serves frames far too long for a state vector. It counts the paths of
    each cost, which reveals the best one, so a decoder could not know the figure.

    Args:
        problem: What to decode.
        iterations: The rounds of oracle and reflection. By default ⌊π/4·√L⌋, or 1 with `preload`.
        omega: The oracle's angle per unit of cost, or one for each iteration. By default the one
            that amplifies a path with no errors.
        reflection_angle: The reflection's angle, or one for each iteration. By default π.
        preload: Whether the run starts with the paths' probabilities in their amplitudes.
        crossover: The bit error rate that `preload` assumes of hard decisions.

    Returns:
        The total probability of the paths of lowest cost.

    Raises:
        QVCompileError: If an argument is invalid, or the problem has too many distinct costs.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "00" * 8)
        >>> round(qvcompile.success_probability(problem, iterations=13, omega=0.39), 2)
        0.8
    """
    check_problem(problem)
    schedule = Schedule.blind(problem, iterations, omega, reflection_angle)
    if preload and iterations is None and len(schedule.omega) == len(schedule.angle) == 1:
        schedule = dataclasses.replace(schedule, iterations=1)
    run = PhaseRun(
        schedule, Prior.of(problem, crossover, Heralded if preload else Equal).preparation
    )
    spectrum = phase_spectrum(problem, run.preparation)
    return float(class_probabilities(problem, spectrum, run)[: num_best_classes(spectrum)].sum())


def _can_list(problem: Problem) -> bool:
    paths, most = problem.num_paths, limits.MAX_LISTED_PATHS
    return paths <= most and paths * problem.steps <= 64 * most
