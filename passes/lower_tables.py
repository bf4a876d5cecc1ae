"""Lowers preparations, look-ups and tables of costs, each by its cheapest construction."""

import dataclasses
import itertools
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis import multiplexors
from qvcompile.passes.synthesis.gates import inverse
from qvcompile.passes.synthesis.multiplexors import PhaseTable
from qvcompile.passes.synthesis.table_sizes import cheapest_lookup, check_size
from qvcompile.passes.synthesis.tables import columns, numeric_omega, tables_of
from qvcompile.trellis.arrays import Ints

# The labels of the pieces. A qubit is written by the first piece that touches it.
PREPARE, LOOKUP, CLEAR, PHASES = "prepare", "lookup", "clear", "phases"


def lower_tables(compilation: Compilation) -> Compilation:
    """Replaces each Prepare, Lookup and phase oracle of tables by gates.

    The gates are right only on the addresses that occur and on targets that are 0. A look-up may
    leave a sign on each path, which no measurement can see.
    """
    program, target = compilation.program, compilation.target
    check_size(program, target, "optimized")
    lookups = {step.target: step for step in program.body if isinstance(step, ops.Lookup)}
    writing = {register: _lookup(lookup, compilation) for register, lookup in lookups.items()}

    def rewrite(operation: ops.Operation) -> list[ops.Gates] | None:
        if isinstance(operation, ops.Prepare):
            return _pieces(PREPARE, multiplexors.preparation(operation))
        if isinstance(operation, ops.Lookup):
            if operation != lookups.get(operation.target):
                raise QVCompileError(f"lower_tables met two tables for {operation.target.name}.")
            return writing[operation.target]
        if isinstance(operation, ops.PhaseOracle) and (tables := tables_of(operation)):
            return _pieces(PHASES, _phases(tables, numeric_omega(operation), lookups))
        return None

    return compilation.replace(program=_with_clearing(program, writing).rewritten(rewrite))


def clearing(pieces: Sequence[ops.Gates]) -> list[ops.Gates]:
    """Returns the pieces that undo look-ups."""
    return _pieces(CLEAR, (inverse(piece.operations) for piece in reversed(pieces)))


def _pieces(label: str, parts: Iterable[Sequence[cirq.Operation]]) -> list[ops.Gates]:
    return [ops.Gates(label, tuple(gates)) for gates in parts if gates]


def _with_clearing(program: Program, writing: dict[ops.Register, list[ops.Gates]]) -> Program:
    """Lowers each look-up into a register that already holds its word."""
    body: list[ops.Operation] = []
    full: set[ops.Register] = set()
    for step in program.body:
        if isinstance(step, ops.Lookup):
            body += clearing(writing[step.target]) if step.target in full else [step]
            full ^= {step.target}
        else:
            body.append(step)
    return dataclasses.replace(program, body=tuple(body))


def _lookup(lookup: ops.Lookup, compilation: Compilation) -> list[ops.Gates]:
    controls, targets = ops.indices_of(lookup.controls), lookup.target.indices
    width = compilation.program.width
    walks = multiplexors.bit_walks(*columns(lookup.entries), len(targets))
    to_beat = sum(walk.length(closed=False) for walk in walks)
    if plan := cheapest_lookup(lookup, width, compilation.target, to_beat):
        return _pieces(LOOKUP, [plan.gates(controls, targets, range(width, width + plan.ancillas))])
    return _pieces(
        LOOKUP, map(multiplexors.y_rotations, itertools.repeat(controls), targets, walks)
    )


def _phases(
    tables: Sequence[ops.TableCost], omega: float, lookups: dict[ops.Register, ops.Lookup]
) -> list[list[cirq.Operation]]:
    """Works back from the last step. What depends only on a step's source node joins the step
    before, whose table has an entry for every way into that node anyway.
    """
    pieces, owed = [], np.zeros(1)
    for index in reversed(range(len(tables))):
        registers, (addresses, costs) = tables[index].registers, columns(tables[index].entries)
        left = PhaseTable(ops.indices_of(registers), addresses, omega * costs + owed)
        nodes = (
            _values_of(registers[0], tables[index - 1], lookups) if index and registers else None
        )
        if nodes is not None and not np.isin(nodes, addresses % (1 << registers[0].size)).all():
            nodes = None
        while len(left.qubits) > (0 if nodes is None else registers[0].size):
            gates, left = left.peeled()
            pieces.append(gates)
        owed = np.zeros(1) if nodes is None else left.at(nodes)
    return pieces[::-1]


def _values_of(
    register: ops.Register, table: ops.TableCost, lookups: dict[ops.Register, ops.Lookup]
) -> Ints | None:
    """Returns what a register holds at each address of a table, if the address settles that."""
    addresses, _ = columns(table.entries)
    if register in table.registers:
        shift = ops.indices_of(table.registers).index(register.start)
        return np.asarray(addresses >> shift & (1 << register.size) - 1)
    if register in lookups and lookups[register].controls == table.registers:
        listed, words = columns(lookups[register].entries)
        return words if np.array_equal(listed, addresses) else None
    return None
