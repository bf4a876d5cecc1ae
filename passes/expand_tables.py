"""Expands a trellis's tables into parities, where every value of its qubits is a path."""

import collections
from collections.abc import Sequence

import numpy as np

from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.ir.sparse_state import scatter
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.parity.and_tree import reflection_cnots
from qvcompile.passes.parity.layout import compact_layouts
from qvcompile.passes.parity.recognition import MOST_QUBITS_WITHOUT_ANCILLAS, uniform_parities
from qvcompile.passes.tables import walsh
from qvcompile.passes.tables.entries import columns, tables_of

# Only tables within this range of sizes are expanded. The router does as well with smaller ones,
# and larger ones are cheaper as Gray codes.
_FEWEST_ENTRIES, _MOST_ENTRIES = 8, 128
_REFLECTION_GATES = 8
_ROUNDING = 1e-13


def expand_tables(compilation: Compilation) -> Compilation:
    """Rewrites phase oracles of tables as oracles of parities, which need no router.

    That is possible where all 2^k branches of each node are alike, as in a dense model. The layout
    has one ancilla and no bus, so the circuit is no wider than a routed one.
    """
    target = compilation.target
    # A Sycamore gate suits the router better, which merges pairs of CNOTs into two of them.
    if target.gateset == "sycamore" or target.is_fully_connected:
        return compilation
    if (program := _expanded(compilation.program)) is None:
        return compilation
    gates = len(uniform_parities(program) or ()) + _REFLECTION_GATES * program.width
    if not (layouts := compact_layouts(target, program.width, 1, gates)):
        return compilation
    layout = min(layouts, key=lambda layout: reflection_cnots(layout, target.gateset))
    return compilation.replace(program=program, layout=layout)


def _expanded(program: Program) -> Program | None:
    preparation = tuple(step for step in program.body if isinstance(step, ops.Prepare))
    even = (len(ops.indices_of(step.targets)) for step in preparation if _is_even(step))
    loops = program.body[len(preparation) : -1]
    if not MOST_QUBITS_WITHOUT_ANCILLAS < program.width == sum(even) or not loops:
        return None
    register = ops.Register("path", 0, program.width)
    body: list[ops.Operation] = [start := ops.Superpose(register)]
    for loop in loops:
        match loop:
            case ops.Repeat(count, (ops.PhaseOracle() as oracle, ops.Reflect(about, _, angle))) if (
                about == preparation and (terms := _terms(tables_of(oracle)))
            ):
                expanded = ops.PhaseOracle((ops.ParityCost(register, terms),), oracle.omega)
                body.append(
                    ops.Repeat(count, (expanded, ops.Reflect((start,), (register,), angle)))
                )
            case _:
                return None
    return Program((register,), (*body, ops.Measure((register,))), program.readout)


def _is_even(step: ops.Prepare) -> bool:
    size = 1 << len(ops.indices_of(step.targets))
    return all(len(row) == size and np.ptp(columns(row)[1]) < _ROUNDING for _, row in step.rows)


def _terms(tables: Sequence[ops.TableCost]) -> tuple[tuple[int, float], ...]:
    """Returns each parity's weight, in time order, or none if the router would do better."""
    if not _FEWEST_ENTRIES <= max((len(t.entries) for t in tables), default=0) <= _MOST_ENTRIES:
        return ()
    weights: dict[int, float] = collections.defaultdict(float)
    for table in tables:
        walk = walsh.fit(*columns(table.entries), closed=True)
        for mask, weight in zip(walk.masks.tolist(), walk.weights.tolist(), strict=True):
            weights[scatter(mask, ops.indices_of(table.registers))] -= 2 * weight
    return tuple((mask, weights[mask]) for mask in sorted(weights, key=int.bit_length) if mask)
