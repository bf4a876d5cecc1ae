"""Writes a sweep's error rates as a table or a figure."""

import collections
import itertools
import json
import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from qvcompile.estimates.report.rows import Row
from qvcompile.files.formats import results
from qvcompile.files.formats.atomic import write_text
from qvcompile.files.formats.results import COLOURS, GREY, IMAGE_FORMATS, new_figure
from qvcompile.strategies.catalogue import CLASSICAL
from qvcompile.sweeps.channels import LEVELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AXES = {"bsc": "Crossover probability (BSC)", "awgn": "$E_b/N_0$ in dB (AWGN)"}
_PANELS = {
    "fer": "Frame error rate",
    "ber": "Bit error rate",
    "mean_oracle_calls": "Mean oracle calls per frame",
    "mean_shots": "Mean shots per frame",
}
_MARKERS = "os^D<>P"
_DASHES = ("--", ":", "-.")


def report_format(path: str | os.PathLike[str]) -> str:
    """Returns the format that a file's name asks for."""
    advice = ".jsonl for the results to resume from, in .csv or .json for a table, or in "
    advice += ".png, .svg or .pdf for the plots"
    return results.ending_of(path, ("csv", "json", *IMAGE_FORMATS), advice)


def save_report(rows: Sequence[Row], path: str | os.PathLike[str]) -> None:
    """Writes the rows in the format that the file's name ends in."""
    format = report_format(path)
    if format == "json":
        write_text(path, json.dumps({"rows": rows}, indent=2) + "\n")
    elif format == "csv":
        flat = [dict(_cells(row)) for row in rows]
        write_text(path, results.csv_text(flat, flat[0]))
    else:
        results.save_figure(error_rate_figure(rows), path)


def _cells(row: Row) -> Iterator[tuple[str, Any]]:
    for key, value in results.flattened(row, "_").items():
        if key.endswith("_interval"):
            rate = key.removesuffix("_interval")
            yield from zip((f"{rate}_low", f"{rate}_high"), value, strict=True)
        else:
            yield key, value


def error_rate_figure(rows: Sequence[Row]) -> "Figure":
    """Draws a row of panels for each channel, with a line for each strategy and frame length."""
    from matplotlib.lines import Line2D

    channels = list(dict.fromkeys(row["channel"] for row in rows))
    styles = _styles(rows)
    figure = new_figure(13, 3.3 * len(channels) + 1)
    grid = figure.subplots(len(channels), len(_PANELS), squeeze=False, sharex="row")
    for channel, panels in zip(channels, grid, strict=True):
        lines = _lines([row for row in rows if row["channel"] == channel], LEVELS[channel])
        for axes, (key, title) in zip(panels, _PANELS.items(), strict=True):
            draw = _draw_rate if key in ("fer", "ber") else _draw_cost
            for label, line in lines.items():
                draw(axes, line, key, styles[label])
            _finish(axes, title, _AXES[channel])
    handles = [Line2D([], [], label=label, **style) for label, style in styles.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(_caption(rows), fontsize=10, wrap=True)
    return figure


def _lines(rows: Sequence[Row], level: str) -> dict[str, dict[float, Row]]:
    """Returns each line's rates by channel level. Classical Viterbi has one line per length."""
    lines: dict[str, dict[float, Row]] = collections.defaultdict(dict)
    for row in sorted(rows, key=lambda row: row[level]):
        if row["strategy"] != CLASSICAL:
            lines[_label(row["strategy"], row)][row[level]] = row
        lines[_label("classical Viterbi", row)][row[level]] = row["classical"]
    return lines


def _label(decoder: str, row: Row) -> str:
    return f"{decoder}, N = {row['steps']}"


def _styles(rows: Sequence[Row]) -> dict[str, dict[str, Any]]:
    quantum = {_label(r["strategy"], r): None for r in rows if r["strategy"] != CLASSICAL}
    classical = {_label("classical Viterbi", row): None for row in rows}
    looks = zip(quantum, itertools.cycle(COLOURS), itertools.cycle(_MARKERS))
    styles: dict[str, dict[str, Any]] = {
        label: {"color": colour, "marker": marker} for label, colour, marker in looks
    }
    for label, dashes in zip(classical, itertools.cycle(_DASHES)):
        styles[label] = {"color": GREY, "linestyle": dashes, "marker": "x", "zorder": 3}
    return styles


def _draw_rate(axes: "Axes", line: dict[float, Row], rate: str, style: dict[str, Any]) -> None:
    seen = {x: row for x, row in line.items() if row[rate]}
    bars = [
        [abs(row[f"{rate}_interval"][end] - row[rate]) for row in seen.values()] for end in (0, 1)
    ]
    values = [row[rate] for row in seen.values()]
    axes.errorbar(list(seen), values, bars, capsize=2, elinewidth=0.8, markersize=5, **style)
    # A logarithmic axis has no zero, so a point without errors shows its upper bound.
    bounds = {x: row[f"{rate}_interval"][1] for x, row in line.items() if not row[rate]}
    axes.plot(list(bounds), list(bounds.values()), "v", color=style["color"], mfc="none")


def _draw_cost(axes: "Axes", line: dict[float, Row], cost: str, style: dict[str, Any]) -> None:
    spent = {x: row[cost] for x, row in line.items() if row.get(cost)}
    if spent:
        axes.plot(list(spent), list(spent.values()), markersize=5, **style)


def _finish(axes: "Axes", title: str, level: str) -> None:
    axes.set_title(title, fontsize=11)
    axes.set_xlabel(level)
    axes.grid(alpha=0.25)
    if axes.lines:
        # Counts within a factor of ten read better as 20 and 30 than as multiples of 10^1.
        low, high = axes.dataLim.intervaly
        axes.set_yscale("linear" if low >= 1 and high < 10 * low else "log")
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "none", ha="center", color=GREY, transform=axes.transAxes)


def _caption(rows: Sequence[Row]) -> str:
    simulators = "; ".join(sorted({row["simulator"] for row in rows if row["simulator"]}))
    return (
        f"Counted over {rows[0]['frames']:,} frames a point. Bars are 95% intervals, and ▽ is the "
        "upper end where no error was seen.\nDecoders break ties differently. "
        f"Simulated on: {simulators}."
    )
