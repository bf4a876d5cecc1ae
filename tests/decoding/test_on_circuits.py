"""Each strategy's compiled circuit, and decodes that run those circuits."""

import contextlib
import math

import cases
import cirq
import cirq_google
import frames
import numpy as np
import pytest
import reference
import samplers
import trellises

import qvcompile
from qvcompile.decoding.circuit_backend import CircuitBackend
from qvcompile.decoding.hardware import Hardware
from qvcompile.errors import DoesNotFitError
from qvcompile.simulation.exact import spectrum
from qvcompile.simulation.gates import circuits
from qvcompile.simulation.gates.circuits import path_probabilities
from qvcompile.strategies.catalogue import STRATEGIES, plan_for
from qvcompile.strategies.parts.shot_log import NoPathError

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


def coins_for_gates(monkeypatch):
    """From here on, every simulator of gates flips coins."""

    def flipped(compiled, shots, *_, **__):
        return (
            samplers.Coins(shots).run(compiled.circuit, repetitions=shots).measurements["path"] * 1
        )

    def drawn(distribution, shots, rng):
        return rng.integers(0, 2, (shots, distribution.rows.shape[1]), np.uint8)

    monkeypatch.setattr(circuits, "noisy_rows", lambda *given: (flipped(*given), "coins"))
    monkeypatch.setattr(circuits.RowDistribution, "draw", drawn)


def decodes(problem, strategy, seeds, **options):
    """Counts the decodes that find the one best path, having spent too little for luck."""
    hits = 0
    for seed in seeds:
        with contextlib.suppress(NoPathError):
            found = qvcompile.decode(problem, strategy, seed=seed, **options)
            hits += found.agrees and found.guessing < 0.6
    return hits


@pytest.mark.parametrize(
    ("strategy", "steps", "options"),
    [
        ("adaptive", 8, {"shots": 2}),
        ("detuned", 9, {"shots": 3, "omega": 0.349, "iterations": 19}),
        ("sampling", 6, {"shots": 3}),
        ("guided", 14, {}),
        ("guided-search", 7, {"failure_rate": 0.5}),
    ],
)
def test_strategies_decode_from_gates_and_not_from_coins(strategy, steps, options, monkeypatch):
    problem, seeds = frames.hard_frame([7, 5], steps, 0, 1), range(5)
    options |= {"simulator": "gates", "effort": 0}
    assert decodes(problem, strategy, seeds, **options) >= 4
    coins_for_gates(monkeypatch)
    assert decodes(problem, strategy, seeds[: 5 if "shots" in options else 3], **options) <= 2


@pytest.mark.parametrize("strategy", ["minimum", "preloaded"])
def test_threshold_shots_from_gates_find_a_marked_path_and_coins_do_not(strategy, monkeypatch):
    """At any size that gates can run, a whole search spends enough for luck to do as well."""
    problem = frames.hard_frame([7, 5], 4, 0, 1)
    run = plan_for(
        problem, strategy, threshold=1, iterations=3 if strategy == "minimum" else 1, crossover=0.35
    ).run
    backend = CircuitBackend(problem, Hardware(simulator="gates"), np.random.default_rng(0))
    assert sum(any(backend.search([run])) for _ in range(30)) > 20
    coins_for_gates(monkeypatch)
    assert sum(any(backend.search([run])) for _ in range(30)) < 10


def test_a_device_gets_gates_only_where_they_are_quick():
    assert (
        qvcompile.decode(frames.dense_hmm(2, 3, 0), "guided", device="willow").simulator == "qsim"
    )
    assert qvcompile.decode(frames.zero_word(4), device="willow").simulator == "qsim"
    assert qvcompile.decode(frames.zero_word(40), device="willow").simulator == "guided walk"
    with pytest.raises(DoesNotFitError, match="rainbow has 23"):
        qvcompile.decode(frames.zero_word(20), "minimum", device="rainbow", simulator="exact")


def test_the_signal_field_decodes_from_noisy_shots_and_not_from_coins(monkeypatch):
    problem = qvcompile.CodeProblem("wifi", "110000011010000100001010001111100111000000000000")
    found = qvcompile.decode(problem, device="willow", noise=True, seed=0)
    assert problem.label(found.path) == "101100010011000000"
    assert (found.strategy, found.failure_bound, found.runnable) == ("guided", None, True)
    assert "noise model of willow" in found.simulator
    assert found.guessing == pytest.approx(1 - (1 - 2**-18) ** found.shots) and found.shots < 500
    coins_for_gates(monkeypatch)
    assert not qvcompile.decode(problem, device="willow", noise=True, seed=0).agrees


def test_an_amplified_run_survives_noise_and_coins_do_not(monkeypatch):
    problem = frames.hard_frame([7, 5], 5, 0, 1)
    options = {"device": "willow", "noise": True, "omega": 0.6, "iterations": 3, "shots": 40}
    found = qvcompile.decode(problem, seed=0, **options)
    assert (found.mode, found.failure_bound) == (found.classical, None)
    coins_for_gates(monkeypatch)
    assert qvcompile.decode(problem, seed=0, **options).mode != found.classical


def test_any_sampler_takes_the_shots():
    problem = frames.hard_frame([15, 13], 18, 0, 2)
    found = qvcompile.decode(problem, sampler=cirq.Simulator(seed=0), shots=20)
    assert (found.cost, found.simulator, found.jobs, found.runnable) == (0, "Simulator", 1, None)
    assert not qvcompile.decode(problem, sampler=samplers.Coins(), shots=20).agrees
