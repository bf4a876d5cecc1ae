"""The options with which `compile` and `simulate` take one run of a decoding strategy."""

import functools
from typing import Any

import click

from qvcompile.cli import output
from qvcompile.cli.options import Command, CompileSettings, Name
from qvcompile.errors import QVCompileError
from qvcompile.options import MITIGATIONS, RunOptions, mitigation_methods
from qvcompile.strategies.catalogue import STRATEGIES, plan_for
from qvcompile.strategies.parts.runs import ThresholdRun
from qvcompile.strategies.parts.strategy import Plan
from qvcompile.trellis.problem import Problem

RUN_OPTIONS: dict[str, dict[str, Any]] = {
    "strategy": {
        "type": Name(list(STRATEGIES)),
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
    "sharpness": {
        "type": float,
        "metavar": "BETA",
        "help": "A loaded branch weighs exp(-BETA * cost). Default: chosen blindly.",
    },
}


def strategy_options(command: Command) -> Command:
    """Adds --strategy and its options to `settings`. It goes below `compile_options`."""

    @functools.wraps(command)
    def wrapper(settings: CompileSettings, **values: Any) -> Any:
        given = {name: value for name in RUN_OPTIONS if (value := values.pop(name)) is not None}
        if given and "strategy" not in given:
            raise QVCompileError(f"--{min(given)} needs a --strategy.")
        return command(settings=CompileSettings({**settings.given, **given}), **values)

    for name, option in reversed(RUN_OPTIONS.items()):
        click.option(f"--{name}", **option)(wrapper)
    return wrapper


def check_plan(problem: Problem, settings: CompileSettings) -> None:
    """Checks the run that --strategy asks for, before Cirq is imported."""
    if strategy := settings.given.get("strategy"):
        plan_for(problem, strategy, **{n: settings.given.get(n) for n in vars(RunOptions())})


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


def plan_text(plan: Plan) -> str:
    """Describes a strategy's run for people."""
    run, parts = plan.run, [plan.strategy.name]
    if run.preparation.is_loaded:
        parts.append(f"loading exp(-{run.preparation.sharpness:.4g} * cost)")
    if isinstance(run, ThresholdRun):
        parts.append(f"{output.cell_text(run.iterations)} iterations below cost {run.threshold:g}")
    if precision := plan.prior.rounding.precision:
        parts.append(f"to a precision of {precision:.2g}")
    return ", ".join(parts)


def window_options(command: Command) -> Command:
    """Adds --window and --stride."""
    steps: dict[str, Any] = {"type": click.IntRange(min=1), "metavar": "STEPS"}
    window = "Take a frame of any length this many steps at a time. Windows are not exact."
    stride = "The steps kept from each window. Default: a quarter."
    return click.option("--window", help=window, **steps)(
        click.option("--stride", help=stride, **steps)(command)
    )


mitigation_option = click.option(
    "--mitigation",
    metavar="LIST",
    callback=lambda context, option, value: value and list(mitigation_methods(value)),
    help=f"Against noise, any of {', '.join(MITIGATIONS)}.",
)
