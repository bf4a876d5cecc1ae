"""What lowering a program's tables will cost, known before any gate is built."""

import collections

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.passes.tables.entries import columns, tables_of
from qvcompile.passes.tables.lookup import TableLookup
from qvcompile.targets.target import Target

# Each ancilla of a look-up must save at least _ANCILLA_PRICE gates. On a device, the look-up's
# gates count _ROUTED_HANDICAP times, because they need more SWAPs than rotations do, which keep to
# one target and a few controls.
_ANCILLA_PRICE, _ROUTED_HANDICAP = 10, 3
# For each entry: a threshold oracle writes and erases a cost of many bits, and then undoes that.
_THRESHOLD_GATES = 50


def cheapest_lookup(
    lookup: ops.Lookup, width: int, target: Target, to_beat: int
) -> TableLookup | None:
    """Returns the best plan that there are qubits for, unless `to_beat` gates of rotations win."""
    plans = TableLookup.plans(*columns(lookup.entries))
    room = target.num_qubits
    fitting = [plan for plan in plans if room is None or width + plan.ancillas <= room]
    handicap = 1 if target.is_fully_connected else _ROUTED_HANDICAP

    def price(plan: TableLookup) -> int:
        return handicap * plan.two_qubit_gates + _ANCILLA_PRICE * plan.ancillas

    return min((plan for plan in fitting if price(plan) < to_beat), key=price, default=None)


def table_gates(program: Program, target: Target, lowering: str) -> int:
    """Estimates the two-qubit gates that tables become, with each loop counted once.

    Tables are taken to have no pattern. Any that they do have makes the circuit smaller.
    """
    steps = {id(step): step for step in program.walk()}
    times = collections.Counter(map(id, program.walk()))
    added = sum(times[key] * _threshold_gates(step) for key, step in steps.items())
    if lowering == "paper":
        return added + sum(times[key] * _paper_gates(step) for key, step in steps.items())
    # The look-ups that clear the workspace mostly cancel against the last that fill it.
    times.subtract({id(step) for step in program.body if isinstance(step, ops.Lookup)})
    return added + sum(times[key] * _gates(step, program, target) for key, step in steps.items())


def check_size(program: Program, target: Target, lowering: str) -> None:
    """Refuses tables that would take too long to lower."""
    gates = table_gates(program, target, lowering)
    limit = limits.MAX_LOWERED_GATES if target.graph is None else limits.MAX_ROUTED_GATES
    if gates > limit:
        advice = "the optimized lowering, " * (lowering == "paper")
        advice += "no device (all-to-all), " * (gates <= limits.MAX_LOWERED_GATES)
        raise LimitError(
            f"The trellis's tables would take about {gates:,} two-qubit gates, with each loop "
            f"counted once; the limit is {limit:,}. Use {advice}a shorter "
            "frame, fewer states or one omega for all iterations. A logical estimate has no such "
            "limit."
        )


def gates_per_row(operation: ops.Prepare | ops.Lookup) -> float:
    """Estimates what uniformly controlled rotations spend on each address."""
    if isinstance(operation, ops.Lookup):
        return operation.target.size
    rows = [row for _, row in operation.rows]
    if len(set(rows)) == 1:
        return 0
    fanout = sum(map(len, rows)) / len(rows)
    return sum(min(1 << bit, fanout) for bit in range(len(ops.indices_of(operation.targets))))


def _gates(operation: ops.Operation, program: Program, target: Target) -> int:
    match operation:
        case ops.Prepare(_, _, rows):
            return int(len(rows) * gates_per_row(operation)) + len(rows[0][1])
        case ops.Lookup(_, _, entries):
            rotations = int(len(entries) * gates_per_row(operation))
            plan = cheapest_lookup(operation, program.width, target, rotations)
            return plan.two_qubit_gates if plan else rotations
        case ops.PhaseOracle():
            return sum(len(table.entries) for table in tables_of(operation))
    return 0


def _threshold_gates(operation: ops.Operation) -> int:
    costs = operation.costs if isinstance(operation, ops.ThresholdOracle) else ()
    return _THRESHOLD_GATES * sum(len(c.entries) for c in costs if isinstance(c, ops.TableCost))


def _paper_gates(operation: ops.Operation) -> int:
    """Estimates the paper's gates, at 6 a qubit for each test of a register's value."""
    match operation:
        case ops.Prepare(_, targets, rows):
            return sum(len(row) for _, row in rows) * 6 * len(ops.indices_of(targets)) ** 2
        case ops.Lookup(controls, _, entries):
            return len(entries) * 6 * len(ops.indices_of(controls))
        case ops.PhaseOracle():
            tables = tables_of(operation)
            return sum(len(t.entries) * 4 * len(ops.indices_of(t.registers)) for t in tables)
    return 0
