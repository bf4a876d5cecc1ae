"""Gate-level simulation against the independent model."""

import cases
import cirq
import numpy as np
import pytest
import reference
import trellises

import qvcompile
from qvcompile.errors import LimitError
from qvcompile.ir.rolled import Segment, join
from qvcompile.simulation.gates import circuits, framed_state, sparse, state_vector

TARGETS = [(None, "cz"), ("willow", "cz"), ("weber", "sycamore"), ("rainbow", "sqrt-iswap")]


@pytest.fixture(params=["qsim", "cirq.Simulator", sparse.NAME])
def simulator(request, monkeypatch):
    if request.param == "qsim":
        pytest.importorskip("qsimcirq")
    elif request.param == "cirq.Simulator":
        monkeypatch.setattr(state_vector, "load_qsim", lambda: None)
    else:
        monkeypatch.setattr(qvcompile.limits, "MAX_SIMULATED_QUBITS", 0)
        monkeypatch.setattr(circuits, "_QUICK_WORK", -1)
    return request.param


def random_word(steps, generators=("15", "13"), seed=0):
    code = qvcompile.ConvolutionalCode(4, generators)
    return qvcompile.CodeProblem(code, np.random.default_rng(seed).integers(0, 2, 2 * steps))


@pytest.mark.parametrize("seed", range(12))
def test_every_simulator_gives_the_models_distribution(simulator, seed):
    case, iterations = cases.random_code_case(seed, most_bits=5), [0, 1, 4, 11][seed // 3]
    device, gateset = TARGETS[seed % 4]
    compiled = qvcompile.compile(
        case.problem, device, gateset=gateset, iterations=iterations, omega=0.7
    )
    found = circuits.path_probabilities(compiled)
    assert found.simulator == simulator
    expected = reference.distribution(case.costs, [0.7] * iterations)
    cases.assert_same_distribution(cases.by_message(found.probabilities), expected, 3e-5)


@pytest.mark.parametrize("seed", range(4))
def test_hmms(simulator, seed):
    case = trellises.random_hmm_case(seed, most_states=3)
    encoding = ["branch", "state"][seed % 2]
    compiled = qvcompile.compile(case.problem, iterations=6, omega=0.4, encoding=encoding)
    found = trellises.keyed(circuits.path_probabilities(compiled).probabilities)
    cases.assert_same_distribution(found, reference.distribution(case.costs, [0.4] * 6), 3e-5)


def test_a_full_run_of_twelve_steps_stays_sparse(monkeypatch):
    monkeypatch.setattr(framed_state, "_MOST_AMPLITUDES", 32 << 12)
    monkeypatch.setattr(qvcompile.limits, "MAX_SIMULATED_QUBITS", 0)
    monkeypatch.setattr(circuits, "_QUICK_WORK", -1)
    problem = random_word(12)
    compiled = qvcompile.compile(problem, "weber", gateset="sqrt-iswap", iterations=50, omega=0.3)
    found = circuits.path_probabilities(compiled)
    assert found.simulator == sparse.NAME
    spec = {"constraint_length": [4], "generators": [["15", "13"]]}
    expected = reference.distribution(reference.code_costs(spec, 12, problem.llr), [0.3] * 50)
    cases.assert_same_distribution(cases.by_message(found.probabilities), expected, 1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_the_sparse_simulator_is_exact_for_circuits_without_structure(seed):
    qubits, rng = cirq.LineQubit.range(5), np.random.RandomState(seed)
    gates = {cirq.CNOT: 2, cirq.SWAP: 2, cirq.ISWAP: 2, cirq.H: 1, cirq.T: 1, cirq.Y**0.3: 1}
    if seed % 2:
        gates[cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng))] = 2
    start, body = (
        list(cirq.testing.random_circuit(qubits, depth, 0.8, gates, rng).all_operations())
        for depth in (2, 4)
    )
    rolled = join([Segment(start), Segment(body, 9)])
    values, chances = sparse.measured_probabilities(rolled, qubits[:3], qubits[3:], 2**30)
    order = qubits[2::-1] + qubits[3:]
    state = cirq.Circuit(start, body * 9).final_state_vector(qubit_order=order)
    expected = (np.abs(state) ** 2).reshape(8, 4).sum(axis=1)
    np.testing.assert_allclose(np.bincount(values, chances, 8), expected, atol=1e-9)


def test_a_loop_too_long_to_record_runs_gate_by_gate(monkeypatch):
    compiled = qvcompile.compile(random_word(5), iterations=12)
    gates, measured = compiled.rolled[:-1], compiled.measured_qubits
    others = sorted(gates.all_qubits() - set(measured))
    _, replayed = sparse.measured_probabilities(gates, measured, others, 2**30)
    monkeypatch.setattr(sparse, "_MOST_RECORDED_ENTRIES", 100)
    _, direct = sparse.measured_probabilities(gates, measured, others, 2**30)
    np.testing.assert_allclose(direct, replayed, atol=1e-9)


def test_a_state_that_is_not_sparse_falls_back_to_a_full_vector(monkeypatch):
    monkeypatch.setattr(circuits, "_QUICK_WORK", -1)
    monkeypatch.setattr(circuits, "_SPARSE_SLOWNESS", 1)
    monkeypatch.setattr(framed_state, "_MOST_AMPLITUDES", 4)
    compiled = qvcompile.compile(random_word(5), iterations=1)
    assert circuits.row_distribution(compiled).simulator == state_vector.simulator_name()


@pytest.mark.parametrize(
    ("steps", "iterations", "advice"),
    [(40, 1, "28 qubits"), (24, 1, "shorter frame"), (6, 10**15, "fewer iterations")],
)
def test_too_much_is_refused_with_advice(steps, iterations, advice):
    compiled = qvcompile.compile(random_word(steps), iterations=iterations)
    with pytest.raises(LimitError, match=advice):
        circuits.row_distribution(compiled)


@pytest.mark.parametrize("seed", range(15))
def test_reading_many_rows_at_once_agrees_with_read(seed):
    compiled = qvcompile.compile(cases.random_code_case(seed).problem, iterations=1)
    rows = np.random.default_rng(seed).integers(0, 2, (9, len(compiled.measured_qubits)), np.uint8)
    for row, path in zip(rows, compiled.readout.paths(compiled.problem, rows), strict=True):
        assert path == compiled.read(row)
        assert path.cost == pytest.approx(compiled.read(row).cost)


def test_shots_are_seeded_and_follow_the_distribution():
    compiled = qvcompile.compile(random_word(4), iterations=2, omega=0.9)
    first, again, other = (circuits.sample(compiled, 20_000, seed=s).rows for s in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    shares = {path: shots / 20_000 for path, shots in compiled.tally(first).items()}
    cases.assert_same_distribution(shares, cases.circuit_distribution(compiled), 0.015)
