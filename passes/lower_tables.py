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
from qvcompile.passes.lower_reflection import fewest_qubits
from qvcompile.passes.synthesis.gates import inverse
from qvcompile.passes.tables import multiplexors
from qvcompile.passes.tables.entries import columns, numeric_omega, tables_of
from qvcompile.passes.tables.multiplexors import PhaseTable
from qvcompile.passes.tables.sizes import cheapest_lookup, check_size
from qvcompile.trellis.arrays import Ints

# The labels of the pieces. A qubit is written by the first piece that touches it.
PREPARE, LOOKUP, CLEAR, PHASES = "prepare", "lookup", "clear", "phases"


def lower_tables(compilation: Compilation) -> Compilation:
    """Replaces each Prepare, Lookup and phase oracle of tables by gates.

    The gates are right only on the addresses that occur and on targets that are 0. A look-up may
    leave a sign on each path, which no measurement can see.
    """
    program, target = compilation.program, compilation.target
    if not any(isinstance(step, ops.ThresholdOracle) for step in program.walk()):
        target.require(fewest_qubits(program))  # A threshold oracle needs more, and says so.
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
    """Returns the gates of each table's phases, working back from the last step.

    The part of a phase that depends only on a step's source node is passed to the step before. That
    costs nothing, since its table has an entry for every branch into the node anyway.
    """
    pieces, owed = [], np.zeros(1)
    for index in reversed(range(len(tables))):
        addresses, costs = columns(tables[index].entries)
        left = PhaseTable(ops.indices_of(tables[index].registers), addresses, omega * costs + owed)
        shared, nodes = 0, np.zeros(1, np.int64)
        if index:
            shared, nodes = _settled_by(tables[index - 1], tables[index], lookups)
        while len(left.qubits) > shared:
            gates, left = left.peeled()
            pieces.append(gates)
        owed = left.at(nodes) if shared else np.zeros(1)
    return pieces[::-1]


def _settled_by(
    earlier: ops.TableCost, later: ops.TableCost, lookups: dict[ops.Register, ops.Lookup]
) -> tuple[int, Ints]:
    """Returns how many low bits of the later address each earlier one settles, and their value."""
    addresses, qubits = columns(earlier.entries)[0], ops.indices_of(earlier.registers)
    lookup = lookups.get(later.registers[0]) if later.registers else None
    if lookup and lookup.controls == earlier.registers:
        listed, values = columns(lookup.entries)
        shared = lookup.target.size * np.array_equal(listed, addresses)
    else:
        common = list(itertools.takewhile(qubits.__contains__, ops.indices_of(later.registers)))
        shared, values = len(common), np.zeros_like(addresses)
        for place, qubit in enumerate(common):
            values |= (addresses >> qubits.index(qubit) & 1) << place
    goes_on = np.isin(values, columns(later.entries)[0] % (1 << shared)).all()
    return shared if goes_on else 0, values
