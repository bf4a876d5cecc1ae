"""From a problem to a device circuit."""

import dataclasses
import functools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.encodings import compile_cheapest, run_cheapest
from qvcompile.compiler.validation import validated
from qvcompile.ir.program import Program
from qvcompile.ir.readout import ParityReadout
from qvcompile.ir.schedule import Schedule
from qvcompile.options import (
    COMPILING,
    Options,
    RunOptions,
    TargetOptions,
    can_draw_parities,
    explains,
    has_cheap_angles,
)
from qvcompile.passes.compilation import Compilation, Observer, Pass
from qvcompile.passes.lower_reflection import fewest_qubits
from qvcompile.passes.pipeline import default_passes
from qvcompile.strategies.catalogue import strategy_named
from qvcompile.strategies.parts.run_frontend import run_program
from qvcompile.strategies.parts.runs import PhaseRun, Run
from qvcompile.strategies.parts.strategy import Plan, Strategy
from qvcompile.targets.resolve import CalibrationLike, DeviceLike, resolve_target
from qvcompile.targets.target import Target
from qvcompile.trellis.problem import Problem, check_problem

# Not every error spoils a shot. This share of them does, as found on Willow's noise model. It is
# lower with the local reflection, whose lowering keeps waiting qubits near |0⟩.
_HARM, _HARM_NEAR_ZERO = 0.75, 0.68


@explains(COMPILING)
def compile(
    problem: Problem,
    device: DeviceLike = None,
    *,
    gateset: str | None = None,
    error_budget: float | None = None,
    iterations: int | None = None,
    omega: float | Sequence[float] | None = None,
    reflection_angle: float | Sequence[float] | None = None,
    encoding: str | None = None,
    lowering: str = "optimized",
    effort: int = 1,
    seed: int = 0,
    avoid: Iterable[Hashable] = (),
    calibration: CalibrationLike = None,
    passes: Sequence[Pass] | None = None,
    observer: Observer | None = None,
) -> CompiledProgram:
    """Compiles one run of the paper's algorithm: the phase oracle on an equal superposition.

    For a frame of real length on today's devices, use `compile_strategy` with "guided".

    Args:
        problem: What to decode.
        iterations: The rounds of oracle and reflection. Default: ⌊π/4·√L⌋, for L paths.

    Returns:
        The circuit, with its gate counts and the map from measured bits to paths.

    Raises:
        QVCompileError: If an argument is invalid, or the problem does not fit the device.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> qvcompile.compile(problem, "willow", iterations=3).counts.qubits
        4
    """
    return _compile(locals(), None)


@explains(COMPILING)
def compile_strategy(
    problem: Problem,
    strategy: str,
    device: DeviceLike = None,
    *,
    gateset: str | None = None,
    error_budget: float | None = None,
    iterations: int | None = None,
    omega: float | Sequence[float] | None = None,
    reflection_angle: float | Sequence[float] | None = None,
    threshold: float | None = None,
    precision: float | None = None,
    crossover: float | None = None,
    sharpness: float | None = None,
    reflection: str | None = None,
    reflected_bits: int | None = None,
    encoding: str | None = None,
    lowering: str = "optimized",
    effort: int = 1,
    seed: int = 0,
    avoid: Iterable[Hashable] = (),
    calibration: CalibrationLike = None,
    passes: Sequence[Pass] | None = None,
    observer: Observer | None = None,
) -> CompiledProgram:
    """Compiles one run of a decoding strategy.

    What you do not give is chosen *blindly*: from the code, the length and the channel, and never
    by decoding the word.

    Args:
        problem: What to decode.
        strategy: Any strategy that `help(decode)` lists, except "classical".

    Returns:
        The circuit, with its gate counts and the map from measured bits to paths.

    Raises:
        QVCompileError: If an argument is invalid, or the problem does not fit the device.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> qvcompile.compile_strategy(problem, "guided", "willow").runnable
        True
    """
    return _compile(locals(), strategy_named(strategy))


def _compile(arguments: Mapping[str, Any], strategy: Strategy | None) -> CompiledProgram:
    options, given = Options.from_arguments(arguments), RunOptions.from_arguments(arguments)
    target = resolve_target(**TargetOptions.among(arguments))
    problem, passes, observer = (arguments[name] for name in ("problem", "passes", "observer"))
    return compile_plan(problem, strategy, given, target, options, passes, observer)


def compile_plan(
    problem: Problem,
    strategy: Strategy | None,
    given: RunOptions,
    target: Target,
    options: Options,
    passes: Sequence[Pass] | None = None,
    observer: Observer | None = None,
) -> CompiledProgram:
    """Compiles a strategy's typical run or, without one, the paper's."""
    check_problem(problem)
    if strategy is None:
        schedule = Schedule.blind(problem, given.iterations, given.omega, given.reflection_angle)
        return compile_run(problem, PhaseRun(schedule), target, options, passes, observer)
    plan = plan_on(problem, strategy, given, target, options)
    compiled = compile_run(problem, plan.run, target, options, passes, observer)
    return dataclasses.replace(compiled, strategy=strategy.name, strategy_options=plan.settled)


def plan_on(
    problem: Problem, strategy: Strategy, given: RunOptions, target: Target, options: Options
) -> Plan:
    """Returns a strategy's plan for a target. A calibrated device's noise may change the run."""
    loss = functools.partial(modelled_loss, problem, target=target, options=options)
    is_cheap = has_cheap_angles(target.gateset, options.encoding, options.lowering)
    can_draw = can_draw_parities(options.encoding, options.lowering)
    given = dataclasses.replace(given, cheap_angles=is_cheap, draws_parities=can_draw)
    return strategy.plan(problem, given, loss if target.is_calibrated else None)


def modelled_loss(problem: Problem, run: Run, target: Target, options: Options) -> float:
    """Models −ln of the share of a run's successes that survive a calibrated device's noise."""
    if problem.is_linear:  # All words have the same gates, so the real word need not be used.
        problem = problem.redrawn(None, np.random.default_rng(0))
    compiled = compile_run(problem, run, target, options)
    is_local = compiled.schedule is not None and compiled.schedule.local_bits
    log_fidelity = math.log(max(compiled.estimated_fidelity or 0.0, 1e-300))
    return -(_HARM_NEAR_ZERO if is_local else _HARM) * log_fidelity


def compile_run(
    problem: Problem,
    run: Run,
    target: Target,
    options: Options,
    passes: Sequence[Pass] | None = None,
    observer: Observer | None = None,
) -> CompiledProgram:
    """Compiles any run that a strategy asks for."""
    schedule = run.schedule if isinstance(run, PhaseRun) else None
    return compile_cheapest(
        lambda name: run_program(problem, run, name, options.lowering),
        functools.partial(compile_program, problem=problem, schedule=schedule, passes=passes),
        target,
        options,
        observer,
    )


def compile_program(
    program: Program,
    problem: Problem,
    target: Target,
    options: Options,
    *,
    encoding: str,
    schedule: Schedule | None = None,
    passes: Sequence[Pass] | None = None,
    observer: Observer | None = None,
) -> CompiledProgram:
    """Lowers any IR program of `problem` to the target."""
    if isinstance(program.readout, ParityReadout):
        target.require(fewest_qubits(program))  # For tables, their passes check the width.
    start = Compilation(program, target, options)
    if observer is not None:
        observer("front end", start)
    result = run_cheapest(start, default_passes() if passes is None else passes, observer)
    circuit = result.assembled("A compiled program")
    # The standard passes already obey the bundled devices' rules, so only a user's device is
    # checked. With custom passes nothing is, since they may stop before native gates on purpose.
    if passes is None and target.device is not None and target.processor_id is None:
        circuit = validated(circuit, target.device)
    readout = result.program.readout
    return CompiledProgram(problem, target, circuit, readout, encoding, schedule, program, result)
