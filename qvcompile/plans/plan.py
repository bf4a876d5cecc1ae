"""A strategy together with its checked options: what both decoding and compiling start from."""

import dataclasses
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

from qvcompile.errors import LimitError, QVCompileError, unknown_name, whole_number
from qvcompile.ir.schedule import Schedule
from qvcompile.plans.blind import BlindView
from qvcompile.plans.budgets import search_span
from qvcompile.plans.rounding import Rounding, repriced, rounded
from qvcompile.plans.runs import NO_ITERATIONS, PhaseRun, Run, ThresholdRun
from qvcompile.trellis.problem import Path, Problem

QUANTUM_STRATEGIES = ("adaptive", "detuned", "sampling", "preloaded", "minimum")

Angles = float | Sequence[float] | None


@dataclass(frozen=True)
class Plan:
    """How a strategy sets out.

    Attributes:
        strategy: One of `QUANTUM_STRATEGIES`.
        priced: The problem with the costs that the oracle sees, rounded for a threshold oracle.
        view: What the strategy may know of `priced`.
        run: A typical run. `detuned` and `sampling` repeat it, `adaptive` varies its ω, and a
            threshold search varies its threshold and iterations.
    """

    strategy: str
    priced: Problem
    view: BlindView
    run: Run

    @classmethod
    def of(
        cls,
        problem: Problem,
        strategy: str,
        *,
        crossover: float | None = None,
        iterations: int | None = None,
        omega: Angles = None,
        reflection_angle: Angles = None,
        threshold: float | None = None,
        precision: float | None = None,
    ) -> "Plan":
        """Checks the options, and fills in the rest blindly. See `compile_strategy`."""
        if strategy not in QUANTUM_STRATEGIES:
            raise unknown_name("strategy", strategy, QUANTUM_STRATEGIES)
        loaded = strategy in ("sampling", "preloaded")
        subject = repr(strategy)
        if strategy == "preloaded":
            subject += " without omega" if omega is None else " with omega"
        if strategy == "minimum" or (strategy == "preloaded" and omega is None):
            refuse_options(subject, omega=omega, reflection_angle=reflection_angle)
            rounding = Rounding.of(problem, precision)
            priced = rounded(problem, rounding.resolution)
            view = BlindView.of(priced, crossover, loaded=loaded)
            view = dataclasses.replace(view, rounding=rounding)
            return cls(strategy, priced, view, _threshold_run(view, threshold, iterations))
        refuse_options(subject, threshold=threshold, precision=precision)
        view = BlindView.of(problem, crossover, loaded=loaded)
        if strategy == "sampling":
            refuse_options(
                subject, iterations=iterations, omega=omega, reflection_angle=reflection_angle
            )
            return cls(strategy, problem, view, PhaseRun(NO_ITERATIONS, view.sharpness))
        schedule = Schedule.blind(problem, iterations, omega, reflection_angle)
        usual = _usual_schedule(view, schedule.angle[0], strategy == "detuned" and omega is None)
        if iterations is None and len(schedule.omega) == len(schedule.angle) == 1:
            schedule = dataclasses.replace(schedule, iterations=usual.iterations)
        if omega is None:
            schedule = dataclasses.replace(schedule, omega=usual.omega)
        return cls(strategy, problem, view, PhaseRun(schedule, view.sharpness))

    def unrounded(self, path: Path, problem: Problem) -> Path:
        """Returns a path of `priced` with its cost in `problem`."""
        if self.priced is problem:
            return path
        exact = repriced(path, problem)
        if abs(exact.cost - path.cost) > self.view.rounding.precision:
            raise LimitError(
                f"A cost of {exact.cost:.3g} needs more than 52 bits at this precision. Give a "
                "coarser precision, or clip the largest LLRs."
            )
        return exact


def refuse_options(subject: str, **options: object) -> None:
    """Refuses options that a strategy would otherwise ignore."""
    if given := [name for name, value in options.items() if value is not None]:
        raise QVCompileError(f"The strategy {subject} takes no {' or '.join(given)}.")


def _usual_schedule(view: BlindView, angle: float, is_detuned: bool) -> Schedule:
    if is_detuned:
        return view.detuned(angle)
    # Loaded amplitudes start near the answer, so a long run would overshoot.
    iterations = view.full_iterations(angle) if view.sharpness is None else 1
    return Schedule(iterations, (view.resonance(view.error_classes()[0], angle),), (angle,))


def _threshold_run(
    view: BlindView, threshold: float | None, iterations: int | None
) -> ThresholdRun:
    resolution = view.rounding.resolution
    if threshold is None:
        threshold = (view.likely_cost // resolution + 1) * resolution
    elif not isinstance(threshold, numbers.Real) or math.isnan(threshold):
        raise QVCompileError(f"threshold must be a number, not {threshold!r}.")
    if iterations is None:
        iterations = search_span(view.log_probability(threshold)) - 1
    return ThresholdRun(
        float(threshold), whole_number("iterations", iterations), resolution, view.sharpness
    )
