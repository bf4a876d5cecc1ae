"""Each strategy's compiled circuit, and decodes that run those circuits."""

import math

import cases
import cirq
import cirq_google
import frames
import numpy as np
import pytest
import reference
import trellises

import qvcompile
from qvcompile.errors import DoesNotFitError
from qvcompile.simulation.exact import spectrum
from qvcompile.simulation.gates.circuits import path_probabilities
from qvcompile.strategies.catalogue import STRATEGIES, plan_for

pytestmark = pytest.mark.filterwarnings("ignore:This code is catastrophic")

SMALL = [
    lambda seed: cases.random_code_case(seed, most_bits=3),
    lambda seed: trellises.random_hmm_case(seed, most_states=3),
]
CODE = qvcompile.ConvolutionalCode(3, [5, 7])


def distribution(compiled):
    return trellises.keyed(path_probabilities(compiled).probabilities)


@pytest.mark.parametrize("make", [*SMALL, trellises.random_table_case])
@pytest.mark.parametrize("seed", range(4))
def test_loading_keeps_the_ratios_of_all_paths(make, seed):
    case = make(seed)
    prior = plan_for(case.problem, "sampling").prior
    found = distribution(qvcompile.compile_strategy(case.problem, "sampling"))
    for key, cost in case.costs.items():
        expected = math.exp(-prior.preparation.sharpness * cost - prior.floor.log_normaliser)
        assert found.get(key, 0) == pytest.approx(expected, abs=2e-6)


def test_the_counter_example_on_willow():
    problem = qvcompile.CodeProblem(CODE, "000100010001")
    found = distribution(qvcompile.compile_strategy(problem, "sampling", "willow", crossover=0.1))
    assert found.pop(None) > 0.5
    assert max(found, key=found.get) == (1, 0, 1, 0, 1, 0)
    assert found[1, 0, 1, 0, 1, 0] / found[(0,) * 6] == pytest.approx(9, rel=1e-3)


@pytest.mark.parametrize("strategy", ["minimum", "preloaded"])
@pytest.mark.parametrize("make", SMALL)
@pytest.mark.parametrize("seed", [1, 2])
def test_threshold_runs_are_grover_searches(strategy, make, seed):
    case = make(seed)
    threshold = frames.threshold_between(case.costs, seed % 2)
    prepared = distribution(qvcompile.compile_strategy(case.problem, strategy, iterations=0))
    prepared.pop(None, None)
    compiled = qvcompile.compile_strategy(
        case.problem, strategy, threshold=threshold, iterations=1 + seed % 2
    )
    expected = frames.searched(prepared, case.costs, threshold, 1 + seed % 2)
    cases.assert_same_distribution(distribution(compiled), expected, 1e-3)


def test_a_threshold_run_on_willow_by_cirq_alone():
    problem = qvcompile.CodeProblem(CODE, "110110")
    spec = {"constraint_length": [3], "generators": [[5, 7]]}
    costs = reference.code_costs(spec, 3, problem.llr)
    compiled = qvcompile.compile_strategy(problem, "minimum", "willow", threshold=2, iterations=1)
    expected = frames.searched(dict.fromkeys(costs, 1 / 8), costs, 2, 1)
    cases.assert_same_distribution(cases.by_message(cases.circuit_distribution(compiled)), expected)


@pytest.mark.parametrize("preload", [False, True])
@pytest.mark.parametrize("make", [*SMALL, trellises.random_table_case])
@pytest.mark.parametrize("seed", range(3))
def test_the_exact_simulators_match_compiled_phase_runs(preload, make, seed):
    problem, strategy = make(seed).problem, "preloaded" if preload else "detuned"
    options = {"omega": [0.9, -0.4], "reflection_angle": [2.0, math.pi]}
    run = plan_for(problem, strategy, **options).run
    classes = spectrum.phase_spectrum(problem, run.preparation)
    expected = spectrum.class_probabilities(problem, classes, run)
    measured = path_probabilities(qvcompile.compile_strategy(problem, strategy, **options))
    for cost in classes.costs:
        found = sum(
            p for path, p in measured.probabilities.items() if path and abs(path.cost - cost) < 1e-9
        )
        assert found == pytest.approx(expected[abs(classes.costs - cost) < 1e-9].sum(), abs=1e-4)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    "problem",
    [
        frames.hard_frame([5, 7], 3, 0.2, 0),
        frames.soft_frame([5, 7], 2, 1, 0),
        frames.dense_hmm(2, 2, 0),
    ],
)
def test_every_strategy_compiles_for_willow(strategy, problem):
    coarse = (
        {"precision": 0.5, "iterations": 1}
        if strategy in ("minimum", "preloaded", "guided-search")
        else {}
    )
    compiled = qvcompile.compile_strategy(problem, strategy, "willow", **coarse)
    cirq_google.engine.create_device_from_processor_id("willow_pink").validate_circuit(
        compiled.circuit
    )
    assert compiled.problem is problem


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_decodes_from_gates(strategy):
    found = qvcompile.decode(
        qvcompile.CodeProblem(CODE, "1001"), strategy, simulator="gates", seed=0
    )
    assert found.agrees
    assert found.simulator not in ("cost classes", "path space", "trellis sampling")


def test_the_start_of_the_wifi_signal_field_on_willow():
    code = qvcompile.ConvolutionalCode(7, [133, 171])
    word = np.array(code.encode("10110001"))
    word[2] ^= 1
    problem = qvcompile.CodeProblem(code, word)
    found = qvcompile.decode(problem, "adaptive", device="willow", simulator="gates", seed=0)
    assert found.cost == qvcompile.viterbi(problem).cost == 1


def test_a_device_gets_gates_only_where_they_are_quick():
    assert (
        qvcompile.decode(frames.dense_hmm(2, 3, 0), "guided", device="willow").simulator == "qsim"
    )
    assert qvcompile.decode(frames.zero_word(4), device="willow").simulator == "qsim"
    assert qvcompile.decode(frames.zero_word(40), device="willow").simulator == "guided walk"
    with pytest.raises(DoesNotFitError, match="rainbow has 23"):
        qvcompile.decode(frames.zero_word(20), "minimum", device="rainbow", simulator="exact")


def test_noise_voids_the_bound_but_not_the_answer():
    problem = qvcompile.CodeProblem(CODE, "110110")
    for strategy in ("adaptive", "sampling"):
        found = qvcompile.decode(problem, strategy, device="willow", noise=True, seed=0)
        assert (found.agrees, found.failure_bound) == (True, None)
        assert "noise" in found.simulator


def test_any_sampler_takes_the_shots():
    found = qvcompile.decode(frames.zero_word(3), sampler=cirq.Simulator(seed=0))
    assert (found.cost, found.simulator) == (0, "Simulator")
