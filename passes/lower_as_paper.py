"""Lowers tables as Grice and Meyer do. It is the baseline, and runs only when it is asked for."""

import collections
import dataclasses
from collections.abc import Sequence

from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.tables.entries import numeric_omega, tables_of
from qvcompile.passes.tables.sizes import check_size
from qvcompile.passes.tables.two_level import Control, g_block, pattern, v_block
from qvcompile.trellis import gf2


def lower_as_paper(compilation: Compilation) -> Compilation:
    """With `lowering="paper"`, replaces each Prepare by a V_y and each phase oracle by G_φ.

    The first oracle's phases are interlaced with the first preparation's rotations.
    """
    if compilation.options.lowering != "paper":
        return compilation
    program, target = compilation.program, compilation.target
    widest = max((_span(step) for step in program.walk()), default=0)
    target.require(program.width + (widest > 2))
    check_size(program, target, "paper")
    clean = range(program.width, target.num_qubits or program.width + widest)

    def rewrite(operation: ops.Operation) -> list[ops.Gates] | None:
        if isinstance(operation, ops.Prepare):
            return [_v(operation, None, 0.0, clean)]
        if isinstance(operation, ops.Lookup):
            return [_lookup(operation, clean)]
        if isinstance(operation, ops.PhaseOracle) and (tables := tables_of(operation)):
            return [_g(table, numeric_omega(operation), clean) for table in tables]
        return None

    return compilation.replace(program=_interlaced(program, clean).rewritten(rewrite))


def _span(operation: ops.Operation) -> int:
    """Returns the most qubits that one of its Toffoli gates touches."""
    match operation:
        case ops.Prepare(controls, targets):
            return len(ops.indices_of([*controls, *targets]))
        case ops.Lookup(controls):
            return len(ops.indices_of(controls)) + 1
        case ops.PhaseOracle():
            return max(
                (len(ops.indices_of(t.registers)) + 1 for t in tables_of(operation)), default=0
            )
    return 0


def _interlaced(program: Program, clean: Sequence[int]) -> Program:
    """Takes the first iteration out of its loop, and merges its oracle into the preparation."""
    first = next(
        (i for i, s in enumerate(program.body) if not isinstance(s, ops.Prepare | ops.Lookup))
    )
    loop = program.body[first]
    if not isinstance(loop, ops.Repeat) or not loop.count or not loop.body:
        return program
    oracle, *rest = loop.body
    if not isinstance(oracle, ops.PhaseOracle) or not (tables := tables_of(oracle)):
        return program
    body, omega = list(program.body[:first]), numeric_omega(oracle)
    unphased = {
        (*step.controls, *(r for r in step.targets if r.role != "herald")): (index, step)
        for index, step in enumerate(body)
        if isinstance(step, ops.Prepare)
    }
    for table in tables:
        if table.registers in unphased:
            index, prepare = unphased.pop(table.registers)
            body[index] = _v(prepare, table, omega, clean)
        else:
            body.append(_g(table, omega, clean))
    later = [ops.Repeat(loop.count - 1, loop.body)] * (loop.count > 1)
    return dataclasses.replace(program, body=(*body, *rest, *later, *program.body[first + 1 :]))


def _v(
    prepare: ops.Prepare, table: ops.TableCost | None, omega: float, clean: Sequence[int]
) -> ops.Gates:
    controls, targets = ops.indices_of(prepare.controls), ops.indices_of(prepare.targets)
    phases = {}
    if table is not None:
        # A herald, which comes last, is no part of a table's address.
        costs, span = dict(table.entries), 1 << len(ops.indices_of(table.registers))
        for state, row in prepare.rows:
            phases[state] = {v: omega * costs[(state | v << len(controls)) % span] for v, _ in row}
    gates = v_block(controls, targets, prepare.rows, phases, clean)
    return ops.Gates("V with phases" if phases else "V", tuple(gates))


def _g(table: ops.TableCost, omega: float, clean: Sequence[int]) -> ops.Gates:
    controls, targets = ops.indices_of(table.registers[:1]), ops.indices_of(table.registers[1:])
    phases: dict[int, dict[int, float]] = collections.defaultdict(dict)
    for address, cost in table.entries:
        level, state = divmod(address, 1 << len(controls))
        phases[state][level] = omega * cost
    return ops.Gates("G", tuple(g_block(controls, targets, phases, clean)))


def _lookup(lookup: ops.Lookup, clean: Sequence[int]) -> ops.Gates:
    """The branch encoding is not the paper's, but the same Toffoli logic serves its look-ups."""
    controls, gates = ops.indices_of(lookup.controls), []
    for address, word in lookup.entries:
        targets = [lookup.target.indices[bit] for bit in gf2.support(word)]
        gates += Control(pattern(controls, address), clean).flip(targets)
    return ops.Gates("Toffoli lookup", tuple(gates))
