"""The entry points: an estimate of one problem, or of a family over a grid of sizes."""

import dataclasses
from collections.abc import Callable, Collection, Sequence
from typing import Any

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import QVCompileError
from qvcompile.estimates.bloqs.core.interop import register_bloqs
from qvcompile.estimates.bloqs.core.stage import Stage
from qvcompile.estimates.bloqs.core.style import Bloqs, Style, with_gradient
from qvcompile.estimates.bloqs.from_ir import Converter
from qvcompile.estimates.report.report import Report
from qvcompile.estimates.rows.row import Row, estimate_row, with_cheapest_angles
from qvcompile.estimates.rows.strategy_run import StrategyRun, run_of_program
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.cut import Cut
from qvcompile.estimates.workloads.grid import Sizes, grid_sizes, listed_sizes
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.ir.program import Program
from qvcompile.options import (
    DEFAULT_CLASSICAL_NS,
    DEFAULT_FAILURE_RATE,
    ESTIMATING,
    LEVELS,
    explains,
)
from qvcompile.targets.resolve import DeviceLike
from qvcompile.trellis.problem import Problem, check_problem

Progress = Callable[[int, int], None]


@explains(ESTIMATING)
def estimate(
    problem: Problem | CompiledProgram,
    device: DeviceLike = None,
    *,
    steps: Sizes | None = None,
    strategy: str | None = None,
    window: int | None = None,
    stride: int | None = None,
    levels: Collection[str] = LEVELS,
    phasing: str = "auto",
    synthesis: str = "mixed-fallback",
    error_budget: float = 0.01,
    physical_error: float = 1e-3,
    failure_rate: float = DEFAULT_FAILURE_RATE,
    classical_ns: float = DEFAULT_CLASSICAL_NS,
    counted: bool = False,
    name: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Report:
    """Says what decoding a problem would cost: on a device, in logical gates and on a surface code.

    Args:
        problem: What to decode, or a program that is already compiled.
        device: As in `compile`. A circuit that does not fit is counted on a larger grid.
        steps: Frame lengths, for one row each. The word or the observations repeat to fill them.
        strategy: As in `compile_strategy`. By default the run is the one that `compile` makes,
            and a frame too long for it is decoded by minimum finding.
        window: As in `decode`. An iteration and a run are then those of one window, and a decode
            is that of them all.
        counted: Whether to compile every row, however slow. Otherwise large ones are modelled.
            A single row of the problem as it is given is always compiled if it fits the device.
        name: What to call the problem in reports.
        progress: Called with the rows done and the rows in all.
        **options: Any of those below. The ones that `compile` lacks need a strategy.

    Returns:
        A report with a row for each length. Print it, or save it as a page, a table or a plot.

    Raises:
        QVCompileError: If an argument is invalid.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> report = qvcompile.estimate(problem, steps=[4, 8], levels=["logical"])
        >>> [row["steps"] for row in report.rows]
        [4, 8]
    """
    named = {key: value for key, value in locals().items() if key in ESTIMATING}
    settings = Settings.of(strategy=strategy, **named, **options)
    if isinstance(problem, CompiledProgram):
        fixed = (strategy, device, steps, window, *options.values())
        if any(value is not None for value in fixed):
            raise QVCompileError("A compiled program already fixes its length and its options.")
        return _report([run_of_program(problem, settings)], name, progress)
    check_problem(problem)
    lengths = [problem.steps] if steps is None else listed_sizes("steps", steps)
    if len(lengths) > 1:
        # One encoding for all, so that the rows can be compared.
        usual = StrategyRun(Workload.of(problem), settings).encoding_at_any_length()
        settings = dataclasses.replace(settings, encoding=usual)
    runs = [StrategyRun(Workload.of(problem, length), settings) for length in lengths]
    return _report(runs, name, progress)


@explains(ESTIMATING)
def estimate_family(
    family: str,
    steps: Sizes,
    states: Sizes,
    fanout: Sizes,
    *,
    device: DeviceLike = "willow",
    progress: Progress | None = None,
    **options: Any,
) -> Report:
    """Estimates a family's representative trellis at every combination of sizes.

    Args:
        family: "code" or "hmm".
        steps: N, as one value or several.
        states: |Q|. Large ones are never listed, so 2**30 is as quick as 4.
        fanout: F.
        device: As in `compile`, but Willow by default.
        progress: Called with the rows done and the rows in all.
        **options: `strategy`, as in `estimate`, and any of those below.

    Returns:
        A report with a row for each combination.

    Raises:
        QVCompileError: If an argument is invalid.

    Example:
        >>> report = qvcompile.estimate_family("code", [8, 16], 4, 2, levels=["logical"])
        >>> len(report.rows)
        2
    """
    settings = Settings.of(device=device, **options)
    sizes = grid_sizes(family, steps, states, fanout)
    return _report([StrategyRun(Workload(family, *s), settings) for s in sizes], None, progress)


@explains(ESTIMATING)
def problem_bloqs(problem: Problem, *, phasing: str = "auto", **options: Any) -> Bloqs:
    """Builds the parts of a problem's run as Qualtran bloqs, with decompositions.

    The logical counts of `estimate` are the counts of these bloqs.

    Args:
        problem: What to decode.
        phasing: How phases are applied: "synthesis", "hamming-weight", "phase-gradient", or "auto"
            for the way with the fewest T gates.
        **options: Any other arguments of `estimate`, such as `strategy`.

    Returns:
        The preparation, the oracle and the reflection.

    Example:
        >>> bloqs = qvcompile.estimates.problem_bloqs(qvcompile.CodeProblem("5,7", "11 11 00 10"))
        >>> bloqs.oracle.signature.n_qubits()
        4
    """
    check_problem(problem)
    register_bloqs()
    settings = Settings.of(phasing=phasing, **options)
    run = StrategyRun((cut := Cut.of(Workload.of(problem), settings.windows)).usual, settings)
    logical = with_cheapest_angles(run, cut)
    return logical.bloqs(logical.priced(1, run.iterations).style, with_data=True)


def program_bloq(
    program: Program, *, hamming_weight: bool = False, gradient_bits: int = 0
) -> Stage:
    """Returns any IR program, up to its measurement, as a Qualtran bloq.

    Args:
        program: IR that no pass has lowered to gates.
        hamming_weight: Whether to count parities of equal weight before phasing them.
        gradient_bits: The size of a phase gradient for tables of angles, or 0 for rotations.

    Returns:
        One bloq, which decomposes into those of the program's operations.

    Example:
        >>> compiled = qvcompile.compile(qvcompile.CodeProblem("5,7", "11 11 00 10"))
        >>> qvcompile.estimates.program_bloq(compiled.source).signature.n_qubits()
        4
    """
    register_bloqs()
    style = Style(hamming_weight=hamming_weight, gradient_bits=gradient_bits)
    return with_gradient(Converter(program.width, style).stage("Run", program.body))


def _report(runs: Sequence[StrategyRun], name: str | None, progress: Progress | None) -> Report:
    rows, layouts = [], []
    trellises = len({(run.workload.states, run.workload.fanout) for run in runs})
    for run in runs:
        row, compiled = estimate_row(run, name, len(runs), trellises)
        rows.append(row)
        if compiled is not None:
            layouts.append((compiled, row))
            # The widest circuit that fits is the one to draw.
            layouts = [max(layouts, key=lambda pair: _layout_rank(pair[1]))]
        if progress is not None:
            progress(len(rows), len(runs))
    return Report(rows, *layouts)


def _layout_rank(row: Row) -> tuple[bool, int]:
    return bool(row["run"]["device"]["fits"]), row["qubits"]
