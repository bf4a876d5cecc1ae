"""Checks a preparation of tables, one step at a time and in double precision."""

import collections
from collections.abc import Sequence

import cirq
import numpy as np

from qvcompile.errors import VerificationError
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.ir.sparse_state import SparseState
from qvcompile.passes.assemble import gates_of
from qvcompile.passes.fit_steps import fitted_steps
from qvcompile.passes.synthesis.gates import index_of, indices_touched

_TOLERANCE = 1e-6
# The time to check a step grows as the square of its branches, and is some seconds at this many.
_MOST_BRANCHES = 1024


def only_prepares(source: Program) -> bool:
    """Whether the program is small steps and nothing else, so that checking them checks it all."""
    return all(
        isinstance(step, ops.Prepare) and sum(len(row) for _, row in step.rows) <= _MOST_BRANCHES
        for step in source.body[:-1]
    )


def check_steps(lowered: Program, source: Program) -> float:
    """Returns a bound on the preparation's error in total variation. Raises if it is large.

    A step leaves its controls as they are, so the errors of steps at most add up.
    """
    if only_prepares(source):
        if (lowered.body[-1], lowered.readout) != (source.body[-1], source.readout):
            raise VerificationError("The program does not measure and read its registers as meant.")
        waiting, total = collections.deque(gates_of(lowered.body[:-1], "verify")), 0.0
        for step in (step for step in source.body if isinstance(step, ops.Prepare)):
            own, gates = set(ops.indices_of([*step.controls, *step.targets])), []
            while waiting and indices_touched([waiting[0]]) <= own:
                gates.append(waiting.popleft())
            total += _distance(gates, step)
        if waiting:
            raise VerificationError(f"{waiting[0]} belongs to no step of the preparation.")
    else:
        total = sum(_distance(step.operations, step.meant) for step in fitted_steps(lowered))
    if total > _TOLERANCE:
        raise VerificationError(f"The steps' probabilities are off by {total:.3g} in all.")
    return total


def _distance(gates: Sequence[cirq.Operation], step: ops.Prepare) -> float:
    """Returns the total variation of the step's worst row, over all values of its targets."""
    qubits = ops.indices_of([*step.controls, *step.targets])
    shift = len(ops.indices_of(step.controls))
    addresses = np.array([address for address, _ in step.rows])
    # A copy of the address in bits that no gate touches keeps the rows apart.
    keys = addresses | addresses << len(qubits)
    state = SparseState(keys, np.ones(len(keys), np.complex128))
    for gate in gates:
        state = state.apply(cirq.unitary(gate), [qubits.index(index_of(q)) for q in gate.qubits])
    excess = collections.defaultdict(float, state.probabilities(range(len(qubits) + shift)))
    errors: dict[int, float] = collections.defaultdict(float)
    for key, (_, row) in zip(keys.tolist(), step.rows, strict=True):
        for value, amplitude in row:
            excess[key | value << shift] -= amplitude**2
    for key, error in excess.items():
        errors[key >> len(qubits)] += abs(error) / 2
    return max(errors.values())
