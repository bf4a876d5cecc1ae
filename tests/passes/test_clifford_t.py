"""Clifford+T circuits: their gates, their distributions, their cheap angles and their exports."""

import dataclasses
import math
import sys

import cirq
import commands
import frames
import numpy as np
import pytest
import pyzx
import qiskit.qasm2
import reference
import trellises
from cases import by_message, circuit_distribution, random_code_case

import qvcompile
from qvcompile import QVCompileError
from qvcompile.errors import LimitError, VerificationError
from qvcompile.ir import operations as ops
from qvcompile.passes import synthesize_rotations
from qvcompile.passes.assemble import assemble
from qvcompile.passes.clifford_t import words
from qvcompile.simulation.exact.cheap_paths import CheapPaths
from qvcompile.simulation.exact.rounds_backend import RoundsBackend
from qvcompile.simulation.gates.circuits import path_probabilities
from qvcompile.strategies.catalogue import STRATEGIES

CLIFFORD_T = {"gateset": "clifford-t"}
SIGNAL = qvcompile.load(commands.EXAMPLES / "signal.toml")
HARD = qvcompile.CodeProblem("6,7", "11011000")
SOFT = frames.soft_frame([15, 17], 3, 0.8, seed=1)
HMM = trellises.sparse_hmm_case(3, 2, 3).problem
LETTERS = {"H": cirq.H, "S": cirq.S, "s": cirq.S**-1, "T": cirq.T}


def distance(found, expected):
    return sum(abs(found.get(key, 0) - expected.get(key, 0)) for key in {*found, *expected}) / 2


def chance_of_one(*parts):
    state = np.array([1, 0j])
    for part in parts:
        for gate in [part] if isinstance(part, cirq.Gate) else map(LETTERS.get, part):
            state = cirq.unitary(gate) @ state
    return abs(state[1]) ** 2


def test_words_give_the_chances_that_are_claimed_for_them():
    for wanted in np.random.default_rng(0).beta(0.4, 0.4, (20, 2)):
        chances = words.cheap_pair(wanted)
        before, after = words.pair_for(chances)
        assert [chance_of_one(before, g, after) for g in (cirq.I, cirq.X)] == pytest.approx(chances)
        assert (before + after).count("T") <= 8 and abs(chances - wanted).max() < 0.1
        (chance,) = words.cheap_rows(wanted[:1])
        word, flips = words.row_for(chance)
        drawn = chance_of_one(words.undone(word), cirq.Z, word, cirq.X**flips)
        assert drawn == pytest.approx(chance) and 0 < chance < 1 and abs(chance - wanted[0]) < 0.15
        assert chance_of_one(words.undone(word), word) == pytest.approx(0)


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_run_is_within_the_budget_of_an_independent_model(seed):
    case = random_code_case(seed, most_bits=4)
    compiled = qvcompile.compile(
        case.problem, iterations=3, omega=0.7, reflection_angle=2.0, error_budget=1e-4, **CLIFFORD_T
    )
    expected = reference.distribution(case.costs, [0.7] * 3, [2.0] * 3)
    assert distance(by_message(circuit_distribution(compiled)), expected) < 1e-4
    gates = [op.gate for op in compiled.circuit[:-1].all_operations()]
    others = [gate for gate in gates if not cirq.has_stabilizer_effect(gate)]
    assert set(others) <= {cirq.T, cirq.T**-1} and compiled.counts.t_gates == len(others) > 0
    assert len(compiled.rolled) < len(compiled.circuit) / 2


@pytest.mark.parametrize("problem", [HARD, SOFT, HMM], ids=["hard", "soft", "hmm"])
def test_every_strategy_compiles_and_verifies(problem):
    for name, strategy in STRATEGIES.items():
        options = {"iterations": 1} if "iterations" in strategy.options else {}
        compiled = qvcompile.compile_strategy(problem, name, **options, **CLIFFORD_T)
        assert compiled.counts.t_gates > 0 and qvcompile.verify(compiled)


def test_adders_mark_the_paths_below_the_threshold():
    compiled = qvcompile.compile_strategy(HARD, "minimum", threshold=3, iterations=2, **CLIFFORD_T)
    costs = reference.code_costs({"constraint_length": [3], "generators": [[6, 7]]}, 4, HARD.llr)
    expected = frames.searched(dict.fromkeys(costs, 1 / 16), costs, 3, 2)
    assert distance(by_message(path_probabilities(compiled).probabilities), expected) < 1e-6


@pytest.mark.parametrize(
    "problem",
    [
        HARD,
        SOFT,
        HMM,
        frames.dense_hmm(3, 3, seed=2),
        frames.hard_frame([13, 15, 17], 4, 0.15, seed=3),
        *(random_code_case(seed, most_bits=5).problem for seed in range(3, 9)),
    ],
)
def test_the_floor_and_the_exact_simulator_use_the_circuits_own_probabilities(problem):
    compiled = qvcompile.compile_strategy(problem, "guided", **CLIFFORD_T)
    chances, prior = path_probabilities(compiled).probabilities, compiled.plan.prior
    sharpness, paths = prior.preparation.sharpness, CheapPaths(problem, np.random.default_rng(0))
    assert None not in chances
    for path, chance in chances.items():
        assert math.exp(prior.floor.log_chance(path.cost + 1e-9, False, sharpness)) < chance * 1.001
    for threshold in sorted({path.cost + 1e-6 for path in chances})[:4]:
        below = paths.below(threshold, sharpness)
        total = sum(chance for path, chance in chances.items() if path.cost < threshold)
        assert math.exp(below.log_chance) == pytest.approx(total, rel=1e-3)
        assert below.path.cost < threshold


def test_rounds_are_simulated_on_the_cheap_loading_and_local_ones_keep_exact_angles():
    options = {"omega": 0.5, "reflection_angle": -2.0, **CLIFFORD_T}
    compiled = qvcompile.compile_strategy(HMM, "guided-phase", **options)
    backend = RoundsBackend(HMM, compiled.plan.run, np.random.default_rng(0), CheapPaths)
    shots = backend.sample(compiled.plan.run, 40_000)
    found = {path.states: times / 40_000 for path, times in shots.items()}
    exact = path_probabilities(compiled).probabilities
    assert distance(found, {path and path.states: p for path, p in exact.items()}) < 0.015
    local = qvcompile.compile_strategy(HARD, "guided-phase", reflection="local", **options)
    plain = qvcompile.compile_strategy(
        HARD, "guided-phase", reflection="local", **options | {"gateset": "cz"}
    )
    assert distance(*(path_probabilities(c).probabilities for c in (local, plain))) < 0.005


def test_the_signal_field_loads_in_few_t_gates_with_no_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygridsynth.gridsynth", None)
    compiled = qvcompile.compile_strategy(SIGNAL, "guided", **CLIFFORD_T)
    chances = np.abs(cirq.final_state_vector(compiled.circuit[:-1])) ** 2
    best = "".join(map(str, qvcompile.viterbi(SIGNAL).message))
    assert compiled.counts.t_gates <= 8 * 18 and chances[int(best, 2)] > 0.12
    synthesize_rotations._gridsynth.cache_clear()
    # Erasures leave a draw with few angles. Synthesising them would break the floor.
    erased = qvcompile.CodeProblem("7,5,6", llr=[0, 0, 0, 3, 0, 3, 0, 0, 0, -3, -3, 3])
    assert not qvcompile.compile_strategy(erased, "guided", **CLIFFORD_T).lowered.is_approximate
    with pytest.raises(QVCompileError, match=r'pip install "\.\[clifford-t\]"'):
        qvcompile.compile(HARD, omega=0.3, **CLIFFORD_T)


def test_a_decode_finds_the_signal_fields_best_path():
    decoding = qvcompile.decode(SIGNAL, "guided-search", seed=0, **CLIFFORD_T)
    assert decoding.agrees and decoding.failure_bound and decoding.shots < 100


@pytest.mark.parametrize("label", ["preparation", "oracle", "phase on zero"])
def test_probes_catch_a_wrong_gate_in_a_wide_circuit(label):
    problem = frames.hard_frame([15, 17], 8, 0.1, seed=4)
    compiled = qvcompile.compile_strategy(problem, "guided-search", iterations=1, **CLIFFORD_T)
    assert "followed" in qvcompile.verify(compiled)

    def without_a_t_gate(piece):
        if isinstance(piece, ops.Gates) and piece.label == label:
            gates = list(piece.operations)
            places = [place for place, gate in enumerate(gates) if gate.gate == cirq.T]
            del gates[places[len(places) // 2]]
            return [ops.Gates(label, tuple(gates))]
        return None

    program = compiled.lowered.program.rewritten(without_a_t_gate)
    wrong = assemble(compiled.lowered.replace(program=program))
    for edited in ({"rolled": wrong.circuit}, {"rolled": wrong.circuit, "lowered": wrong}):
        with pytest.raises(VerificationError):
            qvcompile.verify(dataclasses.replace(compiled, **edited))


def test_the_estimate_prices_the_compiled_circuit():
    problem = frames.soft_frame([15, 17], 6, 0.8, seed=5)
    options = {"iterations": 2, "omega": 0.3}
    # An estimate gives its rotations a third of its budget.
    compiled = qvcompile.compile(problem, error_budget=1e-3, **options, **CLIFFORD_T)
    report = qvcompile.estimate(
        problem, levels="logical", synthesis="gridsynth", error_budget=3e-3, **options
    )
    logical = report.rows[0]["run"]["logical"]
    # A unitary circuit undoes each AND with four more T gates.
    assert compiled.counts.t_gates - 8 * logical["toffoli"] == pytest.approx(logical["t"], rel=0.05)
    assert "gridsynth synthesis" in report.render("latex") and "1403.2975" in report.render("latex")


def test_estimates_take_cheap_angles_where_a_decode_is_cheaper():
    def row(problem, **options):
        options |= {"strategy": "guided-search", "levels": "logical"}
        return qvcompile.estimate(problem, **options).rows[0]

    cheap, arbitrary = row(SIGNAL), row(SIGNAL, phasing="synthesis")
    assert cheap["iteration"]["logical"]["t_equivalent"] <= 600
    decodes = [each["decode"]["logical"] for each in (cheap, arbitrary)]
    assert [decode["angles"] for decode in decodes] == ["cheap", "arbitrary"]
    assert 2 * decodes[0]["t_equivalent"] <= decodes[1]["t_equivalent"]
    assert decodes[0]["iterations"] > decodes[1]["iterations"] == cheap["decode"]["iterations"]
    compiled = qvcompile.compile_strategy(SIGNAL, "guided-search", iterations=1, **CLIFFORD_T)
    logical = row(SIGNAL, iterations=1)["run"]["logical"]
    assert (compiled.counts.t_gates, compiled.counts.qubits) == (
        logical["t"] + 8 * logical["toffoli"],
        logical["qubits"],
    )


def test_exports_load_elsewhere_and_reopen(tmp_path):
    qasm, stored = tmp_path / "run.qasm", tmp_path / "run.qvc"
    summary = commands.document(
        *("compile", "--code", "6,7", "--received", "110110", "--gateset", "clifford-t"),
        *("--error-budget", "0.001", "--omega", "0.6", "-o", qasm, "-o", stored),
    )
    circuit = qiskit.qasm2.load(qasm)
    gates = circuit.count_ops()
    assert gates["t"] + gates["tdg"] == pyzx.Circuit.load(str(qasm)).tcount() == summary["t_gates"]
    reopened = qvcompile.load_program(stored)
    assert (reopened.counts.t_gates, reopened.target.error_budget) == (summary["t_gates"], 0.001)
    state = qiskit.quantum_info.Statevector(circuit.remove_final_measurements(inplace=False))
    found = {reopened.read(row[::-1]): p for row, p in state.probabilities_dict([0, 1, 2]).items()}
    assert distance(found, path_probabilities(reopened).probabilities) < 1e-4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"device": "willow", **CLIFFORD_T}, "takes no device"),
        ({"error_budget": 0.1}, "needs the gateset"),
        ({"error_budget": 0, **CLIFFORD_T}, "between 0 and 1"),
        ({"error_budget": math.nan, **CLIFFORD_T}, "between 0 and 1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(QVCompileError, match=message):
        qvcompile.compile(HARD, **options)


def test_no_stop_is_proven_by_circuits_with_synthesised_rotations():
    options = {"crossover": 0.002, "simulator": "gates", "seed": 0, **CLIFFORD_T}
    problem = qvcompile.CodeProblem("6,7", "110110")
    assert qvcompile.decode(problem, "guided", **options).failure_bound
    assert qvcompile.decode(problem, "guided", encoding="state", **options).failure_bound is None


def test_an_estimate_counts_the_circuit_that_its_error_budget_gives():
    options = {"iterations": 1, "omega": 0.3, "error_budget": 1e-6, **CLIFFORD_T}
    report = qvcompile.estimate(HARD, levels="device", **options)
    counts = qvcompile.compile(HARD, **options).counts
    assert report.rows[0]["run"]["device"]["single_qubit_gates"] == counts.single_qubit_gates
    assert f"{counts.two_qubit_gates} two-qubit Clifford gates" in report.render("markdown")


def test_limits_noise_and_templates_are_refused():
    with pytest.raises(LimitError, match="different angles"):
        qvcompile.compile(frames.dense_hmm(32, 3, seed=0), iterations=1, omega=0.3, **CLIFFORD_T)
    with pytest.raises(QVCompileError, match="has no noise"):
        qvcompile.decode(HARD, noise=True, **CLIFFORD_T)
    with pytest.raises(LimitError, match="bits of precision"):
        qvcompile.compile(HARD, iterations=2**200, omega=0.3, **CLIFFORD_T)
    with pytest.raises(QVCompileError, match="no template"):
        qvcompile.compile_template(HARD, **CLIFFORD_T)
