"""Checks a program lowered to Clifford+T at any width, by following some paths through each piece.

Its adders need too many qubits for a state vector. But an oracle only multiplies a basis state by a
phase, and a preparation can be measured as it goes, so one path at a time takes few amplitudes.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np
from numpy.typing import NDArray

from qvcompile.errors import VerificationError
from qvcompile.ir import meaning
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.ir.sparse_state import SparseState
from qvcompile.passes.assemble import gates_of
from qvcompile.passes.synthesis.gates import index_of, inverse
from qvcompile.trellis import gf2

_PATHS = 24
# Inside an oracle, every true amplitude is at least 1/2. One below this comes from the error of a
# synthesised rotation, and is dropped.
_LEAKED = 0.1
_ROUNDING = 1e-7

_Step = tuple[NDArray[np.complex128], tuple[int, ...]]


def check_probes(lowered: Program, source: Program, error_budget: float) -> int:
    """Raises VerificationError if a piece errs by more than the budget. Returns the paths tried."""
    rng, tolerance = np.random.default_rng(0), error_budget + _ROUNDING
    # Whatever follows the preparation is a loop, a look-up that is repeated, or the measurement.
    size = next(
        index
        for index, step in enumerate(source.body)
        if isinstance(step, ops.Repeat | ops.Measure) or step in source.body[:index]
    )
    forward = gates_of(lowered.body[:size], "verify")
    steps, keys = _merged(forward), set()
    for _ in range(_PATHS):
        key, amplitudes = _measured(steps, source.width, rng)
        meant = math.prod(_amplitude(step, key) for step in source.body[:size])
        # An error of ε in an amplitude a changes the product by the share ε/a.
        if abs(meant / math.prod(amplitudes) - 1) * min(amplitudes) > tolerance:
            raise VerificationError("The preparation gives a path the wrong probability.")
        keys |= {key} if meant else set()

    def check(operations: Sequence[ops.Operation], pieces: Iterator[ops.Operation]) -> None:
        nonlocal keys
        for operation, piece in zip(operations, pieces, strict=True):
            if isinstance(operation, ops.Repeat):
                if not isinstance(piece, ops.Repeat) or piece.count != operation.count:
                    raise VerificationError(f"A loop does not run {operation.count} times.")
                check(operation.body, iter(piece.body))
            elif isinstance(operation, ops.Reflect):
                on_zero, *again = itertools.islice(pieces, 1 + size)
                if not gates_of(again, "verify") == forward == inverse(gates_of([piece], "verify")):
                    raise VerificationError("A reflection does not undo and redo the preparation.")
                _check_piece(on_zero, *_on_zero(operation, keys, steps), tolerance)
            elif not isinstance(operation, ops.Measure):
                before = _all_of(keys | _parity_keys(operation, rng))
                after = meaning.applied([operation], before)
                _check_piece(piece, before, after, tolerance)
                keys = set(after.keys.tolist())

    check(source.body[size:], iter(lowered.body[size:]))
    return len(keys)


def _on_zero(
    reflection: ops.Reflect, paths: set[int], preparation: Sequence[_Step]
) -> tuple[SparseState, SparseState]:
    """Returns some basis states, and what a reflection does to them between A† and A."""
    bits = [1 << qubit for qubit in ops.indices_of(reflection.registers)]
    before = _all_of({0, *bits, *(key & sum(bits) for key in paths)})
    zeros = before.keys == 0
    if reflection.local_bits:
        drawn = list(_last_turns(preparation).values())[-reflection.local_bits :]
        zeros = sum(1 - before.read([qubit]) for qubit in drawn)
    return before, SparseState(before.keys, np.exp(1j * reflection.angle * zeros.astype(int)))


def _last_turns(steps: Sequence[_Step]) -> dict[int, int]:
    """Maps the index of each qubit's last superposing step to that qubit, in time order."""
    mixing = (i for i, (matrix, _) in enumerate(steps) if (abs(matrix[0]) > 1e-9).all())
    last = {steps[index][1][0]: index for index in mixing}
    return dict(sorted((index, qubit) for qubit, index in last.items()))


def _merged(gates: Sequence[cirq.Operation]) -> list[_Step]:
    """Multiplies out each run of gates on one qubit, such as the word of a rotation."""
    unitary, steps = functools.cache(cirq.unitary), []
    for qubits, run in itertools.groupby(gates, lambda gate: gate.qubits):
        matrix = functools.reduce(np.matmul, [unitary(gate.gate) for gate in run][::-1])
        steps.append((matrix, tuple(map(index_of, qubits))))
    return steps


def _measured(
    steps: Sequence[_Step], width: int, rng: np.random.Generator
) -> tuple[int, list[float]]:
    """Draws a path, and returns the amplitude of each of its bits given those drawn before."""
    last, state, amplitudes = _last_turns(steps), _all_of({0}), [1.0]
    for index, (matrix, qubits) in enumerate(steps):
        state = state.apply(matrix, qubits)
        if last.get(index, width) < width:
            bits, weights = state.read(qubits), np.abs(state.amplitudes) ** 2
            kept = bits == rng.choice(bits, p=weights / weights.sum())
            amplitudes.append(math.sqrt(weights[kept].sum()))
            state = SparseState(state.keys[kept], state.amplitudes[kept] / amplitudes[-1])
    if len(state.keys) > 1 or state.keys[0] >> width:
        raise VerificationError("The preparation leaves an ancilla that is not 0.")
    return state.keys[0], amplitudes


def _amplitude(step: ops.Operation, key: int) -> float:
    """Returns the factor that one step of a preparation gives the amplitude of a path."""

    def value(*registers: ops.Register) -> int:
        return gf2.pack(key >> qubit & 1 for qubit in ops.indices_of(registers))

    if isinstance(step, ops.Prepare):
        row = dict(step.rows).get(value(*step.controls), ())
        return dict(row).get(value(*step.targets), 0.0)
    if isinstance(step, ops.Lookup):
        return float(dict(step.entries).get(value(*step.controls)) == value(step.target))
    if isinstance(step, ops.DrawParities):
        return abs(float(meaning.drawn_amplitudes(step, functools.partial(gf2.dot, key))))
    assert isinstance(step, ops.Superpose)
    return float(2 ** (-step.register.size / 2))


def _parity_keys(oracle: ops.Operation, rng: np.random.Generator) -> set[int]:
    """Returns test paths of low to high cost for an oracle of parities, and none for others.

    A random path is seldom below a threshold. So each test path first agrees with the received word
    in as many parities as it can, and then gets errors, at a rate that rises from path to path.
    """
    costs = oracle.costs if isinstance(oracle, ops.PhaseOracle | ops.ThresholdOracle) else ()
    if len(costs) != 1 or not isinstance(cost := costs[0], ops.ParityCost):
        return set()
    keys, bits = set(), [1 << bit for bit in range(cost.register.size)]
    for error_rate in np.linspace(0, 0.8, 2 * _PATHS) ** 3:
        known, terms = gf2.Span(), sorted(cost.terms, key=lambda term: -abs(term[1]) * rng.random())
        terms += [(bit, 0.0) for bit in bits]
        wanted = [weight < 0 for mask, weight in terms if known.add(mask)]
        values = gf2.pack(wanted ^ (rng.random(len(wanted)) < error_rate))
        keys.add(gf2.pack(gf2.dot(known.express(bit), values) for bit in bits))
    return keys


def _check_piece(
    piece: ops.Operation, before: SparseState, after: SparseState, tolerance: float
) -> None:
    """Checks that a piece takes the state `before` to `after`, up to a global phase."""
    state = before
    for matrix, qubits in _merged(gates_of([piece], "verify")):
        state = state.apply(matrix, qubits)
        kept = np.abs(state.amplitudes) > _LEAKED
        state = SparseState(state.keys[kept], state.amplitudes[kept])
    found = dict(zip(state.keys.tolist(), state.amplitudes.tolist(), strict=True))
    ratios = np.array([found.get(key, 0) for key in after.keys]) / after.amplitudes
    if (error := max(np.abs(ratios - ratios[0]).max(), 1 - abs(ratios[0]))) > tolerance:
        raise VerificationError(f"An oracle or a reflection is off by {error:.3g} on some path.")


def _all_of(keys: set[int]) -> SparseState:
    """Returns basis states side by side, each with the amplitude 1."""
    return SparseState(np.array(sorted(keys), object), np.ones(len(keys), np.complex128))
