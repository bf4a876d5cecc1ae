"""Circuit diagrams as text and SVG. A loop is drawn once, with its number of repetitions."""

import html
from collections.abc import Iterator, Mapping, Sequence

import cirq

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.exports.readout_map import describe_readout, readout_line
from qvcompile.ir.readout import MEASUREMENT_KEY
from qvcompile.ir.rolled import moment_runs

# In pixels.
_ROW = 30
_COLUMN = 24
_LINE = 16
_LETTER = 7.3
_TOP = 72

_STYLE = (
    "text{font:12px monospace;fill:#202124}"
    ".wire{stroke:#9aa0a6}.link{stroke:#202124;stroke-width:1.5}"
    ".one{fill:#d2e3fc;stroke:#1967d2}.two{fill:#202124}.measure{fill:#feefc3;stroke:#b06000}"
    ".loop{fill:#f1f3f4;stroke:#5f6368;stroke-dasharray:4}"
)


def to_text(compiled: CompiledProgram) -> str:
    """Returns Cirq's diagram of each stretch of the circuit, and then the readout map."""
    order = sorted(compiled.rolled.all_qubits())
    parts = [_title(compiled)]
    for moments, repetitions in moment_runs(compiled.rolled):
        stretch = cirq.Circuit.from_moments(*moments)
        heading = "Once:" if repetitions == 1 else f"Repeat {repetitions:,} times:"
        parts += [heading, stretch.to_text_diagram(qubit_order=order, precision=3)]
    row = ", ".join(map(str, compiled.measured_qubits))
    notes = [f"{MEASUREMENT_KEY} holds {row}.", *describe_readout(compiled)]
    return "\n\n".join([*parts, "\n".join(notes), readout_line(compiled)]) + "\n"


def to_svg(compiled: CompiledProgram) -> str:
    """Returns a compact picture. Pointing at a gate in a browser shows its parameters."""
    qubits = sorted(compiled.rolled.all_qubits())
    heights = {qubit: _TOP + _ROW * row for row, qubit in enumerate(qubits)}
    bottom = _TOP + _ROW * len(qubits)
    left = round(_LETTER * max(len(str(qubit)) for qubit in qubits)) + 20
    x, loops, gates = left + _COLUMN, [], []
    for moments, repetitions in moment_runs(compiled.rolled):
        start = x
        for column in (column for moment in moments for column in _columns(moment, heights)):
            gates += [_gate(operation, x, heights) for operation in column]
            x += _COLUMN
        if repetitions > 1:
            loops.append(_loop(start, x, bottom, repetitions))
    wires = [
        _text(10, y, str(qubit)) + f'<path class="wire" d="M{left} {y}H{x - _COLUMN}"/>'
        for qubit, y in heights.items()
    ]
    legend = (
        f"Blue: one-qubit gates. Black: two-qubit gates. Yellow: the bit of {MEASUREMENT_KEY} "
        "that is measured."
    )
    notes = [legend, *describe_readout(compiled)]
    captions = [_text(10, bottom + _LINE * (row + 1), note) for row, note in enumerate(notes)]
    width = max(x, round(_LETTER * max(map(len, [*notes, _title(compiled)]))) + 20)
    height = bottom + _LINE * (len(notes) + 1)
    head = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}">',
        f"<metadata>{html.escape(readout_line(compiled), quote=False)}</metadata>",
        f'<style>{_STYLE}</style><rect width="100%" height="100%" fill="white"/>',
        _text(10, _LINE, _title(compiled)),
    ]
    return "\n".join([*head, *loops, *wires, *gates, *captions, "</svg>", ""])


def _title(compiled: CompiledProgram) -> str:
    counts, target = compiled.counts, compiled.target
    return (
        f"{target.name}: {counts.qubits} qubits, {counts.two_qubit_gates:,} {target.gateset} "
        f"gates, depth {counts.depth:,}"
    )


def _columns(
    moment: cirq.Moment, heights: Mapping[cirq.Qid, int]
) -> Iterator[Sequence[cirq.Operation]]:
    """Spreads a moment over as few columns as keep its gates from overlapping."""
    waiting = sorted(moment, key=lambda operation: min(operation.qubits))
    while waiting:
        column, rest, reached = [], [], 0
        for operation in waiting:
            if heights[min(operation.qubits)] > reached:
                column.append(operation)
                reached = heights[max(operation.qubits)]
            else:
                rest.append(operation)
        yield column
        waiting = rest


def _gate(operation: cirq.Operation, x: int, heights: Mapping[cirq.Qid, int]) -> str:
    ys = [heights[qubit] for qubit in operation.qubits]
    if cirq.is_measurement(operation):
        return "".join(
            _box("measure", x, y, 11) + _text(x, y, str(bit), "middle") for bit, y in enumerate(ys)
        )
    if len(ys) == 1:
        shape = _box("one", x, ys[0], 7)
    else:
        dots = "".join(f'<circle class="two" cx="{x}" cy="{y}" r="4"/>' for y in ys)
        shape = f'<path class="link" d="M{x} {min(ys)}V{max(ys)}"/>{dots}'
    return f"<g><title>{_escaped(str(operation))}</title>{shape}</g>"


def _loop(start: int, end: int, bottom: int, repetitions: int) -> str:
    x, y = start - _COLUMN // 2, _TOP - _ROW // 2
    frame = f'<rect class="loop" x="{x}" y="{y}" width="{end - start}" height="{bottom - _TOP}"/>'
    return frame + _text(x, y - _LINE // 2, f"repeat {repetitions:,} times")


def _box(style: str, x: int, y: int, radius: int) -> str:
    size = f'width="{2 * radius}" height="{2 * radius}"'
    return f'<rect class="{style}" x="{x - radius}" y="{y - radius}" {size} rx="2"/>'


def _text(x: int, y: int, words: str, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y + 4}" text-anchor="{anchor}">{_escaped(words)}</text>'


def _escaped(words: str) -> str:
    return html.escape("".join(letter if letter.isprintable() else "?" for letter in words))
