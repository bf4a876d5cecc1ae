"""From a problem to a device circuit."""

import functools
from collections.abc import Hashable, Iterable, Sequence

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.encodings import compile_cheapest
from qvcompile.compiler.validation import validated
from qvcompile.ir.program import Program
from qvcompile.ir.readout import ParityReadout
from qvcompile.ir.schedule import Schedule
from qvcompile.passes.compilation import Compilation, Observer, Options, Pass, run_passes
from qvcompile.passes.lower_reflection import fewest_qubits
from qvcompile.passes.pipeline import default_passes
from qvcompile.plans.run_frontend import run_program
from qvcompile.plans.runs import PhaseRun, Run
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
        avoid: Device qubits to leave unused.
        calibration: Your own `cirq_google.Calibration` or noise properties, to place by.
        passes: Replaces `qvcompile.passes.default_passes`.
        observer: Called after each pass with its name and its result.

    Raises:
        QVCompileError: If an argument is invalid, or the problem does not fit the device.
    """
    check_problem(problem)
    options = Options(lowering, effort, seed)
    target = resolve_target(device, gateset, avoid=avoid, calibration=calibration)
    run = PhaseRun(Schedule.blind(problem, iterations, omega, reflection_angle))
    return compile_run(
        problem, run, target, options, encoding=encoding, passes=passes, observer=observer
    )


def compile_run(
    problem: Problem,
    run: Run,
    target: Target,
    options: Options,
    *,
    encoding: str | None = None,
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
        encoding=encoding,
        observer=observer,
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
