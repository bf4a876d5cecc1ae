"""Lowers the preparation of small tables to fixed patterns of CZs, whose angles are fitted."""

import math
from dataclasses import dataclass, field

from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.lower_tables import PREPARE
from qvcompile.passes.synthesis.gates import cnot_count, on
from qvcompile.passes.tables import multiplexors
from qvcompile.passes.tables.fitting import Table, fit
from qvcompile.passes.tables.sizes import table_gates

# A dense step of 16 states has this many amplitudes, and takes about 70 CZs and two seconds.
_MOST_AMPLITUDES = 256
# For each effort: the most CZs that a fit may start from, since its time grows as their cube, and
# the multiplications that the solver may spend on one circuit. 1e9 take about a second.
_LONGEST = (32, 80, 130, 130)
_BUDGET = (2e9, 9e9, 5e10, 2e11)
# On a device, routing adds about half to the gates of a multiplexor.
_ROUTED_HANDICAP = 1.5
# Fitting that would save less than this share of the tables' gates is not worth its time.
_LEAST_SAVING = 0.05


@dataclass(frozen=True)
class FittedStep(ops.Gates):
    """Fitted gates, with the operation whose probabilities they give."""

    meant: ops.Prepare = field(kw_only=True)


def fit_steps(compilation: Compilation) -> Compilation:
    """Replaces each Prepare by fitted gates, where those are fewer than a multiplexor's.

    They give each branch the right probability and an arbitrary phase. No measurement sees those
    phases, even after amplification: oracles are diagonal, and a reflection undoes the same gates.
    Steps that are too large, or whose fit fails, are left to `lower_tables`.
    """
    budget, seed = _BUDGET[compilation.options.effort], compilation.options.seed
    pieces: dict[ops.Prepare, list[ops.Operation]] = {}
    work: dict[Table, float] = {}
    for step, (table, most_gates) in steps_worth_fitting(compilation).items():
        if table not in work and sum(work.values()) > budget:
            continue
        gates, work[table] = fit(table, most_gates, budget / 3, seed)
        if gates is not None:
            qubits = ops.indices_of([*step.controls, *step.targets])
            placed = tuple(on(gate, *(qubits[place] for place in places)) for gate, places in gates)
            pieces[step] = [FittedStep(PREPARE, placed, meant=step)]

    def rewrite(step: ops.Operation) -> list[ops.Operation] | None:
        return pieces.get(step) if isinstance(step, ops.Prepare) else None

    return compilation.replace(program=compilation.program.rewritten(rewrite))


def steps_worth_fitting(compilation: Compilation) -> dict[ops.Prepare, tuple[Table, int]]:
    """Returns each such step's table, and the most CZs with which a fit of it still wins."""
    program, target = compilation.program, compilation.target
    handicap = 1 if target.is_fully_connected else _ROUTED_HANDICAP
    chosen, saving = {}, 0.0
    for step in (step for step in program.body if isinstance(step, ops.Prepare)):
        if len(step.rows) << len(ops.indices_of(step.targets)) <= _MOST_AMPLITUDES:
            table = Table.of(step)
            to_beat = handicap * sum(map(cnot_count, multiplexors.preparation(step)))
            if table.fewest_gates < min(to_beat, _LONGEST[compilation.options.effort]):
                chosen[step] = table, math.ceil(to_beat) - 1
                saving += to_beat - table.fewest_gates
    is_worthwhile = chosen and saving >= _LEAST_SAVING * table_gates(program, target, "optimized")
    return chosen if is_worthwhile else {}


def fitted_steps(program: Program) -> list[FittedStep]:
    """Returns the steps of a lowered program's last preparation that were fitted."""
    return [step for step in program.body if isinstance(step, FittedStep)]
