"""A phase on the all-zero state, with as many ancillas as there are."""

from collections.abc import Sequence

import cirq

from qvcompile.passes.synthesis.gates import inverse, on, phase, relative_and


def zero_phase(
    qubits: Sequence[int], clean: Sequence[int], angle: float
) -> tuple[list[cirq.Operation], int]:
    """Multiplies |0…0⟩ by exp(i·angle). Returns the gates and the index of the central one."""
    compute = [on(cirq.X, qubit) for qubit in qubits]
    live, spare = list(qubits), list(clean)
    while len(live) > 2:
        live.append(spare.pop(0))
        compute += relative_and(live.pop(0), live.pop(0), live[-1])
    centre = (
        on(cirq.CZ ** (angle / 3.141592653589793), *live) if live[1:] else phase(live[0], angle)
    )
    return [*compute, centre, *inverse(compute)], len(compute)
