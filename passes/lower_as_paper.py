"""Lowers tables as Grice and Meyer do. It is the baseline, and runs only when it is asked for.

The gates are those of their section 2: V_y, U_ψ and two-level rotations with Gray-code logic.
"""

import collections
import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq

from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.ands import relative_and
from qvcompile.passes.synthesis.gates import cnot, inverse, on, phase
from qvcompile.passes.synthesis.zero_phase import zero_phase
from qvcompile.passes.tables.entries import numeric_omega, tables_of
from qvcompile.passes.tables.sizes import check_size
from qvcompile.trellis import gf2

# Qubits, each with the value that it must have.
Pattern: TypeAlias = tuple[tuple[int, int], ...]
Row: TypeAlias = Sequence[tuple[int, float]]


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


def pattern(qubits: Sequence[int], value: int) -> Pattern:
    return tuple((qubit, value >> place & 1) for place, qubit in enumerate(qubits))


@dataclass(frozen=True)
class Control:
    """A condition under which gates act, and the clean ancillas left for their Toffoli logic."""

    condition: Pattern
    clean: Sequence[int]

    def narrowed(self, more: Pattern) -> "Control":
        return Control((*self.condition, *more), self.clean)

    def flagged(self) -> tuple[list[cirq.Operation], int, Sequence[int]]:
        """Returns gates that raise one qubit where the condition holds, that qubit, and the
        ancillas that are still clean. Their inverse must follow.
        """
        flag, *others = qubits = [qubit for qubit, _ in self.condition]
        if len(others) <= len(self.clean):
            gates = [on(cirq.X, qubit) for qubit, value in self.condition if not value]
            for qubit, ancilla in zip(others, self.clean, strict=False):
                gates += relative_and(flag, qubit, ancilla)
                flag = ancilla
            return gates, flag, self.clean[len(others) :]
        # Too few ancillas for a chain of ANDs: a sign between Hadamards is a Toffoli too.
        flag, rest = self.clean[0], self.clean[1:]
        turn = [on(cirq.X, qubit) for qubit, value in self.condition if value]
        turn += [on(cirq.H, flag), on(cirq.X, flag)]
        return [*turn, *zero_phase([*qubits, flag], rest, math.pi)[0], *turn[::-1]], flag, rest

    def held(self, reserve: int) -> tuple[list[cirq.Operation], "Control"]:
        """Works the condition out once for many gates, if that leaves `reserve` ancillas."""
        if not self.condition or len(self.condition) - 1 + reserve > len(self.clean):
            return [], self
        gates, flag, clean = self.flagged()
        return gates, Control(((flag, 1),), clean)

    def flip(self, targets: Sequence[int]) -> list[cirq.Operation]:
        """A generalised Toffoli gate."""
        if not self.condition or not targets:
            return [on(cirq.X, target) for target in targets]
        gates, flag, _ = self.flagged()
        return [*gates, *(cnot(flag, target) for target in targets), *inverse(gates)]

    def phase(self, radians: float) -> list[cirq.Operation]:
        if not self.condition or not radians:
            return []
        gates, flag, _ = self.flagged()
        return [*gates, phase(flag, radians), *inverse(gates)]

    def rotate(self, target: int, angle: float, radians: float) -> list[cirq.Operation]:
        """R_y(angle), and then a phase on the target's |1⟩ under the same logic."""
        if not self.condition:
            return [on(cirq.ry(angle), target), phase(target, radians)]
        gates, flag, _ = self.flagged()
        link = cnot(flag, target)
        turn = [on(cirq.ry(angle / 2), target), link, on(cirq.ry(-angle / 2), target), link]
        if radians:
            half = radians / 2
            turn += [phase(flag, half), phase(target, half), link, phase(target, -half), link]
        return [*gates, *turn, *inverse(gates)]


def v_block(
    controls: Sequence[int],
    targets: Sequence[int],
    rows: Sequence[tuple[int, Row]],
    phases: Mapping[int, Mapping[int, float]],
    clean: Sequence[int],
) -> Iterator[cirq.Operation]:
    """V_y: a string of controlled U_ψ, one for each state that is left.

    Args:
        controls: The register of the state that is left.
        targets: The register of the next state, which is 0.
        rows: The amplitudes of ψ, for each state that is left.
        phases: The phase of each branch, by its two ends. Empty for the preparation alone.
        clean: Ancillas. One is enough.
    """
    for state, row in rows:
        holding, control = Control(pattern(controls, state), clean).held(len(targets) - 1)
        yield from holding
        yield from u_psi(control, targets, row, phases.get(state, {}))
        yield from inverse(holding)


def g_block(
    controls: Sequence[int],
    targets: Sequence[int],
    phases: Mapping[int, Mapping[int, float]],
    clean: Sequence[int],
) -> Iterator[cirq.Operation]:
    """A block of G_φ alone, for later iterations: V_y's Toffoli logic around phases only."""
    for state, branches in phases.items():
        holding, control = Control(pattern(controls, state), clean).held(len(targets))
        yield from holding
        for level, radians in branches.items():
            yield from control.narrowed(pattern(targets, level)).phase(radians)
        yield from inverse(holding)


def u_psi(
    control: Control, targets: Sequence[int], row: Row, phases: Mapping[int, float]
) -> Iterator[cirq.Operation]:
    """U_ψ = R_y(θ_1)_{0,1}···R_y(θ_K)_{0,K}, whose angles are ψ's spherical coordinates."""
    levels = sorted(row)
    left = list(itertools.accumulate((amplitude**2 for _, amplitude in levels), initial=0.0))
    common = phases.get(0, 0.0)
    yield from control.phase(common)
    for index, (level, amplitude) in reversed(list(enumerate(levels))):
        if level:
            angle = 2 * math.atan2(amplitude, math.sqrt(left[index]))
            yield from _two_level(control, targets, level, angle, phases.get(level, 0.0) - common)


def _two_level(
    control: Control, targets: Sequence[int], level: int, angle: float, radians: float
) -> list[cirq.Operation]:
    """Moves |0⟩ along a Gray code until it is one bit from |level⟩, rotates, and moves it back."""

    def all_but(place: int, value: int) -> Pattern:
        return tuple(bit for bit in pattern(targets, value) if bit[0] != targets[place])

    *steps, last = gf2.support(level)
    moving, here = [], 0
    for place in steps:
        # These flips need no control, because they are undone afterwards in any case.
        moving += Control(all_but(place, here), control.clean).flip([targets[place]])
        here |= 1 << place
    turning = control.narrowed(all_but(last, here)).rotate(targets[last], angle, radians)
    return [*moving, *turning, *inverse(moving)]
