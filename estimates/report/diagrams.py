"""Where the cost goes: by component, and on the device."""

import collections
from collections.abc import Sequence

import cirq
import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.estimates.report.magnitudes import number_text, real
from qvcompile.estimates.report.plots import figure_text, spread
from qvcompile.estimates.report.rows import CHOICES, VARIABLES, Row, at, label, varying
from qvcompile.files.formats.results import COLOURS, GREY
from qvcompile.ir.rolled import moment_runs

_COMPONENTS = {
    "oracle": "Oracle",
    "reflection": "Reflection's phase on zero",
    "preparation": "Preparing and unpreparing paths",
}
_MOST_BARS = 12


def has_components(row: Row) -> bool:
    return bool(at(row, "run.logical.t_equivalent"))


def component_figure(rows: Sequence[Row]) -> Figure:
    """Draws each component's share of a run's T gates, for up to twelve rows."""
    shown = spread(list(filter(has_components, rows)), _MOST_BARS)
    counts = [row["run"]["logical"] for row in shown]
    figure = Figure(figsize=(9, 1.4 + 0.28 * len(shown)), layout="constrained")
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
    """Draws the device, with each coupler as thick as its share of the two-qubit gates."""
    load = _coupler_load(compiled)
    graph = compiled.target.graph
    used = set(compiled.rolled.all_qubits())
    places = _places(graph or nx.empty_graph(sorted(used)))
    figure = Figure(figsize=(6.4, 5.6), layout="constrained")
    axes, busiest = figure.subplots(), max(load.values(), default=1)
    scale = min(1.0, 13 / len(places) ** 0.5)
    idle = [(places[a], places[b]) for a, b in (graph.edges if graph else ())]
    axes.add_collection(LineCollection(idle, colors="#dddddd", linewidths=scale))
    busy = [[places[qubit] for qubit in pair] for pair in load]
    widths = [scale * (0.8 + 4 * (times / busiest)) for times in load.values()]
    axes.add_collection(LineCollection(busy, colors=GREY, linewidths=widths, alpha=0.8))
    measured = set(compiled.measured_qubits)
    for name, qubits, colour in (
        ("Measured", measured, COLOURS[0]),
        ("Ancilla or routing", used - measured, COLOURS[4]),
        ("Unused", set(places) - used, "#dddddd"),
    ):
        if qubits:
            xs, ys = zip(*(places[qubit] for qubit in sorted(qubits)), strict=True)
            axes.scatter(
                xs, ys, s=110 * scale**2, c=colour, label=f"{name} ({len(qubits)})", zorder=3
            )
    title = f"{label(row)} on {compiled.target.name}"
    axes.set_title(figure_text(title), fontsize=10.5)
    axes.set_aspect("equal")
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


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
