"""The options with which `compile` and `simulate` take one run of a decoding strategy."""

import functools
from typing import Any

import click

from qvcompile.cli import output
from qvcompile.cli.options import Command, CompileSettings, Name
from qvcompile.errors import QVCompileError
from qvcompile.plans.plan import QUANTUM_STRATEGIES, Plan
from qvcompile.plans.runs import ThresholdRun
from qvcompile.trellis.problem import Problem

_OPTIONS: dict[str, dict[str, Any]] = {
    "strategy": {
        "type": Name(QUANTUM_STRATEGIES),
        "help": "Take one run of this decoding strategy. Default: the paper's phase oracle.",
    },
    "threshold": {
        "type": float,
        "metavar": "COST",
        "help": "A threshold oracle marks the paths below this. Default: chosen blindly.",
    },
    "precision": {
        "type": float,
        "metavar": "COST",
        "help": "How far a threshold oracle may misjudge real costs. Default: 0.001.",
    },
    "crossover": {"type": float, "metavar": "P", "help": "The channel's bit error rate."},
}
_RUN_OPTIONS = (*_OPTIONS, "iterations", "omega", "reflection_angle")


def strategy_options(command: Command) -> Command:
    """Adds --strategy and its options to `settings`. It goes below `compile_options`."""

    @functools.wraps(command)
    def wrapper(settings: CompileSettings, **values: Any) -> Any:
        given = {name: value for name in _OPTIONS if (value := values.pop(name)) is not None}
        if given and "strategy" not in given:
            raise QVCompileError(f"--{min(given)} needs a --strategy.")
        return command(settings=CompileSettings({**settings.given, **given}), **values)

    for name, option in reversed(_OPTIONS.items()):
        click.option(f"--{name}", **option)(wrapper)
    return wrapper


def plan_of(problem: Problem, settings: CompileSettings) -> Plan | None:
    """Returns the run that --strategy asks for, checked before any compiling."""
    given = {name: value for name, value in settings.given.items() if name in _RUN_OPTIONS}
    return Plan.of(problem, **given) if "strategy" in given else None


def describe_plan(plan: Plan) -> dict[str, Any]:
    """Returns what `--json` adds about a strategy's run."""
    run = plan.run
    fields = {"strategy": plan.strategy, "iterations": run.iterations, "sharpness": run.sharpness}
    if isinstance(run, ThresholdRun):
        return fields | {"threshold": run.threshold, "precision": plan.view.rounding.precision}
    return fields


def plan_text(plan: Plan) -> str:
    """Describes a strategy's run for people."""
    run, parts = plan.run, [plan.strategy]
    if run.sharpness is not None:
        parts.append(f"loading exp(-{run.sharpness:.4g} * cost)")
    if isinstance(run, ThresholdRun):
        parts.append(f"{output.cell_text(run.iterations)} iterations below cost {run.threshold:g}")
    if precision := plan.view.rounding.precision:
        parts.append(f"to a precision of {precision:.2g}")
    return ", ".join(parts)
