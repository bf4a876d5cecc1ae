"""The compiled program that a command line describes: reopened from a file, or compiled now.

A program file may come with a file of shots that were taken elsewhere.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qvcompile.cli import output
from qvcompile.cli.options import CompileSettings, ProblemSource
from qvcompile.errors import DoesNotFitError, QVCompileError
from qvcompile.files.hardware.shot_files import read_shots
from qvcompile.files.hardware.shots import Shot
from qvcompile.options import Option, TargetOptions
from qvcompile.strategies.parts.runs import ThresholdRun
from qvcompile.strategies.parts.strategy import Plan
from qvcompile.targets.service import time_text
from qvcompile.trellis.problem import Problem

if TYPE_CHECKING:
    from qvcompile.compiler.compiled import CompiledProgram
    from qvcompile.ir.schedule import Schedule
    from qvcompile.passes.compilation import Observer

SHOTS_FILE = {
    "shots_file": Option(
        "Read shots of the program file PROBLEM that were taken elsewhere: one a row, "
        "counts, or Cirq's results as JSON.",
        "input",
        "FILE",
    ),
    "reverse_bits": Option("The file's shots end with bit 0, as Qiskit's counts do.", bool),
}


def compiled_program(
    source: ProblemSource, settings: CompileSettings, observer: "Observer | None" = None
) -> "CompiledProgram":
    """Reopens PROBLEM if it is a program file, and otherwise compiles it.

    Raises:
        QVCompileError: If an option would change a program that is already compiled.
    """
    if source.is_program:
        return _reopened(source, settings)
    problem, keywords = source.load(), settings.keywords()
    settings.check_plan(problem)
    with output.progress("Compiling"):
        from qvcompile.compiler.compile import compile, compile_strategy

        try:
            if "strategy" in keywords:
                return compile_strategy(problem, observer=observer, **keywords)
            return compile(problem, observer=observer, **keywords)
        except DoesNotFitError as error:
            message = f"{error} {advice(problem, keywords) or ''}".rstrip()
            raise DoesNotFitError(message, error.needed) from None


def advice(problem: Problem, keywords: Mapping[str, Any]) -> str | None:
    """Names a strategy or a window that can run, given the keywords of a circuit that cannot."""
    from qvcompile.decoding.advice import what_can_run
    from qvcompile.targets.resolve import resolve_target

    return what_can_run(problem, resolve_target(**TargetOptions.among(keywords)), keywords)


def _reopened(source: ProblemSource, settings: CompileSettings) -> "CompiledProgram":
    from qvcompile.exports.program_file import program_from_dict

    compiled = program_from_dict(source.document, str(source.path))
    stored = {
        "device": compiled.target.name,
        "gateset": compiled.target.gateset,
        "encoding": compiled.encoding,
        "lowering": compiled.lowering,
        "strategy": compiled.strategy,
        "seed": settings.seed,
    }
    for name, value in {**source.options, **settings.given}.items():
        if name not in stored or value != stored[name]:
            raise QVCompileError(
                f"{source.path} is already compiled, so --{name.replace('_', '-')} cannot change "
                "it. Leave the option out, or start from the problem."
            )
    return compiled


def check_shots_file(source: ProblemSource, shots_file: str | None, reverse_bits: bool) -> None:
    """Refuses shots that come without the program that measured them."""
    if reverse_bits and shots_file is None:
        raise QVCompileError("--reverse-bits applies only to a --shots-file.")
    if shots_file is not None and not source.is_program:
        raise QVCompileError(
            "--shots-file needs the program file of the circuit that ran, because measured bits "
            "are not the message. `qvcompile compile -o run.qvc` writes one."
        )


def measured_rows(
    compiled: "CompiledProgram", shots_file: str, reverse_bits: bool
) -> dict[Shot, int]:
    """Counts the file's rows, each with bit 0 first."""
    return read_shots(
        shots_file, list(map(str, compiled.measured_qubits)), reverse=bool(reverse_bits)
    )


def summary(compiled: "CompiledProgram") -> dict[str, Any]:
    """Returns what `--json` says of a program."""
    from qvcompile.exports.readout_map import readout_to_dict

    problem, schedule = compiled.problem, compiled.schedule
    return {
        "steps": problem.steps,
        "states": problem.num_states,
        "fanout": problem.fanout,
        "device": compiled.target.name,
        "gateset": compiled.target.gateset,
        "error_budget": compiled.target.error_budget if compiled.target.is_clifford_t else None,
        "encoding": compiled.encoding,
        "lowering": compiled.lowering,
        "strategy": compiled.strategy,
        "iterations": compiled.iterations,
        "omega": schedule and schedule.omega,
        "reflection_angle": schedule and schedule.angle,
        **dataclasses.asdict(compiled.counts),
        "duration_ns": compiled.duration_ns,
        "estimated_fidelity": compiled.estimated_fidelity,
        "runnable": compiled.runnable,
        "why_not": compiled.why_not,
        "readout": readout_to_dict(compiled),
    }


def describe_plan(plan: Plan | None) -> dict[str, Any]:
    """Returns what `--json` adds about a strategy's run."""
    if plan is None:
        return {}
    run = plan.run
    fields: dict[str, Any] = {"strategy": plan.strategy.name, "iterations": run.iterations}
    fields["sharpness"] = run.preparation.sharpness or None
    if isinstance(run, ThresholdRun):
        return fields | {"threshold": run.threshold, "precision": plan.prior.rounding.precision}
    return fields


def print_summary(compiled: "CompiledProgram", **more: object) -> None:
    """Describes a program for people. `more` are further fields."""
    problem, target, counts = compiled.problem, compiled.target, compiled.counts
    spell, duration, fidelity = output.cell_text, compiled.duration_ns, compiled.estimated_fidelity
    instead = None
    if compiled.why_not:
        with output.progress("Looking for a circuit that can run"):
            searched = {} if compiled.lowered is None else vars(compiled.lowered.options)
            instead = advice(problem, {**searched, "device": target})
    available = "" if target.num_qubits is None else f" of {target.num_qubits}"
    if fidelity is None:
        chance = None if duration is None else f"unknown: {target.gateset} has no calibration"
    else:
        chance = (f"{fidelity:.3g}" if fidelity > 1e-99 else "below 1e-99") + " (modelled)"
    output.print_fields(
        {
            "Problem": f"N = {spell(problem.steps)}, |Q| = {spell(problem.num_states)}, "
            f"F = {problem.fanout}, {spell(problem.num_paths)} paths",
            "Target": f"{target.name} with {target.gateset}, {compiled.encoding} encoding",
            "Iterations": compiled.schedule and _schedule_text(compiled.schedule),
            "Qubits": f"{counts.qubits}{available}, {len(compiled.measured_qubits)} measured",
            "Gates": f"{spell(counts.two_qubit_gates)} two-qubit, "
            f"{spell(counts.single_qubit_gates)} one-qubit (counted)",
            "T gates": f"{spell(counts.t_gates)} (counted), with an error budget of "
            f"{target.error_budget:g}"
            if target.is_clifford_t
            else None,
            "Depth": f"{spell(counts.depth)} moments, {spell(counts.two_qubit_depth)} two-qubit",
            "Duration": None if duration is None else f"{time_text(duration)} a shot (modelled)",
            "Fidelity": chance,
            "Runnable": output.runnable_text(compiled.runnable, compiled.why_not),
            "Instead": instead,
            "Strategy": compiled.plan and _plan_text(compiled.plan),
            **more,
        }
    )


def _plan_text(plan: Plan) -> str:
    """Describes a strategy's run for people."""
    run, parts = plan.run, [plan.strategy.name]
    if run.preparation.is_loaded:
        parts.append(f"loading exp(-{run.preparation.sharpness:.4g} * cost)")
    if isinstance(run, ThresholdRun):
        length = f"{output.cell_text(run.iterations)} iteration{'s' * (run.iterations != 1)}"
        parts.append(f"{length} below cost {run.threshold:g}")
    if precision := plan.prior.rounding.precision:
        parts.append(f"to a precision of {precision:.2g}")
    return ", ".join(parts)


def _schedule_text(schedule: "Schedule") -> str:
    def listed(angles: Sequence[Any]) -> str:
        return ", ".join(f"{angle:.4g}" for angle in angles[:8]) + (", ..." * (len(angles) > 8))

    if schedule.iterations == 0:
        return "0"
    text = f"{output.cell_text(schedule.iterations)}, with omega = {listed(schedule.omega)}"
    if schedule.angle != (math.pi,):
        text += f" and reflection angle = {listed(schedule.angle)}"
    return text
