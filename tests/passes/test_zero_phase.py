"""Every construction of the phase on |0⟩, on every basis state."""

import itertools

import cirq
import numpy as np
import pytest

from qvcompile.passes.convert_to_native import convert_to_native
from qvcompile.passes.parity import and_tree
from qvcompile.passes.parity.and_tree import gathering, reflection_cnots
from qvcompile.passes.parity.layout import Layout
from qvcompile.passes.parity.steiner import line_coupling
from qvcompile.passes.synthesis.gates import cz, inverse
from qvcompile.passes.synthesis.zero_phase import zero_phase


def assert_turns_only_zero(gates, size, width, angle):
    inputs = np.random.default_rng(0).normal(size=2**size).astype(complex)
    state = np.zeros((2**size, 2 ** (width - size)), complex)
    state[:, 0] = inputs / np.linalg.norm(inputs)
    found = cirq.Circuit(gates).final_state_vector(
        initial_state=state.ravel().copy(), qubit_order=cirq.LineQubit.range(width)
    )
    state[0, 0] *= np.exp(1j * angle)
    cirq.testing.assert_allclose_up_to_global_phase(found, state.ravel(), atol=1e-9)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 6, 7, 8])
@pytest.mark.parametrize("ancillas", [0, 1, 2, 5])
def test_any_number_of_ancillas(size, ancillas):
    gates, _ = zero_phase(range(size), range(size, size + ancillas), 0.7)
    assert_turns_only_zero(gates, size, size + ancillas, 0.7)
    if ancillas and size >= 3:
        assert sum(len(gate.qubits) == 2 for gate in gates) == 6 * size - 12


@pytest.mark.parametrize("size", [4, 7, 8])
@pytest.mark.parametrize("ancillas", [1, 2, 5])
def test_an_and_takes_four_square_roots_of_iswap(size, ancillas):
    gates, _ = zero_phase(range(size), range(size, size + ancillas), 0.7, "sqrt-iswap")
    assert_turns_only_zero(gates, size, size + ancillas, 0.7)
    native = convert_to_native(cirq.Circuit(gates), gateset="sqrt-iswap").all_operations()
    # The phase on the last three qubits takes up to 12.
    assert sum(len(gate.qubits) == 2 for gate in native) <= 8 * (size - 3) + 12


def test_many_qubits_and_no_ancilla():
    assert_turns_only_zero(zero_phase(range(10), [], 2.0)[0], 10, 10, 2.0)


@pytest.mark.parametrize(
    ("size", "tree"),
    [
        (5, ()),
        (8, ()),
        (5, ((5, 0), (6, 1), (7, 2), (8, 3), (9, 4), (5, 6), (6, 7), (7, 8), (8, 9))),
        # Ancillas with three and four inputs, and qubits that hang on others.
        (7, ((7, 0), (7, 1), (7, 2), (7, 8), (8, 3), (3, 4), (8, 5), (8, 6))),
        (
            9,
            (
                (9, 0),
                (0, 1),
                (9, 2),
                (2, 3),
                (9, 10),
                (10, 4),
                (4, 5),
                (10, 11),
                (11, 6),
                (11, 7),
                (7, 8),
            ),
        ),
    ],
)
@pytest.mark.parametrize(("seed", "gateset"), [(0, "cz"), (1, "cz"), (2, "sqrt-iswap")])
def test_layouts_use_only_their_couplers(size, tree, seed, gateset):
    edges = tree or ((size, 0), *itertools.pairwise(range(size)))
    layout = Layout(tuple(cirq.LineQubit.range(len(edges) + 1)), line_coupling(size), tree)
    ready = np.random.default_rng(seed).integers(0, 40, size).tolist()
    assert_reflects_on(edges, layout, ready, gateset)


@pytest.mark.parametrize("seed", range(8))
def test_one_ancilla_serves_any_spanning_tree(seed, monkeypatch):
    rng, size = np.random.default_rng(seed), 11
    while True:
        parents = [size, *(int(rng.integers(max(node - 3, 0), node)) for node in range(1, size))]
        if and_tree._price(parents, "cz") < np.inf:
            break
    monkeypatch.setattr(and_tree, "_spanning_tree", lambda *_: parents)
    layout = Layout(tuple(cirq.LineQubit.range(size + 1)), line_coupling(size))
    assert_reflects_on(list(enumerate(parents)), layout, [0] * size, ["cz", "sqrt-iswap"][seed % 2])


def assert_reflects_on(edges, layout, ready, gateset):
    gather, centre = gathering(layout, ready, gateset)
    gates = [*gather, cz(*centre), *inverse(gather)]
    pairs = [{qubit.x for qubit in gate.qubits} for gate in gates if len(gate.qubits) == 2]
    assert all(pair in list(map(set, edges)) for pair in pairs)
    halves = sum(gate.gate in (cirq.SQRT_ISWAP, cirq.SQRT_ISWAP_INV) for gate in gates)
    assert len(pairs) - halves / 2 == reflection_cnots(layout, gateset)
    assert_turns_only_zero(gates, len(ready), len(layout.qubits), np.pi)
