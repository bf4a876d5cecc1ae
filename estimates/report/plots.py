"""Costs against N, |Q| or F. Values are drawn as logarithms, so no size overflows."""

import math
import operator
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from qvcompile.estimates.report.formats import with_powers
from qvcompile.estimates.report.magnitudes import log10
from qvcompile.estimates.report.rows import (
    CHOICES,
    VARIABLES,
    Row,
    at,
    fastest,
    label,
    repeated_scope,
    rival,
    rival_names,
    series,
    size_text,
    toffoli_equivalent,
    varying,
)
from qvcompile.files.formats.results import COLOURS, GREY, new_figure, plain_text

_MARKERS = "os^Dv<"
_AXIS_NAMES = {"steps": "Steps $N$", "states": "States $|Q|$", "fanout": "Fanout $F$"}
_MOST_TICKS = 7
# As a share of a panel's height, and the length of one stripe in line widths.
_LINE_THICKNESS, _DASH = 0.012, 4
# The characters that fit in the titles of one row of panels.
_TITLE_ROOM = 90

_T = TypeVar("_T")


@dataclass(frozen=True)
class _Panel:
    title: str
    value: Callable[[Row], Any]
    basis: Callable[[Row], Any]
    classical: str | None = None


def cost_figure(rows: Sequence[Row], variable: str) -> Figure:
    """Draws one line for each choice of the other sizes, up to six of them."""
    ordered = sorted(rows, key=lambda row: [row[key] for key in reversed(VARIABLES)])
    lines = spread(series(ordered, variable), len(COLOURS))
    drawn = [row for line in lines for row in line]
    panels = [panel for panel in _panels(drawn[0]) if any(map(panel.value, drawn))]
    across = 2 if len(panels) == 4 else max(len(panels), 1)
    down = max(len(panels) // across, 1)
    figure = new_figure(9, 3.1 * down + 0.9)
    figure.set_layout_engine("constrained", hspace=0.08, wspace=0.05)
    styles = _styles(lines, variable)
    for axes, panel in zip(figure.subplots(down, across, squeeze=False).flat, panels, strict=False):
        _draw_panel(axes, panel, lines, styles, variable)
        title = textwrap.wrap(panel.title, _TITLE_ROOM // across)
        axes.set_title("\n".join(map(figure_text, title)), loc="left", fontsize=10.5)
        _label_axes(axes, variable, sorted({row[variable] for row in drawn}))
    keys = [key for key in VARIABLES if key != variable] + varying(rows, CHOICES)
    handles = [
        Line2D([], [], color=colour, marker=marker, label=figure_text(label(line[0], keys)))
        for line, (colour, marker) in zip(lines, styles, strict=True)
    ]
    best = textwrap.fill(f"Best classical: {rival_names(drawn)}", 44)
    handles += [
        Line2D([], [], color=GREY, linestyle="--", label=best),
        Line2D([], [], color=GREY, linestyle=":", label="Full trellis, the paper's comparison"),
        Line2D([], [], color=GREY, marker="o", mfc="white", ls="", label="Modelled or bounded"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def _styles(lines: Sequence[Sequence[Row]], variable: str) -> list[tuple[str, str]]:
    """Sizes choose the colour, which classical lines share. Other choices take the marker."""

    def numbered(keys: Sequence[str]) -> list[int]:
        values = [label(line[0], keys) for line in lines]
        return [list(dict.fromkeys(values)).index(value) for value in values]

    sizes, choices = numbered([key for key in VARIABLES if key != variable]), numbered(CHOICES)
    colours, markers = sizes if any(sizes) else choices, choices if any(choices) else sizes
    return [(COLOURS[c], _MARKERS[m]) for c, m in zip(colours, markers, strict=True)]


def spread(items: Sequence[_T], most: int) -> list[_T]:
    """Returns up to `most` items, evenly spaced, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(index * (len(items) - 1) / (most - 1))] for index in range(most)]


def figure_text(text: str) -> str:
    """Keeps Matplotlib from reading a name as mathematics, and raises our own powers."""
    return with_powers(plain_text(text), r"${}\times10^{{{}}}$", "$2^{{{}}}$")


def _panels(example: Row) -> list[_Panel]:
    scope = repeated_scope(example)

    def of(path: str, key: str, title: str) -> _Panel:
        value, basis = (f"{path}.{name}" for name in (key, "basis"))
        return _Panel(title, lambda row: at(row, value), lambda row: at(row, basis))

    def seconds(row: Row) -> Any:
        return fastest(row).get("seconds")

    def modelled(row: Row) -> str:
        return "modelled"

    device = at(example, "run.device.name")
    return [
        of(f"{scope}.device", "two_qubit_gates", f"Two-qubit gates per {scope} ({device})"),
        of(f"{scope}.logical", "t_equivalent", f"T-equivalent gates per {scope}"),
        _Panel(
            "Toffolis per decode, and classical operations",
            toffoli_equivalent,
            modelled,
            "operations",
        ),
        _Panel("Seconds per decode: surface code, one core", seconds, modelled, "seconds"),
    ]


def _draw_panel(
    axes: Axes,
    panel: _Panel,
    lines: Sequence[Sequence[Row]],
    styles: Sequence[tuple[str, str]],
    variable: str,
) -> None:
    """Draws one panel. Lines that overlap become one striped line, with nested markers."""
    curves = [
        {row[variable]: log10(panel.value(row)) for row in line if panel.value(row)}
        for line in lines
    ]
    for line, (colour, _) in zip(lines, styles, strict=True):
        if panel.classical is None:
            break
        xs = [math.log2(row[variable]) for row in line]
        for dashes, decoder in (("--", rival), (":", operator.itemgetter("classical"))):
            ys = [log10(decoder(row)[panel.classical]) for row in line]
            axes.plot(xs, ys, color=colour, linewidth=1.1, linestyle=dashes)
    heights = [y for curve in curves for y in curve.values()]
    heights += [y for drawn in axes.lines for y in np.ravel(drawn.get_ydata())]
    nearness = _LINE_THICKNESS * (max(heights) - min(heights))
    for index, (line, curve, (colour, marker)) in enumerate(
        zip(lines, curves, styles, strict=True)
    ):
        if not curve:
            continue
        alike = [
            other
            for other, theirs in enumerate(curves)
            if all(abs(theirs.get(x, math.inf) - y) <= nearness for x, y in curve.items())
        ]
        turn, others = alike.index(index), len(alike) - 1
        stripes: Any = (
            (-_DASH * turn % (_DASH * len(alike)), (_DASH, _DASH * others)) if turn else "-"
        )
        xs, ys = list(map(math.log2, curve)), list(curve.values())
        axes.plot(xs, ys, color=colour, linewidth=1.8, linestyle=stripes)
        known = (row for row in line if panel.value(row))
        faces = [colour if panel.basis(row) == "counted" else "white" for row in known]
        width = 5 * min(1, 12 / len(xs)) ** 0.5 + (others - turn) * 9 / (others + 1)
        axes.scatter(xs, ys, s=width**2, c=faces, marker=marker, edgecolors=colour, zorder=3)
        if turn and turn == others and not axes.texts:
            note = "A striped line is several that overlap"
            axes.text(0.02, 0.98, note, transform=axes.transAxes, va="top", size=8.5, color=GREY)
            axes.margins(y=0.12)


def _label_axes(axes: Axes, variable: str, sizes: Sequence[int]) -> None:
    axes.set_xlabel(_AXIS_NAMES[variable])
    ticks = [sizes[0]]
    room = (math.log2(sizes[-1]) - math.log2(sizes[0])) / (_MOST_TICKS + 1)
    for size in sizes:
        if math.log2(size) - math.log2(ticks[-1]) >= room:
            ticks.append(size)
    axes.set_xticks(list(map(math.log2, ticks)), [figure_text(size_text(size)) for size in ticks])
    low, high = axes.get_ylim()
    if high - low < 2.5:
        decades = range(math.floor(low), math.ceil(high) + 1)
        steps = (1, 2, 5) if high - low > 0.8 else (1, 1.5, 2, 3, 4, 5, 7)
        places = [decade + math.log10(step) for decade in decades for step in steps]
        axes.set_ylim(max(p for p in places if p <= low), min(p for p in places if p >= high))
        axes.yaxis.set_major_locator(FixedLocator(places))
    else:
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    is_modest = low > -2 and high < 4.5
    axes.yaxis.set_major_formatter(FuncFormatter(_in_full if is_modest else _power_of_ten))
    axes.grid(color="#e6e6e6", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _in_full(logarithm: float, _: object) -> str:
    return f"{10**logarithm:,.6g}"


def _power_of_ten(logarithm: float, _: object) -> str:
    exponent = math.floor(logarithm + 1e-9)
    mantissa = round(10 ** (logarithm - exponent), 1)
    return f"$10^{{{exponent}}}$" if mantissa == 1 else rf"${mantissa:g}\times10^{{{exponent}}}$"
