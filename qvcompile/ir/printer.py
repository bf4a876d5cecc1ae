"""Prints the IR for people."""

import collections
import math
from collections.abc import Iterable, Iterator, Sequence

from qvcompile.ir import operations as ops
from qvcompile.trellis import gf2

_MOST_ROWS = 8


def format_program(registers: Sequence[ops.Register], body: Sequence[ops.Operation]) -> str:
    """Returns one line per register and operation. Long tables are cut short."""
    lines = [f"{r.role} register {r.name}[{r.size}]" for r in registers]
    return "\n".join([*lines, *_block(body)])


def _block(operations: Sequence[ops.Operation]) -> Iterator[str]:
    for operation in operations:
        yield from _lines(operation)


def _lines(operation: ops.Operation) -> Iterator[str]:
    match operation:
        case ops.Superpose(register):
            yield f"superpose {register.name}"
        case ops.Prepare(controls, targets, rows):
            yield f"prepare {_names(targets)}" + (f" given {_names(controls)}" if controls else "")
            yield from _table(
                (f"{c} -> " + " + ".join(f"{a:.4g}|{v}>" for v, a in row) for c, row in rows),
                len(rows),
            )
        case ops.DrawParities(register, draws):
            yield f"draw {len(draws)} parities of {register.name}"
            listed = ([list(gf2.support(p)) for p in (d.parity, *d.controls)] for d in draws)
            yield from _table((f"parity{own} given {rest}" for own, *rest in listed), len(draws))
        case ops.Lookup(controls, target, entries):
            yield f"lookup {target.name} ^= table[{_names(controls)}] ({len(entries)} entries)"
        case ops.PhaseOracle(costs, omega):
            yield f"phase omega={_number(omega)}"
            yield from _indented(line for cost in costs for line in _cost(cost))
        case ops.ThresholdOracle(costs, threshold, resolution):
            yield f"threshold cost < {_number(threshold)} resolution={resolution:g}"
            yield from _indented(line for cost in costs for line in _cost(cost))
        case ops.Reflect(_, registers, angle, local_bits):
            turn = "" if angle == math.pi else f" angle={angle:g}"
            part = f"each of the last {local_bits} draws of " if local_bits else ""
            yield f"reflect {part}{_names(registers)} about the prepared state{turn}"
        case ops.Repeat(count, body):
            yield f"repeat {count}"
            yield from _indented(_block(body))
        case ops.Gates(label, gates):
            arity = collections.Counter(len(gate.qubits) for gate in gates)
            yield f"gates {label}: {arity[2]} two-qubit, {arity[1]} one-qubit"
        case ops.Measure(registers):
            yield f"measure {_names(registers)}"


def _cost(cost: ops.Cost) -> Iterator[str]:
    match cost:
        case ops.ParityCost(register, terms):
            yield f"{len(terms)} parities of {register.name}"
            yield from _table(
                (f"{_number(weight)} * parity{list(gf2.support(mask))}" for mask, weight in terms),
                len(terms),
            )
        case ops.TableCost(registers, entries):
            yield f"table[{_names(registers)}] ({len(entries)} entries)"


def _table(rows: Iterable[str], total: int) -> Iterator[str]:
    yield from _indented(row for _, row in zip(range(_MOST_ROWS), rows, strict=False))
    if total > _MOST_ROWS:
        yield f"  ... {total - _MOST_ROWS} more"


def _indented(lines: Iterable[str]) -> Iterator[str]:
    return (f"  {line}" for line in lines)


def _names(registers: Sequence[ops.Register]) -> str:
    return ", ".join(register.name for register in registers)


def _number(value: ops.Scalar) -> str:
    return f"{value:g}" if isinstance(value, int | float) else str(value)
