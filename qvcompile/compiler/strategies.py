"""Device circuits for the decoding strategies."""

import dataclasses
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from qvcompile.compiler.compile import compile_run
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.ir.schedule import Schedule
from qvcompile.passes.compilation import Observer, Options, Pass
from qvcompile.plans.plan import Plan
from qvcompile.plans.runs import ThresholdRun
from qvcompile.targets.resolve import CalibrationLike, DeviceLike, resolve_target
from qvcompile.trellis.problem import Problem, check_problem


def compile_strategy(
    problem: Problem,
    strategy: str,
    device: DeviceLike = None,
    *,
    gateset: str | None = None,
    iterations: int | None = None,
    omega: float | Sequence[float] | None = None,
    reflection_angle: float | Sequence[float] | None = None,
    threshold: float | None = None,
    precision: float | None = None,
    crossover: float | None = None,
    encoding: str | None = None,
    lowering: str = "optimized",
    effort: int = 1,
    seed: int = 0,
    avoid: Iterable[Hashable] = (),
    calibration: CalibrationLike = None,
    passes: Sequence[Pass] | None = None,
    observer: Observer | None = None,
) -> CompiledProgram:
    """Compiles one run of a decoding strategy. Whatever is not given is chosen blindly.

    The arguments that are not described here are those of `compile`.

    Args:
        problem: What to decode.
        strategy: "adaptive" (its most probable error class), "detuned", "sampling", "preloaded"
            or "minimum". "preloaded" uses the threshold oracle, or with `omega` the phase oracle.
        threshold: The threshold oracle marks the paths that cost less than this. By default it is
            just above the cost that the channel makes likely.
        precision: The most by which the threshold oracle may misjudge a difference of real
            costs. By default 0.001.
        crossover: The bit error rate behind hard decisions.

    Raises:
        QVCompileError: If an argument is invalid, or the problem does not fit the device.
    """
    check_problem(problem)
    options = Options(lowering, effort, seed)
    plan = Plan.of(
        problem,
        strategy,
        crossover=crossover,
        iterations=iterations,
        omega=omega,
        reflection_angle=reflection_angle,
        threshold=threshold,
        precision=precision,
    )
    target = resolve_target(device, gateset, avoid=avoid, calibration=calibration)
    compiled = compile_run(
        problem, plan.run, target, options, encoding=encoding, passes=passes, observer=observer
    )
    kept = _run_options(plan, precision)
    return dataclasses.replace(compiled, strategy=strategy, strategy_options=kept)


def _run_options(plan: Plan, precision: float | None) -> dict[str, Any]:
    """Returns the options that give the plan's run, with nothing left to a blind choice."""
    given = {"crossover": plan.view.crossover, "precision": precision}
    options = {name: float(value) for name, value in given.items() if value is not None}
    if isinstance(plan.run, ThresholdRun):
        return options | {"iterations": plan.run.iterations, "threshold": plan.run.threshold}
    return options if plan.strategy == "sampling" else options | schedule_options(plan.run.schedule)


def schedule_options(schedule: Schedule) -> dict[str, Any]:
    """Returns the arguments of `compile` that give a schedule."""
    return {
        "iterations": schedule.iterations,
        "omega": list(map(float, schedule.omega)),
        "reflection_angle": list(schedule.angle),
    }
