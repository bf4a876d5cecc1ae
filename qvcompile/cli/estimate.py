"""`qvcompile estimate`: what a decoder would cost."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from qvcompile import limits
from qvcompile.cli import options, output
from qvcompile.cli.options import CompileSettings, Name, ProblemSource
from qvcompile.cli.program import compiled_program
from qvcompile.cli.ranges import SIZES_HELP, parse_sizes
from qvcompile.errors import QVCompileError
from qvcompile.estimates.report.names import FIGURES, SCOPES, TEXT_FORMATS, format_of
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.families import FAMILIES
from qvcompile.estimates.workloads.grid import grid_sizes
from qvcompile.files.formats.results import IMAGE_FORMATS
from qvcompile.files.problems.schema import CODE_WORDS
from qvcompile.options import COMPILING, ESTIMATING

if TYPE_CHECKING:
    from qvcompile.estimates.report.report import Report


@click.command("estimate")
@options.problem_options(without=["steps", "states"])
@click.option("--family", type=Name(FAMILIES), help="Estimate a family's trellis, not a PROBLEM.")
@click.option("--steps", metavar="N", help=f"Frame lengths. {SIZES_HELP}")
@click.option("--states", metavar="Q", help="A family's numbers of states, spelt like --steps.")
@click.option("--fanout", metavar="F", help="A family's fanouts, spelt like --steps. Default: 2.")
@options.compile_options(without=["error_budget"])
@options.strategy_options
@options.flags(ESTIMATING, without=COMPILING.keys() - {"error_budget"})
@click.option("--formulas", is_flag=True, help="Print a family's logical counts in N, Q and F.")
@click.option(
    "--per", type=Name(SCOPES), help="What each figure in the tables covers. Default: run."
)
@click.option("--format", "format_", type=Name(TEXT_FORMATS), help="What to print. Default: text.")
@options.output_option(
    "Also write .html, .json, .csv, .md or .tex, or a figure as .png, .svg or .pdf."
)
@click.option(
    "--figure", type=Name(list(FIGURES)), help="Which figure -o writes. Default: the first."
)
@options.json_option
def command(
    source: ProblemSource,
    settings: CompileSettings,
    family: str | None,
    formulas: bool,
    per: str | None,
    format_: str | None,
    paths: Sequence[str],
    figure: str | None,
    as_json: bool,
    **costing: Any,
) -> None:
    """Estimate a decoder's cost: on a device, in logical gates and on a surface code.

    With PROBLEM, or a program file, one row counts the circuit that `compile` makes from the same
    options. Several --steps repeat its word to each length. With --family, rows cover a grid of
    sizes, on Willow unless --device says otherwise. Without --strategy, a frame too long for the
    phase oracle has its decode costed as minimum finding.

    \b
    Examples:
      qvcompile estimate --code 171,133 --steps 24 --device willow
      qvcompile estimate --family code --steps 8,16,32 --states 4,64 --fanout 2,4 -o report.html
      qvcompile estimate --family hmm --steps 10:10000:x10 --states 2^30 --fanout 16
      qvcompile estimate --code wifi --steps 806 --strategy guided --window 20 --device willow
    """
    if as_json and format_ not in (None, "json"):
        raise QVCompileError(f"--json and --format {format_} both choose what to print. Give one.")
    files = {path: format_of(path) for path in paths if path != "-"}
    images = [path for path, format in files.items() if format in IMAGE_FORMATS]
    if figure is not None and not images:
        raise QVCompileError("--figure needs -o with a .png, .svg or .pdf file.")
    sizes = {name: costing.pop(name) for name in ("steps", "states", "fanout")}
    costing = {name: value for name, value in costing.items() if value is not None}
    Settings.of(**costing)
    chosen = "json" if as_json else format_ or "text"
    if formulas:
        if family is None or source.given or files or any(sizes.values()):
            raise QVCompileError("--formulas needs --family, and takes no problem, sizes or -o.")
        return _print_formulas(family, {**settings.given, **costing, "per": per}, chosen)
    if family is None:
        make = _problem_estimate(source, settings, sizes, costing)
    else:
        make = _family_estimate(family, source, settings, sizes, costing)
    with output.progress("Estimating") as update:
        report = make(update)
    # Figures are written first, so that no file changes if a figure cannot be drawn.
    for path in sorted(files, key=lambda path: path not in images):
        report.save(path, per=per or "run", figure=figure)
        output.note(f"Wrote {path}")
    return output.print_text(report.render(chosen, per=per or "run").rstrip("\n"))


def _print_formulas(family: str, costing: Mapping[str, Any], format: str) -> None:
    given = {name: value for name, value in costing.items() if value is not None}
    if stray := given.keys() - {"strategy", "encoding", "lowering", "phasing", "per", "synthesis"}:
        raise QVCompileError(f"No formula depends on --{min(stray).replace('_', '-')}.")
    if format not in ("text", "json", "latex"):
        raise QVCompileError(f"Formulas print as text, json or latex, not as {format}.")
    import sympy

    from qvcompile.estimates.costs.logical.symbolic import formulas

    spell = sympy.latex if format == "latex" else str
    spelt = {name: spell(formula) for name, formula in formulas(family, **given).items()}
    if format == "json":
        output.print_json({"formulas": spelt})
    else:
        output.print_fields(spelt)


_Estimate = Callable[[Callable[..., None]], "Report"]


def family_axes(
    family: str, source: ProblemSource, sizes: Mapping[str, str | None]
) -> tuple[list[int], list[int], list[int]]:
    """Reads --steps, --states and --fanout."""
    if source.given:
        raise QVCompileError("--family stands in for a problem. Give it or PROBLEM, not both.")
    axes = []
    for name, text in sizes.items():
        if text is None and name != "fanout":
            raise QVCompileError(f"--family needs --{name}. {SIZES_HELP}")
        is_binary = family == "code" and name != "steps"
        axes.append(
            parse_sizes(f"--{name}", "2" if text is None else text, powers_of_two=is_binary)
        )
    return axes[0], axes[1], axes[2]


def _family_estimate(
    family: str,
    source: ProblemSource,
    settings: CompileSettings,
    sizes: Mapping[str, str | None],
    costing: Mapping[str, Any],
) -> _Estimate:
    steps, states, fanout = family_axes(family, source, sizes)
    grid_sizes(family, steps, states, fanout)
    keywords = {**settings.keywords(), **costing, "device": settings.given.get("device", "willow")}

    def make(progress: Callable[..., None]) -> "Report":
        from qvcompile.estimates.api import estimate_family

        return estimate_family(family, steps, states, fanout, progress=progress, **keywords)

    return make


def _problem_estimate(
    source: ProblemSource,
    settings: CompileSettings,
    sizes: Mapping[str, str | None],
    costing: Mapping[str, Any],
) -> _Estimate:
    if sizes["states"] is not None or sizes["fanout"] is not None:
        raise QVCompileError("--states and --fanout need --family. A problem fixes both.")
    if not source.given:
        raise QVCompileError("Give a PROBLEM file, --code, or --family code|hmm.")
    steps = None if sizes["steps"] is None else parse_sizes("--steps", sizes["steps"])
    if source.is_program and steps is None:
        subject: Any = compiled_program(source, settings)
        keywords = dict(costing)
    else:
        subject = _with_length(source, steps).load()
        if "window" not in costing:
            settings.check_plan(subject)
        keywords = {**settings.keywords(), **costing}

    def make(progress: Callable[..., None]) -> "Report":
        from qvcompile.estimates.api import estimate

        return estimate(subject, steps=steps, name=source.name, progress=progress, **keywords)

    return make


def _with_length(source: ProblemSource, steps: Sequence[int] | None) -> ProblemSource:
    """A code that comes without a word gets the all-zero one, as it does in `compile`."""
    given = {str(key).lower() for key in (*source.document, *source.options)}
    if steps is None or "code" not in given or given & set(CODE_WORDS):
        return source
    length = min(*steps, limits.MAX_STEPS)
    return dataclasses.replace(source, options={**source.options, "steps": length})
