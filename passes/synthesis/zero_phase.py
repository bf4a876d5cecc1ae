"""A phase on the all-zero state, on freely connected qubits, with as many ancillas as there are."""

import collections
import math
from collections.abc import Sequence

import cirq

from qvcompile.passes.synthesis.ands import Input, conjunction
from qvcompile.passes.synthesis.gates import cnot, cz, inverse, on, phase

# Up to here, a rotation for every parity beats the quadratic construction.
_MOST_QUBITS_FOR_ALL_PARITIES = 9
# Once `_halving` has removed some controls, it can borrow them as ancillas. It then stays the
# cheaper construction down to this many controls.
_HALVE_DOWN_TO = 7


def zero_phase(
    qubits: Sequence[int], clean: Sequence[int], angle: float, gateset: str = "cz"
) -> tuple[list[cirq.Operation], int]:
    """Multiplies |0…0⟩ by exp(i·angle). Returns the gates and the index of the central one.

    N qubits take 6N − 12 CNOTs with even one ancilla; more ancillas only lower the depth. With
    √iSWAP each AND is a third cheaper.
    """
    compute = [on(cirq.X, qubit) for qubit in qubits]
    live = collections.deque(qubits)
    spare = collections.deque(clean)
    enough = len(spare) >= len(live) - 3
    while len(live) > 3 and len(spare) > (0 if enough else 1):
        compute += conjunction([Input(live.popleft()), Input(live.popleft())], spare[0], gateset)
        live.append(spare.popleft())
    last = list(live)
    if len(live) > 3 and spare:
        compute += _reusing_inputs(last, spare[0], gateset)
    centre = all_ones_phase(last, angle)
    return [*compute, *centre, *inverse(compute)], len(compute)


def all_ones_phase(qubits: Sequence[int], angle: float) -> list[cirq.Operation]:
    """Multiplies |1…1⟩ by exp(i·angle), with no ancilla."""
    if len(qubits) == 1:
        return [phase(qubits[0], angle)]
    if len(qubits) == 2:
        return [cz(*qubits) if angle == math.pi else on(cirq.CZ ** (angle / math.pi), *qubits)]
    if len(qubits) <= _MOST_QUBITS_FOR_ALL_PARITIES:
        return _all_parities(qubits, angle)
    return _halving(qubits, angle)


def _halving(qubits: Sequence[int], angle: float) -> list[cirq.Operation]:
    """Sheds one control at a time, at half the angle, as in Lemma 7.5 of Barenco et al.

    Cirq's multi-controlled rotation does the same, but drops the smallest angles past 20 qubits.
    """
    *controls, target = qubits
    borrowed, gates = [cirq.LineQubit(target)], list[cirq.Operation]()
    while len(controls) >= _HALVE_DOWN_TO:
        last, angle = controls.pop(), angle / 2
        rest = list(map(cirq.LineQubit, controls))
        toffolis = cirq.decompose_multi_controlled_x(rest, cirq.LineQubit(last), borrowed)
        flip = cirq.decompose(toffolis, keep=lambda gate: len(gate.qubits) <= 2)
        for half in (angle, -angle):
            gates += [*all_ones_phase([last, target], half), *flip]
        borrowed.append(cirq.LineQubit(last))
    return gates + _all_parities([*controls, target], angle)


def _reusing_inputs(live: list[int], ancilla: int, gateset: str) -> list[cirq.Operation]:
    """Narrows `live`, in place, to three qubits with the same AND, using one clean ancilla.

    Where an AND is 1 its inputs are known, and where it is 0 nothing else matters. So its inputs
    can hold later ANDs, as in Khattar and Gidney's conditionally clean ancillas.
    """
    gates: list[cirq.Operation] = []
    results, reusable = [], []
    target = ancilla
    while len(live) >= 2:
        first, second = live.pop(0), live.pop(0)
        gates += conjunction([Input(first), Input(second)], target, gateset)
        gates += [on(cirq.X, first), on(cirq.X, second)]
        results.append(target)
        reusable.append(first)
        target = second
    live[:0] = results
    while len(live) > 3:
        target = reusable[len(live) - 3]
        late = live.pop()
        gates += conjunction([Input(live.pop()), Input(late)], target, gateset)
        live.append(target)
    return gates


def _all_parities(qubits: Sequence[int], angle: float) -> list[cirq.Operation]:
    """Expands the product of the bits into parities, and visits them in Gray-code order."""
    gates = []
    unit = angle / 2 ** (len(qubits) - 1)
    for size, target in enumerate(qubits):
        for step in range(1, (1 << size) + 1):
            gates.append(phase(target, unit if step & 1 else -unit))
            if size:
                gates.append(cnot(qubits[min((step & -step).bit_length(), size) - 1], target))
    return gates
