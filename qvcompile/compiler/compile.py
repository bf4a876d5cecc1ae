"""From a problem to a device circuit."""

import dataclasses
import functools
from collections.abc import Hashable, Iterable, Sequence

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.encodings import compile_cheapest
from qvcompile.compiler.validation import validated
from qvcompile.ir.program import Program
from qvcompile.ir.readout import ParityReadout
from qvcompile.ir.schedule import Schedule
from qvcompile.options import Options, RunOptions
from qvcompile.passes.compilation import Compilation, Observer, Pass, run_passes
from qvcompile.passes.lower_reflection import fewest_qubits
from qvcompile.passes.pipeline import default_passes
from qvcompile.strategies.catalogue import strategy_named
from qvcompile.strategies.parts.run_frontend import run_program
from qvcompile.strategies.parts.runs import PhaseRun, Run
from qvcompile.strategies.parts.strategy import Strategy
from qvcompile.targets.resolve import CalibrationLike, DeviceLike, resolve_target
from qvcompile.targets.target import Target
from qvcompile.trellis.problem import Problem, check_problem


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
    """Compiles one run of the quantum Viterbi algorithm.

    Args:
        problem: What to decode.
        device: "willow", "weber", "rainbow", a `cirq.Device`, a networkx graph, or None for
            all-to-all.
        gateset: "cz", "sycamore" or "sqrt-iswap". By default the best calibrated one.
        iterations: By default ⌊π/4·√L⌋, for L paths.
        omega: The oracle's phase per unit of cost, or one per iteration. The default is blind:
            it resonates with a path that has no errors.
        reflection_angle: π by default, or one per iteration.
        encoding: "branch" or "state". By default the cheaper one that fits, for which the passes
            may run on both.
        lowering: "optimized", or "paper" for the paper's own construction.
        effort: 0 to 3. Higher levels search longer for smaller circuits.
        seed: The same input and seed give the same circuit.
        avoid: Device qubits to leave unused, and couplers, as pairs of qubits.
        calibration: Your own `cirq_google.Calibration` or noise properties, to place by.
        passes: Replaces `qvcompile.passes.default_passes`.
        observer: Called after each pass with its name and its result.

    Raises:
        QVCompileError: If an argument is invalid, or the problem does not fit the device.
    """
    options = Options(lowering, effort, seed, encoding)
    target = resolve_target(device, gateset, avoid=avoid, calibration=calibration)
    given = RunOptions(iterations, omega, reflection_angle)
    return compile_plan(problem, None, given, target, options, passes, observer)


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
    """Compiles one run of a decoding strategy. Whatever is not given is chosen blindly.

    The arguments that are not described here are those of `compile`.

    Args:
        problem: What to decode.
        strategy: The name of any strategy of `decode` that has a circuit.
        threshold: The threshold oracle marks the paths that cost less than this. By default it is
            just above the cost that the channel makes likely.
        precision: The most by which the threshold oracle may misjudge a difference of real
            costs. By default 0.001.
        crossover: The bit error rate behind hard decisions.
        sharpness: β of a loaded preparation, in which a branch weighs exp(−β·cost). By default it
            is chosen blindly.

    Raises:
        QVCompileError: If an argument is invalid, or the problem does not fit the device.
    """
    options = Options(lowering, effort, seed, encoding)
    target = resolve_target(device, gateset, avoid=avoid, calibration=calibration)
    given = RunOptions(
        iterations, omega, reflection_angle, threshold, precision, crossover, sharpness
    )
    return compile_plan(problem, strategy_named(strategy), given, target, options, passes, observer)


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
    result = run_passes(start, default_passes() if passes is None else passes, observer)
    circuit = result.assembled("A compiled program")
    # The standard passes are made for the bundled devices. One's own may stop short on purpose.
    if passes is None and target.device is not None and target.processor_id is None:
        circuit = validated(circuit, target.device)
    readout = result.program.readout
    return CompiledProgram(problem, target, circuit, readout, encoding, schedule, program, result)
