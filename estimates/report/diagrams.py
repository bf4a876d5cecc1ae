"""Where the cost goes: by component, and on the device."""

import collections
from collections.abc import Sequence

import cirq
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.estimates.report.magnitudes import number_text, plain, real
from qvcompile.estimates.report.plots import figure_text, spread
from qvcompile.estimates.report.rows import CHOICES, VARIABLES, Row, at, label, varying
from qvcompile.files.formats.results import COLOURS, GREY, finish, new_figure, plain_text
from qvcompile.ir.rolled import moment_runs

_COMPONENTS = {
    "oracle": "Oracle",
    "reflection": "Reflection's phase on zero",
    "preparation": "Preparing and unpreparing paths",
}
_MOST_BARS = 12
LAYOUT_SIZE = (5.6, 5.6)


def has_components(row: Row) -> bool:
    return bool(at(row, "run.logical.t_equivalent"))


def component_figure(rows: Sequence[Row]) -> Figure:
    """Draws each component's share of a run's T gates, for up to twelve rows."""
    shown = spread(list(filter(has_components, rows)), _MOST_BARS)
    counts = [row["run"]["logical"] for row in shown]
    figure = new_figure(9, 1.4 + 0.28 * len(shown))
    axes, places, left = figure.subplots(), range(len(shown)), np.zeros(len(shown))
    for (key, name), colour in zip(_COMPONENTS.items(), COLOURS, strict=False):
        shares = [float(real(c["components"][key]) / real(c["t_equivalent"])) for c in counts]
        if any(shares):
            axes.barh(places, shares, left=left, color=colour, label=name, height=0.72)
        left += shares
    for place, logical in enumerate(counts):
        total = figure_text(number_text(logical["t_equivalent"]))
        axes.text(1.01, place, total, va="center", fontsize=9, color=GREY)
    keys = [*VARIABLES, *varying(rows, CHOICES)]
    axes.set_yticks(places, [figure_text(label(row, keys)) for row in shown], fontsize=9)
    axes.set(xlim=(0, 1), ylim=(len(shown) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title("Share of a run's T-equivalent gates", loc="left", fontsize=10.5)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def layout_figure(compiled: CompiledProgram, row: Row) -> Figure:
    """Draws the layout of one row's circuit."""
    figure = new_figure(*LAYOUT_SIZE)
    draw_layout(figure.subplots(), compiled, figure_text(label(row)))
    return figure


def draw_layout(axes: Axes, compiled: CompiledProgram, subject: str) -> None:
    """Draws the device, with each coupler as thick as its share of the two-qubit gates."""
    load, graph = _coupler_load(compiled), compiled.target.graph
    used, measured = set(compiled.rolled.all_qubits()), compiled.measured_qubits
    places = _places(graph or nx.empty_graph(sorted(used)))
    # Qubits on a ring are closer together than as many on a grid.
    scale = min(1.0, 11 / len(places) ** 0.5 if graph else 50 / len(places))
    scale *= min(1.0, min(axes.bbox.size) / axes.figure.dpi / 4.3)  # A small panel of a figure.
    idle = [(places[a], places[b]) for a, b in (graph.edges if graph else ())]
    axes.add_collection(LineCollection(idle, colors="#dddddd", linewidths=scale))
    busy, busiest = [[places[q] for q in pair] for pair in load], max(load.values(), default=0)
    widths = [scale * (0.6 + 3.6 * (times / busiest)) for times in load.values()]
    most = f"Two-qubit gates, up to {figure_text(number_text(plain(busiest)))} a pair"
    if busy:
        axes.add_collection(LineCollection(busy, colors=GREY, linewidths=widths, label=most))
    for name, qubits, colour, size in (
        ("Measured, by bit", set(measured), COLOURS[0], 170),
        ("Ancilla or routing", used - set(measured), COLOURS[4], 170),
        ("Unused", set(places) - used, "#dddddd", 70),
    ):
        if qubits:
            xs, ys = zip(*(places[qubit] for qubit in sorted(qubits)), strict=True)
            text = f"{name} ({len(qubits)})"
            axes.scatter(xs, ys, s=size * scale**2, c=colour, label=text, zorder=3)
    for bit, qubit in enumerate(measured if scale > 0.6 else ()):
        font = 7 * scale
        axes.annotate(
            str(bit), places[qubit], c="white", size=font, ha="center", va="center_baseline"
        )
    axes.set_aspect("equal", anchor="N")
    axes.set_axis_off()
    finish(axes, f"{subject} on {plain_text(compiled.target.name)}", columns=2)


def _coupler_load(compiled: CompiledProgram) -> dict[tuple[cirq.Qid, ...], int]:
    load: dict[tuple[cirq.Qid, ...], int] = collections.defaultdict(int)
    for moments, repetitions in moment_runs(compiled.rolled):
        for operation in (operation for moment in moments for operation in moment):
            if len(operation.qubits) == 2 and not cirq.is_measurement(operation):
                load[tuple(sorted(operation.qubits))] += repetitions
    return load


def _places(graph: nx.Graph) -> dict[cirq.Qid, tuple[float, float]]:
    if all(isinstance(qubit, cirq.GridQubit) for qubit in graph):
        return {qubit: (qubit.col, -qubit.row) for qubit in graph}
    layout = nx.kamada_kawai_layout if graph.edges else nx.circular_layout
    return {qubit: (x, y) for qubit, (x, y) in layout(graph).items()}
