"""From a problem to a device circuit."""

import dataclasses
import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.encodings import compile_cheapest, run_cheapest
from qvcompile.compiler.validation import validated
from qvcompile.ir.program import Program
from qvcompile.ir.readout import ParityReadout
from qvcompile.ir.schedule import Schedule
from qvcompile.options import COMPILING, Options, RunOptions, TargetOptions, explains
from qvcompile.passes.compilation import Compilation, Observer, Pass
from qvcompile.passes.lower_reflection import fewest_qubits
from qvcompile.passes.pipeline import default_passes
from qvcompile.strategies.catalogue import strategy_named
from qvcompile.strategies.parts.run_frontend import run_program
from qvcompile.strategies.parts.runs import PhaseRun, Run
from qvcompile.strategies.parts.strategy import Strategy
from qvcompile.targets.resolve import CalibrationLike, DeviceLike, resolve_target
from qvcompile.targets.target import Target
from qvcompile.trellis.problem import Problem, check_problem


@explains(COMPILING)
def compile(
    problem: Problem,
    device: DeviceLike = None,
    *,
    gateset: str | None = None,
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
    iterations: int | None = None,
    omega: float | Sequence[float] | None = None,
    reflection_angle: float | Sequence[float] | None = None,
    threshold: float | None = None,
    precision: float | None = None,
    crossover: float | None = None,
    sharpness: float | None = None,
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
    plan = strategy.plan(problem, given)
    compiled = compile_run(problem, plan.run, target, options, passes, observer)
    return dataclasses.replace(compiled, strategy=strategy.name, strategy_options=plan.settled)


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
        target.require(fewest_qubits(program))  # What tables need is for their passes to judge.
    start = Compilation(program, target, options)
    if observer is not None:
        observer("front end", start)
    result = run_cheapest(start, default_passes() if passes is None else passes, observer)
    circuit = result.assembled("A compiled program")
    # The standard passes are made for the bundled devices. One's own may stop short on purpose.
    if passes is None and target.device is not None and target.processor_id is None:
        circuit = validated(circuit, target.device)
    readout = result.program.readout
    return CompiledProgram(problem, target, circuit, readout, encoding, schedule, program, result)
