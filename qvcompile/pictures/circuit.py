"""The circuit, with its stages marked. A loop is drawn once, and a long stage is cut short."""

import collections
import functools
import itertools
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path as Shape
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.estimates.report.magnitudes import number_text, plain
from qvcompile.files.formats.results import COLOURS, GREY, finish, plain_text
from qvcompile.ir import operations as ops
from qvcompile.ir.rolled import split
from qvcompile.passes.assemble import gates_of

# A piece of lowered IR belongs to the first stage that has a word in its label. G is the
# paper's name for its oracle.
_STAGES = {
    "Uncomputing": (("undo", "clear"), COLOURS[3]),
    "Preparation with phases": (("with phases",), COLOURS[4]),
    "Oracle": (("oracle", "phases", "G"), COLOURS[1]),
    "Reflection": (("reflection", "on zero"), COLOURS[2]),
    "Loading and rounds": (("rounds",), COLOURS[5]),
    "Measurement": (("measure",), GREY),
    "Gates": (("file",), COLOURS[0]),
    "Preparation": (("",), COLOURS[0]),
}
_LETTERS = {cirq.HPowGate: "H", cirq.XPowGate: "X", cirq.YPowGate: "Y", cirq.ZPowGate: "Z"}
_NAMED: dict[Any, str] = {cirq.S: "S", cirq.S**-1: "S†", cirq.T: "T", cirq.T**-1: "T†"}
_MOST_COLUMNS, _MOST_STAGES, _MOST_WIRES = 128, 24, 64
_SQUARE = Shape.unit_rectangle().transformed(Affine2D().translate(-0.5, -0.5).scale(0.74))
_DOT, _RING = Shape.circle(radius=0.17), Shape.circle(radius=0.3)
_PLUS = Shape([(-0.3, 0), (0.3, 0), (0, -0.3), (0, 0.3)], [Shape.MOVETO, Shape.LINETO] * 2)


class _Stage(NamedTuple):
    """Consecutive gates with one purpose. Stages of one loop share its `loop` number."""

    name: str
    gates: list[cirq.Operation]
    loop: int
    repetitions: int


def draw_circuit(axes: Axes, compiled: CompiledProgram) -> tuple[float, float]:
    """Draws the gates on a grid of one unit for each wire and column.

    Returns:
        The width and height, in inches, that suit the picture.
    """
    stages = _stages(compiled)
    qubits = sorted({qubit for stage in stages for gate in stage.gates for qubit in gate.qubits})
    wires = {qubit: -row for row, qubit in enumerate(qubits[:_MOST_WIRES])}
    shown = stages if len(stages) <= _MOST_STAGES else [*stages[: _MOST_STAGES - 1], stages[-1]]
    columns = [_columns(stage.gates, wires) for stage in shown]
    # The longest stages give up columns, until all fit.
    room = _MOST_COLUMNS
    while room > 2 and sum(min(len(own), room) for own in columns) > _MOST_COLUMNS:
        room -= 1
    cuts = [len(own) > room for own in columns]
    if len(shown) < len(stages):
        cuts[-2] = True
    widths = (min(len(own), room) + 0.6 + 1.2 * cut for own, cut in zip(columns, cuts, strict=True))
    edges = np.cumsum([0, *widths])
    unit = min(0.22, 12 / edges[-1], 7 / len(wires))
    bottom = 0.3 - len(wires)
    lines = [[(0, y), (edges[-1], y)] for y in wires.values()]
    axes.add_collection(LineCollection(lines, colors="#999999", lw=3 * unit, zorder=1))
    for stage, own, cut, left, right in zip(shown, columns, cuts, edges, edges[1:], strict=False):
        colour = _STAGES[stage.name][1]
        axes.fill_between([left, right], bottom, 0.7, color=colour, alpha=0.09, lw=0)
        _draw_gates(axes, own[:room], left + 0.8, wires, colour, 5 * unit)
        if cut:
            axes.fill_between([right - 1.2, right - 0.2], bottom, 0.7, color="white", zorder=2)
            axes.text(
                right - 0.7,
                bottom / 2,
                "⋯",
                ha="center",
                va="center",
                size=85 * unit,
                weight="bold",
            )
        if (right - left) * unit > 0.068 * len(stage.name):
            axes.text((left + right) / 2, 0.9, stage.name, color=colour, ha="center", size=8.5)
    top = 0.9 + 0.2 / unit
    for _, group in itertools.groupby(range(len(shown)), lambda index: shown[index].loop):
        first, *others = group
        left, right, times = edges[first], edges[first + len(others) + 1], shown[first].repetitions
        if times > 1:
            axes.plot([left, left, right, right], [0.7, top, top, 0.7], color="black", lw=0.8)
            text = f"{number_text(plain(times))} times"
            axes.text((left + right) / 2, top + 0.05 / unit, text, ha="center", size=8.5)
    named = list(wires)[:: int(0.11 / unit) + 1]
    names = [_wire_name(compiled, qubit) for qubit in named]
    axes.set_yticks([wires[qubit] for qubit in named], names, fontsize=7.5)
    axes.set(xticks=[], xlim=(-0.1, edges[-1] + 0.1), ylim=(bottom, top + 0.2 / unit), aspect=1)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    for name, total in _two_qubit_gates(stages).items():
        text = f"{name}: {number_text(plain(total))} two-qubit gates" if total else name
        axes.plot([], [], "s", color=_STAGES[name][1], label=text)
    width = max(1.1 + unit * edges[-1], 6.4)
    finish(
        axes,
        _title(compiled, any(cuts), len(wires) < len(qubits)),
        drop=2,
        columns=3 if width > 8 else 2,
    )
    return width, 1.7 + unit * len(wires)


def _stages(compiled: CompiledProgram) -> list[_Stage]:
    """Splits the lowered IR into stages. After routing and merging they cannot be told apart."""
    if compiled.lowered is None:  # A program file keeps only the device's circuit.
        parts = enumerate(split(compiled.rolled))
        return [_Stage("Gates", [*part.operations], loop, part.repetitions) for loop, part in parts]
    stages: list[_Stage] = []
    for place, step in enumerate(compiled.lowered.program.body):
        is_loop = isinstance(step, ops.Repeat) and step.count != 1
        loop, times = (place, step.count) if isinstance(step, ops.Repeat) and is_loop else (-1, 1)
        for label, gates in _pieces(step) if times else ():
            name = next(n for n, (words, _) in _STAGES.items() if any(w in label for w in words))
            if not stages or (stages[-1].name, stages[-1].loop) != (name, loop):
                stages.append(_Stage(name, [], loop, times))
            stages[-1].gates.extend(gates)
    return [stage for stage in stages if stage.gates]


def _pieces(step: ops.Operation) -> Iterator[tuple[str, Sequence[cirq.Operation]]]:
    if isinstance(step, ops.Repeat):
        yield from itertools.chain.from_iterable(map(_pieces, step.body))
    elif isinstance(step, ops.Measure):
        yield "measure", [cirq.measure(*map(cirq.LineQubit, ops.indices_of(step.registers)))]
    else:
        yield step.label if isinstance(step, ops.Gates) else "", gates_of([step], "draw")


def _columns(
    gates: Sequence[cirq.Operation], wires: dict[cirq.Qid, int]
) -> list[list[cirq.Operation]]:
    """Puts each gate as far left as it can stand without covering another."""
    free, columns = np.zeros(len(wires), int), collections.defaultdict(list)
    for gate in gates:
        rows = [-wires[qubit] for qubit in gate.qubits if qubit in wires]
        if not rows or (len(rows) < len(gate.qubits) and not cirq.is_measurement(gate)):
            continue
        covered = free[min(rows) : max(rows) + 1]
        column = int(covered.max())
        covered[:] = column + 1
        if column <= _MOST_COLUMNS:
            columns[column].append(gate)
    return list(columns.values())


def _draw_gates(
    axes: Axes,
    columns: Sequence[Sequence[cirq.Operation]],
    left: float,
    wires: dict[cirq.Qid, int],
    colour: str,
    thickness: float,
) -> None:
    """Draws the gates. Letters are drawn as shapes, so that they scale with the picture."""
    links, hollow, solid = [], list[Shape](), list[Shape]()
    for x, column in zip(itertools.count(left), columns, strict=False):
        for gate in column:
            places = [Affine2D().translate(x, wires[q]) for q in gate.qubits if q in wires]
            if len(places) == 1 or cirq.is_measurement(gate):
                hollow += map(_SQUARE.transformed, places)
                solid += map(_letter(gate).transformed, places)
                continue
            links.append([(x, wires[qubit]) for qubit in gate.qubits])
            if gate.gate == cirq.CNOT:
                target = places.pop()
                hollow += [_RING.transformed(target), _PLUS.transformed(target)]
            solid += map(_DOT.transformed, places)
    style: dict[str, Any] = {"edgecolors": colour, "lw": thickness, "zorder": 3, "snap": False}
    axes.add_collection(LineCollection(links, **style))
    axes.add_collection(PathCollection(hollow, facecolors="white", **style))
    axes.add_collection(PathCollection(solid, facecolors=colour, lw=0, zorder=4, snap=False))


def _letter(gate: cirq.Operation) -> Shape:
    if gate.gate in _NAMED:
        return _shape_of(_NAMED[gate.gate])
    for kind, letter in _LETTERS.items():
        if isinstance(gate.gate, kind):
            return _shape_of(letter if gate.gate.exponent in (1, -1) else f"R{letter.lower()}")
    return _shape_of("M" if cirq.is_measurement(gate) else "U")


@functools.cache
def _shape_of(letter: str) -> Shape:
    shape = TextPath((0, 0), letter, size=0.62 if len(letter) == 1 else 0.48)
    return shape.transformed(Affine2D().translate(*-shape.get_extents().get_points().mean(axis=0)))


def _wire_name(compiled: CompiledProgram, qubit: cirq.Qid) -> str:
    if compiled.lowered is None or not isinstance(qubit, cirq.LineQubit):
        return plain_text(str(qubit))
    for register in compiled.lowered.program.registers:
        if qubit.x in register.indices:
            return register.name + f"[{qubit.x - register.start}]" * (register.size > 1)
    return "ancilla"


def _two_qubit_gates(stages: Sequence[_Stage]) -> collections.Counter[str]:
    totals = collections.Counter[str]()
    for name, gates, _, repetitions in stages:
        pairs = (len(gate.qubits) == 2 and not cirq.is_measurement(gate) for gate in gates)
        totals[name] += repetitions * sum(pairs)
    return totals


def _title(compiled: CompiledProgram, is_cut: bool, is_cropped: bool) -> str:
    counts, target = compiled.counts, compiled.target
    gates = f"{number_text(plain(counts.two_qubit_gates))} {target.gateset}"
    if target.is_clifford_t:
        gates = f"{number_text(plain(counts.t_gates))} T"
    title = f"{counts.qubits} qubits and {gates} gates on {plain_text(target.name)}"
    notes = ["Drawn before routing and merging."] * (compiled.lowered is not None)
    notes += ["Long parts are cut short."] * is_cut
    notes += [f"Only the first {_MOST_WIRES} qubits are shown."] * is_cropped
    return f"{title}\n{textwrap.fill(' '.join(notes), 64)}".strip()
