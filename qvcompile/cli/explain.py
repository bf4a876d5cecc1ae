"""What `compile --explain` shows: the IR and the counts after each pass."""

import collections
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qvcompile.cli import output

if TYPE_CHECKING:
    from qvcompile.ir.operations import Operation
    from qvcompile.passes.compilation import Compilation

_COLUMNS = {
    "qubits": "qubits",
    "two_qubit_gates": "two-qubit gates",
    "single_qubit_gates": "one-qubit gates",
    "depth": "depth",
    "unlowered": "operations not lowered",
}


def describe_pass(name: str, compilation: "Compilation") -> dict[str, Any]:
    """Returns the IR and the counts. Before assembly, they cover what is lowered so far."""
    from qvcompile.compiler.counts import count
    from qvcompile.passes.lower_reflection import qubits_in_use

    program = compilation.program
    if compilation.circuit is None:
        sizes = _gate_sizes(program.body)
        counts = [qubits_in_use(program), sizes[2], sizes[1], None, sizes[None]]
    else:
        whole = count(compilation.circuit)
        counts = [whole.qubits, whole.two_qubit_gates, whole.single_qubit_gates, whole.depth, 0]
    return {"name": name, "ir": str(program), **dict(zip(_COLUMNS, counts, strict=True))}


def print_passes(passes: Sequence[dict[str, Any]]) -> None:
    """Prints the IR wherever a pass changed it, and then one table of counts."""
    shown = None
    for step in passes:
        if step["ir"] != shown:
            shown = step["ir"]
            output.print_text(f"IR after {step['name']}")
            output.print_text("".join(f"  {line}\n" for line in shown.splitlines()))
    rows = [[step["name"], *map(step.get, _COLUMNS)] for step in passes]
    output.print_table(["after", *_COLUMNS.values()], rows)
    output.print_text()


def _gate_sizes(
    operations: Sequence["Operation"], times: int = 1
) -> collections.Counter[int | None]:
    """Counts gates by their number of qubits. None stands for an operation that is not gates."""
    from qvcompile.ir import operations as ops

    sizes: collections.Counter[int | None] = collections.Counter()
    for operation in operations:
        if isinstance(operation, ops.Repeat):
            sizes += _gate_sizes(operation.body, times * operation.count)
        elif isinstance(operation, ops.Gates):
            for gate in operation.operations:
                sizes[len(gate.qubits)] += times
        elif isinstance(operation, ops.Superpose):
            sizes[1] += times * operation.register.size
        elif not isinstance(operation, ops.Measure):
            sizes[None] += 1
    return sizes
