"""Drops the state registers of the branch encoding that cost more to fill than they save."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np

from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.tables.entries import columns, tables_of
from qvcompile.passes.tables.sizes import gates_per_row
from qvcompile.trellis.arrays import Ints

# A table grows by the fanout with each step that it takes in, so this keeps the pass local.
_MOST_ENTRIES, _MOST_ADDRESS_BITS = 4096, 24
# Prices of one qubit, in two-qubit gates. The first covers only the SWAPs that it causes. The price
# is doubled until the circuit fits the device.
_ROUTED_PRICES = tuple(8 << doublings for doublings in range(14))

_Source: TypeAlias = ops.Prepare | ops.Lookup | ops.TableCost
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class _Table:
    """An operation under a new address. `rows` says which of its own rows each address has."""

    source: _Source
    registers: tuple[ops.Register, ...]
    addresses: Ints
    rows: Ints
    gates_per_row: float

    @classmethod
    def of(cls, source: _Source) -> "_Table":
        registers = source.registers if isinstance(source, ops.TableCost) else source.controls
        listed = source.rows if isinstance(source, ops.Prepare) else source.entries
        addresses = np.array([address for address, _ in listed])
        # A preparation and its look-ups run both ways in each iteration.
        price = 1 if isinstance(source, ops.TableCost) else 2 * gates_per_row(source)
        return cls(source, registers, addresses, np.arange(len(listed)), price)

    @property
    def gates(self) -> float:
        return self.gates_per_row * len(self.addresses)

    def through(self, lookup: "_Table") -> "_Table | None":
        """Reads a look-up's address in place of its word, unless that grows too large."""
        assert isinstance(lookup.source, ops.Lookup)
        words = columns(lookup.source.entries)[1][lookup.rows]
        rest, word = np.divmod(self.addresses, 1 << self.registers[0].size)
        ways = np.bincount(words, minlength=word.max() + 1)[word]
        registers = (*lookup.registers, *self.registers[1:])
        if ways.sum() > _MOST_ENTRIES or len(ops.indices_of(registers)) > _MOST_ADDRESS_BITS:
            return None
        # Pair each row with every address of the look-up that gives its word.
        mine, order = np.repeat(np.arange(len(word)), ways), words.argsort(kind="stable")
        offsets = np.searchsorted(words[order], word) - (ways.cumsum() - ways)
        theirs = order[offsets[mine] + np.arange(len(mine))]
        addresses = lookup.addresses[theirs] | rest[mine] << len(ops.indices_of(lookup.registers))
        return _Table(self.source, registers, addresses, self.rows[mine], self.gates_per_row)


def inline_lookups(compilation: Compilation) -> Compilation:
    """Removes a look-up if it is cheaper for later tables to read its address directly.

    That is the case near both ends of a frame. If the device is too small, more look-ups are
    removed, to free their registers, although the tables then grow.
    """
    program, target = compilation.program, compilation.target
    sources = _sources(program)
    if not sources:
        return compilation
    tables, widths = {key: _Table.of(source) for key, source in sources.items()}, []
    for price in _ROUTED_PRICES if target.graph is not None else (0,):
        kept = _swept(tables, price)
        gone = {s.target for k, s in sources.items() if isinstance(s, ops.Lookup) and k not in kept}
        widths.append(program.width - sum(register.size for register in gone))
        if target.num_qubits is None or widths[-1] <= target.num_qubits:
            break
    target.require(min(widths))
    return compilation.replace(program=_rebuilt(program, kept, gone) if gone else program)


def _sources(program: Program) -> dict[int, _Source]:
    """Returns the tables by identity, or none unless they form a chain that has look-ups."""
    found: dict[int, _Source] = {}
    for operation in program.walk():
        if isinstance(operation, ops.Prepare | ops.Lookup):
            found[id(operation)] = operation
        elif isinstance(operation, ops.PhaseOracle) and tables_of(operation):
            found |= {id(table): table for table in tables_of(operation)}
        elif not isinstance(operation, ops.Repeat | ops.Reflect | ops.Measure):
            return {}
    reads = (s.registers if isinstance(s, ops.TableCost) else s.controls for s in found.values())
    is_chain = not any(register.role == "work" for read in reads for register in read[1:])
    targets = [source.target for source in found.values() if isinstance(source, ops.Lookup)]
    is_plain = len(set(targets)) == len(targets) and {r.role for r in targets} == {"work"}
    return found if is_chain and is_plain else {}


def _swept(original: Mapping[int, _Table], price: float) -> dict[int, _Table]:
    """Removes, last first, each look-up whose gates and qubits cost more than it saves."""
    tables = dict(original)
    readers: dict[ops.Register | None, list[int]] = {}
    for key, table in tables.items():
        readers.setdefault(next(iter(table.registers), None), []).append(key)
    for key, lookup in reversed(tables.copy().items()):
        if not isinstance(lookup.source, ops.Lookup):
            continue
        register = lookup.source.target
        keys = [reader for reader in readers.get(register, ()) if reader in tables]
        wider = {reader: grown for reader in keys if (grown := tables[reader].through(lookup))}
        growth = sum(table.gates - tables[reader].gates for reader, table in wider.items())
        if len(wider) == len(keys) and growth < lookup.gates + price * register.size:
            del tables[key]
            tables |= wider
            readers[next(iter(lookup.registers), None)] += keys
    return tables


def _rebuilt(program: Program, tables: Mapping[int, _Table], gone: set[ops.Register]) -> Program:
    moved = dict(_packed([register for register in program.registers if register not in gone]))

    def renamed(registers: Sequence[ops.Register]) -> tuple[ops.Register, ...]:
        return tuple(moved[register] for register in registers)

    def reads(source: _Source) -> tuple[ops.Register, ...]:
        return renamed(tables[id(source)].registers)

    def listed(source: _Source, entries: Sequence[tuple[int, _T]]) -> tuple[tuple[int, _T], ...]:
        table = tables[id(source)]
        places = zip(table.addresses.tolist(), table.rows.tolist(), strict=True)
        return tuple((address, entries[row][1]) for address, row in places)

    def rewrite(step: ops.Operation) -> list[ops.Operation] | None:
        match step:
            case ops.Prepare(_, targets, rows):
                return [ops.Prepare(reads(step), renamed(targets), listed(step, rows))]
            case ops.Lookup(_, target, _) if target in gone:
                return []
            case ops.Lookup(_, target, entries):
                return [ops.Lookup(reads(step), moved[target], listed(step, entries))]
            case ops.PhaseOracle(_, omega):
                costs = (ops.TableCost(reads(t), listed(t, t.entries)) for t in tables_of(step))
                return [ops.PhaseOracle(tuple(costs), omega)]
            case ops.Reflect() | ops.Measure():
                return [dataclasses.replace(step, registers=renamed(step.registers))]
        return None

    return dataclasses.replace(program.rewritten(rewrite), registers=tuple(moved.values()))


def _packed(registers: Sequence[ops.Register]) -> Iterator[tuple[ops.Register, ops.Register]]:
    start = 0
    for register in registers:
        yield register, dataclasses.replace(register, start=start)
        start += register.size
