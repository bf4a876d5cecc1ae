"""`qvcompile tune`."""

import math
from typing import Any

import click

from qvcompile.cli import options, output
from qvcompile.cli.options import CompileSettings, OutputPath, ProblemSource
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.files.formats.results import image_format
from qvcompile.simulation.exact.spectrum import success_probability
from qvcompile.strategies.guided_phase import GUIDED_PHASE
from qvcompile.strategies.preloaded import PRELOADED
from qvcompile.trellis.problem import Problem
from qvcompile.tuning.tune import Tuning, tune


@click.command("tune")
@options.problem_options()
@click.option(
    "--informed",
    is_flag=True,
    help="Tune on the received word's own path costs. That is an upper bound, not a decoder.",
)
@click.option("--per-iteration", is_flag=True, help="Give each iteration its own angles.")
@click.option("--free-reflection", is_flag=True, help="Tune the reflection's angle too.")
@click.option(
    "--crossover",
    type=float,
    metavar="P",
    help="The channel's bit error rate. Default: no errors are expected.",
)
@click.option("--preload", is_flag=True, help="Start with probabilities in the amplitudes.")
@click.option(
    "--strategy",
    type=click.Choice([GUIDED_PHASE.name]),
    help="Show the rounds, reflection and angles that this strategy chooses.",
)
@click.option(
    "--reflection",
    type=click.Choice(["whole", "local"]),
    help="With --strategy: use this reflection.",
)
@click.option("--noise", is_flag=True, help="Tune under noise. --device already implies this.")
@click.option(
    "-o",
    "--output",
    "--plot",
    "plot",
    type=OutputPath(),
    help="Plot success against ω and iterations, as .png, .svg or .pdf.",
)
@options.compile_options(without=("omega", "encoding", "lowering", "effort", "error_budget"))
@options.json_option
def command(
    source: ProblemSource,
    settings: CompileSettings,
    noise: bool,
    plot: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Find the ω, iterations and angles that make one run succeed most often.

    Tuning is blind by default: it uses frames drawn from the code and channel, or from the model.
    With --device, the iterations are those that do best under that device's noise.

    \b
    Examples:
      qvcompile tune --code 5,7 --steps 8 -o tuning.png
      qvcompile tune --code 5,7 --steps 8 --per-iteration
      qvcompile tune --code 5,7 --steps 6 --device willow
      qvcompile tune --code 5,7 --steps 8 --strategy guided-phase --crossover 0.1
    """
    if plot is not None:
        image_format(plot)
    if noise and settings.device is None:
        raise QVCompileError("--noise needs a --device, such as willow.")
    problem = source.load()
    with output.progress("Tuning"):
        tuning = tune(problem, **settings.keywords(), **given)
        on_word = _success_on_word(problem, tuning, given)
        if plot is not None:
            tuning.plot(plot)
    if plot is not None:
        output.note(f"Wrote {plot}")
    if as_json:
        output.print_json(_document(tuning, on_word))
    else:
        _print_tuning(tuning, on_word, given)


def _success_on_word(problem: Problem, tuning: Tuning, given: dict[str, Any]) -> float | None:
    """The settings are fixed by now, so looking at the received word no longer cheats."""
    if given["strategy"]:
        return None
    try:
        return success_probability(
            problem,
            iterations=tuning.iterations,
            omega=tuning.omega,
            reflection_angle=tuning.reflection_angle,
            preload=given["preload"],
            crossover=given["crossover"],
        )
    except LimitError:
        return None


def _document(tuning: Tuning, on_word: float | None) -> dict[str, Any]:
    return {
        "tuning": "informed" if tuning.informed else "blind",
        "iterations": tuning.iterations,
        "omega": tuning.omega,
        "reflection_angle": tuning.reflection_angle,
        "reflection": tuning.reflection,
        "reflected_bits": tuning.reflected_bits,
        "frames": tuning.frames,
        "success": tuning.success,
        "noisy_success": tuning.noisy_success,
        "success_on_word": on_word,
        "simulator": tuning.simulator,
        "by_omega": [{"omega": omega, "success": ideal} for omega, ideal in tuning.by_omega],
        "by_iterations": [
            {"iterations": iterations, "success": ideal, "noisy_success": noisy}
            for iterations, ideal, noisy in tuning.by_iterations
        ],
    }


def _print_tuning(tuning: Tuning, on_word: float | None, given: dict[str, Any]) -> None:
    # A resonance narrows as its run grows, so a longer run needs more digits.
    digits = 4 + len(str(tuning.iterations))

    def spelt(angles: float | tuple[float, ...]) -> str:
        listed = angles if isinstance(angles, tuple) else (angles,)
        return ",".join("pi" if angle == math.pi else f"{angle:.{digits}g}" for angle in listed)

    flags = f"--iterations {tuning.iterations} --omega={spelt(tuning.omega)}"
    if tuning.reflection_angle != math.pi:
        flags += f" --reflection-angle={spelt(tuning.reflection_angle)}"
    if tuning.reflection is not None:
        flags += f" --reflection {tuning.reflection}"
        flags += f" --reflected-bits {tuning.reflected_bits}" if tuning.reflected_bits else ""
    if given["preload"] or given["strategy"]:
        flags += f" --strategy {given['strategy'] or PRELOADED.name}"
        flags += f" --crossover {given['crossover']}" if given["crossover"] else ""
    drawn = "1 drawn frame" if tuning.frames == 1 else f"{tuning.frames} drawn frames"
    output.print_fields(
        {
            "Tuning": "informed: an upper bound, read from this word's spectrum"
            if tuning.informed
            else f"blind, on {drawn}",
            "Iterations": tuning.iterations,
            "Omega": spelt(tuning.omega),
            "Reflection": tuning.reflection,
            "Reflection angle": spelt(tuning.reflection_angle),
            "Success": tuning.success,
            "Under noise (modelled)": tuning.noisy_success,
            "On this word (afterwards)": None if tuning.informed else on_word,
            "Simulator": tuning.simulator,
            "Compile with": flags,
        }
    )
