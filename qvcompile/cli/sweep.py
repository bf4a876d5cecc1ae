"""`qvcompile sweep`."""

import contextlib
import pathlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import click

from qvcompile import limits
from qvcompile.cli import options, output
from qvcompile.cli.estimate import family_axes
from qvcompile.cli.options import CompileSettings, Name, ProblemSource
from qvcompile.cli.ranges import LEVELS_HELP, SIZES_HELP, parse_levels, parse_sizes
from qvcompile.errors import QVCompileError
from qvcompile.estimates.report.names import format_of
from qvcompile.estimates.workloads.families import FAMILIES
from qvcompile.estimates.workloads.grid import SIZES, grid_points
from qvcompile.files.problems.schema import CODE_WORDS
from qvcompile.options import DECODING, CostOptions, ShotOptions
from qvcompile.sweeps.collect import collect
from qvcompile.sweeps.estimates import EstimatePoint
from qvcompile.sweeps.report import report_format, save_report
from qvcompile.sweeps.sweep import sweep
from qvcompile.sweeps.workers import local_cores
from qvcompile.trellis.codes.code import Code

_ONLY_FOR_RATES = ("ebn0", "frames", "shots", "calibration", *ShotOptions.declared())
_ONLY_FOR_ESTIMATES = ("states", "fanout", *CostOptions.declared())
_LOG_ENDING = ".jsonl"
_COLUMNS = (
    *("N", "channel", "strategy", "FER (95% interval)", "Viterbi FER"),
    *("BER (95% interval)", "Viterbi BER", "missed", "shots", "oracle calls"),
)


@click.command("sweep")
@options.problem_options(without=options.WORD_OPTIONS)
@click.option("--steps", metavar="N", help=f"Frame lengths, tail included. {SIZES_HELP}")
@click.option(
    "--crossover",
    metavar="P",
    help=f"Bit error rates of a binary symmetric channel. {LEVELS_HELP}",
)
@click.option("--ebn0", metavar="DB", help="Eb/N0 in dB of an AWGN channel, spelt likewise.")
@click.option("--strategy", metavar="LIST", help="Strategies of `decode`. Default: its choice.")
@click.option("--frames", type=click.IntRange(min=1), help="Frames a point. Default: 1000.")
@options.flags(DECODING, without=[*options.CIRCUIT_FLAGS, "crossover"])
@options.compile_options(without=["error_budget"])
@click.option("--family", type=Name(FAMILIES), help="Sweep a grid of `estimate`, not error rates.")
@click.option("--states", metavar="Q", help="The family's numbers of states, spelt like --steps.")
@click.option("--fanout", metavar="F", help="The family's fanouts, spelt like --steps. Default: 2.")
@options.flags(CostOptions.declared())
@options.output_option(
    "The results to append to and resume from (.jsonl; default: named after the first -o, or "
    "sweep.jsonl), a table (.csv, .json), plots (.png, .svg, .pdf), or with --family whatever "
    "`estimate` writes."
)
@click.option(
    "--workers",
    type=click.IntRange(1, limits.MAX_WORKERS),
    metavar="COUNT",
    help="Local processes. Default: one per core.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@options.json_option
def command(
    source: ProblemSource,
    settings: CompileSettings,
    family: str | None,
    paths: Sequence[str],
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **values: Any,
) -> None:
    """Measure error rates beside classical Viterbi, or run a grid of estimates.

    PROBLEM or --code gives the code. Results are saved as they finish: run the same command again
    to resume, or with more points or frames to extend it.

    \b
    Examples:
      qvcompile sweep --code 5,7 --steps 12 --crossover 0.02:0.1:0.02 -o rates.png
      qvcompile sweep --code 171,133 --steps 10 --ebn0 0,2,4 --strategy minimum,sampling
      qvcompile sweep --family code --steps 8:64:8 --states 4,64 -o report.html
    """
    if workers is not None and scheduler is not None:
        raise QVCompileError("A scheduler has its own workers. Give --workers or --scheduler.")
    given = {name: value for name, value in values.items() if value is not None}
    for name in _ONLY_FOR_RATES if family else _ONLY_FOR_ESTIMATES:
        if name in given or name in settings.given:
            needs = "does not apply to" if family else "needs"
            raise QVCompileError(f"--{name.replace('_', '-')} {needs} --family.")
    for name in given.keys() & {"crossover", "ebn0"}:
        given[name] = parse_levels(f"--{name}", given[name])
    log, reports = _split_outputs(paths, format_of if family else report_format)
    with _progress(log, "points" if family else "frames") as progress:
        workers = workers or min(local_cores(), limits.MAX_WORKERS)
        running = {"path": log, "workers": workers, "scheduler": scheduler, "progress": progress}
        if family is None:
            rows = _error_rates(source, settings, given, running)
        else:
            rows = _estimates(family, source, settings, given, running)
    if family is None:
        _save(reports, lambda path: save_report(rows, path))
        _print_rates(rows, as_json)
    else:
        from qvcompile.estimates.report.report import Report

        report = Report(rows)
        _save(reports, report.save)
        output.print_text(report.render("json" if as_json else "text").rstrip("\n"))


def _error_rates(
    source: ProblemSource,
    settings: CompileSettings,
    given: dict[str, Any],
    running: Mapping[str, Any],
) -> list[dict[str, Any]]:
    if not source.given:
        raise QVCompileError("Give a PROBLEM file, --code, or --family code|hmm.")
    if not isinstance(code := source.model(), Code):
        raise QVCompileError("Error rates need a code. An HMM has no message to send.")
    if not given.keys() & {"crossover", "ebn0"}:
        raise QVCompileError("Choose a channel: --crossover 0.01,0.05 (BSC) or --ebn0 0,2 (AWGN).")
    if "steps" in given:
        steps = parse_sizes("--steps", given.pop("steps"))
    elif source.is_program or {"steps", *CODE_WORDS} & set(map(str.lower, source.document)):
        steps = sorted({frame.steps for frame in source.frames()})
    elif code.fixed_steps:
        steps = [code.fixed_steps]
    else:
        raise QVCompileError("Give the frame length with --steps.")
    if "strategy" in given:
        given["strategy"] = _names(given["strategy"])
    return sweep(code, steps, **given, **settings.keywords(), **running)


def _estimates(
    family: str,
    source: ProblemSource,
    settings: CompileSettings,
    given: dict[str, Any],
    running: Mapping[str, Any],
) -> list[dict[str, Any]]:
    sizes = {name: given.pop(name, None) for name in SIZES}
    steps, states, fanout = family_axes(family, source, sizes)
    keywords = {**settings.keywords(), "device": settings.given.get("device", "willow")}
    strategies = _names(given.pop("strategy")) if "strategy" in given else [None]
    points = [
        EstimatePoint(point)
        for crossover in given.pop("crossover", [None])
        for name in strategies
        for point in grid_points(
            family, steps, states, fanout, strategy=name, crossover=crossover, **given, **keywords
        )
    ]
    return collect(points, **running)


def _names(listed: str) -> list[str]:
    return list(dict.fromkeys(name.strip().lower() for name in listed.split(",")))


def _save(paths: Sequence[str], save: Callable[[str], None]) -> None:
    for path in paths:
        save(path)
        output.note(f"Wrote {path}")


def _split_outputs(
    paths: Sequence[str], check_report: Callable[[str], str]
) -> tuple[str, list[str]]:
    """Returns the results file and the reports, refusing a bad name before any work."""
    logs = [path for path in paths if path.lower().endswith(_LOG_ENDING)]
    reports = [path for path in paths if path not in logs]
    if len(logs) > 1:
        raise QVCompileError(f"A sweep has one {_LOG_ENDING} file, not {' and '.join(logs)}.")
    for path in reports:
        check_report(path)
    default = pathlib.Path(reports[0] if reports else "sweep").with_suffix(_LOG_ENDING)
    return logs[0] if logs else str(default), reports


@contextlib.contextmanager
def _progress(log: str, unit: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a sweep's callback. It first says how much the results file already holds."""
    started = False
    with output.progress("Sweeping") as update:

        def show(done: int, wanted: int) -> None:
            nonlocal started
            if not started:
                action = "Nothing to do" if done == wanted else "Resuming" if done else "Starting"
                output.note(f"{action}: {log} holds {done:,} of {wanted:,} {unit}.")
            started = True
            update(done, wanted)

        yield show


def _print_rates(rows: Sequence[Mapping[str, Any]], as_json: bool) -> None:
    """Prints one line for each point."""
    if as_json:
        output.print_json({"rows": rows})
        return
    output.print_table(_COLUMNS, map(_cells, rows))
    simulators = "; ".join(sorted({row["simulator"] for row in rows if row["simulator"]}))
    output.print_text(
        f"\nFrames counted at each point: {rows[0]['frames']:,}. Shots and oracle calls are means "
        "per frame.\nMissed frames are those where classical Viterbi found a cheaper path. Other "
        f"differences come from ties.\nSimulated on: {simulators}."
    )


def _cells(row: Mapping[str, Any]) -> list[object]:
    def rate(name: str) -> str:
        low, high = row[f"{name}_interval"]
        return f"{row[name]:.3g} ({low:.3g} to {high:.3g})"

    is_hard = row["channel"] == "bsc"
    return [
        row["steps"],
        f"BSC {row['crossover']:g}" if is_hard else f"AWGN {row['ebn0']:g} dB",
        row["strategy"],
        *(rate("fer"), f"{row['classical']['fer']:.3g}"),
        *(rate("ber"), f"{row['classical']['ber']:.3g}"),
        row["missed"],
        round(row["mean_shots"]),
        round(row["mean_oracle_calls"]),
    ]
