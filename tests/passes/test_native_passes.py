"""The Cirq transformers, on circuits that no trellis made."""

import cirq
import pytest
import sympy

from qvcompile import QVCompileError
from qvcompile.ir.rolled import Segment, join, unroll
from qvcompile.passes.convert_to_native import convert_to_native
from qvcompile.passes.merge_rotations import merge_rotations
from qvcompile.passes.pack_moments import pack_moments
from qvcompile.targets.gatesets import NATIVE_GATES

A, B, C = QUBITS = cirq.LineQubit.range(3)
GATES = {
    cirq.H: 1,
    cirq.T: 1,
    cirq.X: 1,
    cirq.Y**0.3: 1,
    cirq.CNOT: 2,
    cirq.SWAP: 2,
    cirq.CZ**0.4: 2,
}


def random_rolled(seed):
    parts = [cirq.testing.random_circuit(QUBITS, 8, 0.8, GATES, 3 * seed + i) for i in range(3)]
    return join(
        Segment(list(part.all_operations()), times)
        for part, times in zip(parts, (1, 3, 1), strict=True)
    )


def assert_same_unitary(first, second):
    matrices = (unroll(circuit).unitary(QUBITS) for circuit in (first, second))
    cirq.testing.assert_allclose_up_to_global_phase(*matrices, atol=1e-6)


@pytest.mark.parametrize("gateset", NATIVE_GATES)
@pytest.mark.parametrize("seed", range(6))
def test_each_keeps_the_unitary(gateset, seed):
    circuit = random_rolled(seed)
    native = convert_to_native(circuit, gateset=gateset)
    merged = merge_rotations(native)
    packed = pack_moments(merged)
    for result in (native, merged, packed):
        assert_same_unitary(circuit, result)
    for moment in unroll(packed):
        kinds = {type(op.gate) if len(op.qubits) == 1 else op.gate for op in moment}
        assert kinds in ({cirq.PhasedXZGate}, {NATIVE_GATES[gateset]})


@pytest.mark.parametrize(
    ("gates", "costs"),
    [
        ([cirq.CNOT(A, B), cirq.CNOT(A, B)], (0, 0, 0)),
        ([cirq.CNOT(A, B), cirq.T(B), cirq.CNOT(A, B)], (2, 2, 2)),
        ([cirq.CNOT(A, B), cirq.CNOT(B, A)], (2, 3, 2)),
        ([cirq.CNOT(A, B), cirq.SWAP(A, B)], (2, 3, 2)),
        ([cirq.SWAP(A, B)], (3, 3, 3)),
    ],
)
def test_blocks_merge_by_the_native_gates_cost(gates, costs):
    for gateset, cost in zip(("cz", "sycamore", "sqrt-iswap"), costs, strict=True):
        native = convert_to_native(cirq.Circuit(gates), gateset=gateset)
        assert sum(len(gate.qubits) == 2 for gate in native.all_operations()) == cost


@pytest.mark.parametrize("before", [cirq.I, cirq.H, cirq.X, cirq.Y**0.3])
@pytest.mark.parametrize("after", [cirq.I, cirq.H, cirq.T, cirq.X**0.7])
def test_a_symbol_is_absorbed(before, after):
    circuit = cirq.Circuit(before(A), cirq.Z(A) ** sympy.Symbol("t"), after(A), cirq.CZ(A, B))
    bound = (cirq.resolve_parameters(c, {"t": 0.41}) for c in (circuit, merge_rotations(circuit)))
    assert_same_unitary(*bound)


def test_ignored_tags_are_left_alone():
    kept = cirq.CNOT(A, B).with_tags("keep"), cirq.H(A).with_tags("keep")
    context = cirq.TransformerContext(tags_to_ignore=("keep",))
    result = merge_rotations(
        convert_to_native(cirq.Circuit(kept), context=context), context=context
    )
    assert tuple(result.all_operations()) == kept


def test_a_gate_that_cannot_be_converted_is_named():
    with pytest.raises(QVCompileError, match="TOFFOLI"):
        convert_to_native(cirq.Circuit(cirq.TOFFOLI(A, B, C)))
