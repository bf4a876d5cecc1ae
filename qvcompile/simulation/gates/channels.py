"""Adds Google's noise model to a circuit, and merges the result into few channels."""

import functools
from collections.abc import Set
from typing import NamedTuple, TypeAlias

import cirq
import cirq_google
import numpy as np
from numpy.typing import NDArray

from qvcompile.targets.calibration import restricted_noise
from qvcompile.targets.target import Target

Matrix: TypeAlias = NDArray[np.complex128]

_IDENTITY: Matrix = np.eye(4, dtype=np.complex128)
# qsim works in single precision, so it loses a Kraus operator whose norm is below this.
_NEGLIGIBLE = 1e-5


class Coupled(NamedTuple):
    """A gate or a channel on two qubits, and what each of them undergoes before it."""

    operation: cirq.Operation
    before: tuple[cirq.Gate | None, ...]


def merged_channels(
    circuit: cirq.Circuit, target: Target | None
) -> tuple[list[Coupled], dict[cirq.Qid, cirq.Gate | None]]:
    """Returns the two-qubit operations, and what each qubit undergoes after its last one.

    All of a qubit's gates and noise between two such operations compose to one channel, exactly.
    Without a target there is no noise.
    """
    qubits = frozenset(circuit.all_qubits())
    pending, coupled = dict.fromkeys(sorted(qubits), _IDENTITY), []
    for moment in circuit:
        before, after = ((), ()) if target is None else _model(target).around(moment, qubits)
        gates = (op for op in moment if not cirq.is_measurement(op))
        for operation, matrix in (*before, *map(_with_superoperator, gates), *after):
            if matrix is not None:
                pending[operation.qubits[0]] = matrix @ pending[operation.qubits[0]]
                continue
            coupled.append(Coupled(operation, tuple(_gate(pending[q]) for q in operation.qubits)))
            pending |= dict.fromkeys(operation.qubits, _IDENTITY)
    return coupled, {qubit: _gate(matrix) for qubit, matrix in pending.items()}


_Step: TypeAlias = tuple[cirq.Operation, Matrix | None]


class _Model:
    """Asks Google's model about one gate or idle qubit at a time, and remembers the answer.

    The noise on a qubit depends on the rest of a moment only through the moment's duration. Asking
    about a whole wide circuit at once would take time quadratic in the width.
    """

    def __init__(self, target: Target) -> None:
        assert target.noise is not None
        self._noise = target.noise
        self._known: dict[object, tuple[list[_Step], list[_Step]]] = {}

    def around(self, moment: cirq.Moment, qubits: Set[cirq.Qid]) -> tuple[list[_Step], list[_Step]]:
        """Returns the noise before the moment and after it."""
        kinds = {type(operation.gate): operation for operation in moment}
        parts = [(type(op.gate), op.qubits) for op in moment]
        parts += [(type(None), (qubit,)) for qubit in sorted(qubits - moment.qubits)]
        before, after = list[_Step](), list[_Step]()
        for kind, own in parts:
            if (key := (frozenset(kinds), kind, own)) not in self._known:
                itself = moment.operation_at(own[0])
                company = kinds if itself is None else kinds | {kind: itself}
                self._known[key] = self._asked(cirq.Moment(company.values()), set(own))
            before += self._known[key][0]
            after += self._known[key][1]
        return before, after

    def _asked(self, moment: cirq.Moment, own: Set[cirq.Qid]) -> tuple[list[_Step], list[_Step]]:
        qubits = moment.qubits | own
        model = cirq_google.NoiseModelFromGoogleNoiseProperties(
            restricted_noise(self._noise, qubits)
        )
        # The model lets only the qubits of its circuit idle, so a last moment names them.
        moments = model.noisy_moments([moment, cirq.Moment(cirq.I.on_each(own))], sorted(qubits))
        noisy = [op for op in cirq.flatten_to_ops(moments) if op.gate != cirq.I]
        gates = [index for index, op in enumerate(noisy) if op.untagged in moment.operations]
        before, after = (
            [_with_superoperator(op) for op in part if op.qubits[0] in own]
            for part in (noisy[: gates[0]], noisy[gates[-1] + 1 :])
        )
        return before, after


_model = functools.lru_cache(4)(_Model)


def _with_superoperator(operation: cirq.Operation) -> _Step:
    if len(operation.qubits) > 1:
        return operation.untagged, None
    return operation, cirq.kraus_to_superoperator(cirq.kraus(operation))


def _gate(superoperator: Matrix) -> cirq.Gate | None:
    """Lists the likeliest Kraus operator first, since qsim tries them in order."""
    if superoperator is _IDENTITY:
        return None
    kraus = cirq.superoperator_to_kraus(superoperator, atol=_NEGLIGIBLE)
    return cirq.KrausChannel(kraus[::-1]) if len(kraus) > 1 else cirq.MatrixGate(kraus[0])
