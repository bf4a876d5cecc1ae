"""The circuits that the benchmark gives to other compilers do the job that ours do."""

import importlib
import itertools
import pathlib

import cirq
import numpy as np
import pytest

import qvcompile

CODE, SIZE = qvcompile.ConvolutionalCode(3, [6, 7]), 6
LLR = np.random.default_rng(0).integers(-3, 4, 2 * SIZE)
PROBLEM = qvcompile.CodeProblem(CODE, llr=LLR / 2)
WORDS = np.array([CODE.encode(bits) for bits in itertools.product((0, 1), repeat=SIZE)])
COSTS = ((LLR < 0) != WORDS) @ np.abs(LLR) / 2


@pytest.fixture
def circuits(monkeypatch):
    monkeypatch.syspath_prepend(pathlib.Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module("peer_circuits")


def assert_amplifies(circuits, oracle, phases):
    state = np.full(2**SIZE, 2 ** (-SIZE / 2))
    for _ in range(2):
        state = 2 * (phases * state).mean() - phases * state
    for gates in circuits.amplified(oracle, SIZE, 2):
        found = circuits.as_cirq(gates, SIZE)[:-1].final_state_vector().reshape(2**SIZE, -1)
        cirq.testing.assert_allclose_up_to_global_phase(found[:, 0], state, atol=1e-7)


def test_the_phase_oracle(circuits):
    assert_amplifies(circuits, circuits.phase_oracle(PROBLEM, 0.4), np.exp(0.4j * COSTS))


def test_the_threshold_oracle(circuits):
    threshold = np.sort(COSTS)[5]
    oracle = circuits.threshold_oracle(PROBLEM, threshold, 0.5)
    assert_amplifies(circuits, oracle, np.where(threshold > COSTS, -1, 1))


def test_guided_loading(circuits):
    code = qvcompile.ConvolutionalCode(4, [17, 13])
    words = np.array([code.encode(bits) for bits in itertools.product((0, 1), repeat=SIZE)])
    wrong, sizes = (words != (LLR < 0)).reshape(-1, SIZE, 2), np.abs(LLR).reshape(SIZE, 2) / 2
    # A step's other branch has both outputs the other way.
    taken, other = (np.exp(-0.8 * (errors * sizes).sum(axis=2)) for errors in (wrong, ~wrong))
    gates = circuits.guided_loading(qvcompile.CodeProblem(code, llr=LLR / 2), 0.8)
    found = circuits.as_cirq(gates, SIZE)[:-1].final_state_vector()
    np.testing.assert_allclose(abs(found) ** 2, (taken / (taken + other)).prod(axis=1), atol=1e-7)


def test_a_logical_circuit_keeps_its_state(circuits):
    compiled = qvcompile.compile(PROBLEM, iterations=1, effort=0)
    copy = circuits.as_cirq(circuits.logical_circuit(compiled), SIZE)
    states = (circuit[:-1].final_state_vector() for circuit in (copy, compiled.circuit))
    cirq.testing.assert_allclose_up_to_global_phase(*states, atol=1e-7)


def test_the_peers_are_compared_on_both_inputs(circuits, capsys):
    peers = importlib.import_module("peers")

    class Counter:
        """Stands for compilers that change nothing."""

        inputs = peers.INPUTS

        def best(self, peer, forms, *device):
            count = min(sum(len(gate.qubits) == 2 for gate in gates) for gates in forms)
            return peers.Result(count, count)

    case = peers.Case("15,17", qvcompile.ConvolutionalCode(4, [15, 17]), 6, 1)
    for entry in (case.entry(case.cells), peers.guided_entry(case)):
        ours, logical = (each.counts.two_qubit_gates for each in (entry.ours, entry.unplaced))
        tables = peers.compare("", [], [entry], Counter())
        assert tables["textbook"][0][-2] < tables["logical"][0][-2] == ours / logical
    assert capsys.readouterr().out.count("given qvcompile's all-to-all circuit") == 2


def test_each_published_comparison_has_both_inputs():
    page = (pathlib.Path(__file__).parents[1] / "docs/benchmarks.md").read_text(encoding="utf-8")
    headers = [line for line in page.splitlines() if line.startswith("|") and "Cirq |" in line]
    tables = [line for line in headers if "qvcompile" in line]
    assert len(tables) >= 4
    assert all("| Given |" in line for line in tables)
