"""Recovers the run that a program was compiled from."""

import dataclasses
from typing import Any

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.strategies import compile_strategy
from qvcompile.estimates.runs import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workload import Workload
from qvcompile.ir.frontend import path_space
from qvcompile.ir.operations import Repeat
from qvcompile.ir.readout import BranchReadout
from qvcompile.ir.rolled import moment_runs


def run_of_program(program: CompiledProgram, settings: Settings) -> StrategyRun:
    """Returns the program as a run. What it does not show is taken from `settings`."""
    options: dict[str, Any] = {"device": program.target}
    is_loaded = isinstance(program.readout, BranchReadout) and bool(program.readout.heralds)
    if (schedule := program.schedule) is None:
        search = settings.strategy or ("preloaded" if is_loaded else "minimum")
        options["iterations"] = _threshold_iterations(program, search)
        strategy: str | None = search
    elif settings.strategy == "sampling" or (is_loaded and schedule.iterations == 0):
        strategy = "sampling"
    else:
        strategy = "preloaded" if is_loaded else None
        options |= {"iterations": schedule.iterations, "omega": list(map(float, schedule.omega))}
        options["reflection_angle"] = list(schedule.angle)
    settings = dataclasses.replace(
        settings,
        strategy=settings.strategy or strategy,
        encoding=program.encoding,
        lowering=_lowering(program, settings.lowering),
        compiler=options,
    )
    return StrategyRun(Workload.of(program.problem), settings, program)


def _threshold_iterations(program: CompiledProgram, strategy: str) -> int:
    if program.source is not None:
        return sum(step.count for step in program.source.body if isinstance(step, Repeat))
    # A file keeps only the circuit. Its loop leaves one iteration outside.
    if (looped := max(repetitions for _, repetitions in moment_runs(program.rolled))) > 1:
        return looped + 1
    options: dict[str, Any] = {"iterations": 1, "encoding": program.encoding}
    single = compile_strategy(program.problem, strategy, program.target, **options)
    return round(program.counts.two_qubit_gates / max(single.counts.two_qubit_gates, 1))


def _lowering(program: CompiledProgram, assumed: str) -> str:
    if program.lowered is not None:
        return program.lowered.options.lowering
    readout = program.readout
    if isinstance(readout, BranchReadout) and not readout.heralds:
        # The paper's registers are often wider than ours, which gives them away.
        return (
            assumed if path_space(program.problem, program.encoding).readout == readout else "paper"
        )
    return assumed
