"""The figures of Grice and Meyer (2015), from circuits for Willow and Cirq's simulator."""

import cirq
import numpy as np
import pytest
import reference

import qvcompile

CODE = qvcompile.ConvolutionalCode(3, ["5", "7"])

# N, iterations, the paper's omega, and the success at that omega.
TABLE = [
    (3, 2, 0.84, 0.7253),
    (4, 3, 0.68, 0.6736),
    (5, 5, 0.61, 0.7350),
    (6, 7, 0.51, 0.7625),
    (7, 9, 0.44, 0.7643),
    (8, 13, 0.39, 0.7957),
    (9, 19, 0.35, 0.8187),
    (10, 25, 0.31, 0.7289),
]


@pytest.mark.parametrize(("steps", "iterations", "omega", "success"), TABLE)
def test_table(steps, iterations, omega, success):
    problem = qvcompile.CodeProblem(CODE, "00" * steps)
    compiled = qvcompile.compile(problem, "willow", iterations=iterations, omega=omega)
    assert compiled.read([0] * steps).message == (0,) * steps
    # Single precision is three times as quick, and renormalising removes most of its drift.
    weights = np.abs(compiled.circuit[:-1].final_state_vector(dtype=np.complex64)) ** 2
    assert weights[0] / weights.sum(dtype=float) == pytest.approx(success, abs=1e-4)


def amplitudes_and_paths(compiled):
    measured = compiled.measured_qubits
    assert set(measured) == compiled.circuit.all_qubits()
    state = compiled.circuit[:-1].final_state_vector(qubit_order=measured, dtype=np.complex128)
    rows = (cirq.big_endian_int_to_bits(row, bit_count=4) for row in range(16))
    return state, [compiled.read(row) for row in rows]


@pytest.mark.parametrize(
    ("received", "costs"),
    [
        ("00000000", "0233344444555567"),
        ("00100000", "1233334444455568"),
        ("10000000", "1333344444455566"),
        ("11000000", "2222333445555667"),
    ],
)
def test_cost_lists_and_amplitudes(received, costs):
    problem = qvcompile.CodeProblem(CODE, received)
    state, paths = amplitudes_and_paths(
        qvcompile.compile(problem, "willow", iterations=3, omega=0.68)
    )
    assert sorted(path.cost for path in paths) == list(map(int, costs))
    expected = reference.amplitudes({path: path.cost for path in paths}, [0.68] * 3)
    # Devices take no global phase.
    cirq.testing.assert_allclose_up_to_global_phase(
        state, np.array([*expected.values()]), atol=1e-9
    )


def test_the_printed_amplitudes():
    problem = qvcompile.CodeProblem(CODE, "0" * 8)
    state, paths = amplitudes_and_paths(
        qvcompile.compile(problem, "willow", iterations=3, omega=0.68)
    )
    by_cost = {path.cost: amplitude for path, amplitude in zip(paths, state, strict=True)}
    best = -0.767 + 0.291j
    turn = np.exp(1j * np.angle(best / by_cost[0]))
    assert turn * by_cost[0] == pytest.approx(best, abs=1e-3)
    assert turn * by_cost[2] == pytest.approx(0.16 - 0.05j, abs=0.015)
    assert turn * by_cost[7] == pytest.approx(0.37 - 0.04j, abs=0.015)


@pytest.mark.parametrize(
    ("steps", "iterations", "best"), [(3, 2, 0.843), (4, 3, 0.681), (6, 7, 0.512)]
)
def test_the_default_omega_is_the_best_for_a_clean_word_whatever_was_received(
    steps, iterations, best
):
    for word in ("00" * steps, "10" * steps):
        compiled = qvcompile.compile(qvcompile.CodeProblem(CODE, word), iterations=iterations)
        assert compiled.schedule.omega == pytest.approx((best,), abs=0.002)
