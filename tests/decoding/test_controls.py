"""The controls that a decode reports, against samplers that are written out here."""

import itertools
import math

import frames
import numpy as np
import pytest
import reference
import samplers
from commands import EXAMPLES, document, run

import qvcompile
from qvcompile.decoding.controls import log_chances

GATE_FREE_CAUTION = "The gate-free control does as well"
SPECS = [
    {"constraint_length": [4], "generators": [[15, 13]]},
    {"constraint_length": [3], "generators": [[7, 6, 5]], "termination": "terminated"},
    {"constraint_length": [3], "generators": [[7, 5]], "feedback": [7], "initial_state": 2},
    {"constraint_length": [3], "generators": [[7, 6]], "termination": "tail-biting"},
    {"constraint_length": [3], "generators": [[7, 6]], "initial_state": "unknown"},
    {"constraint_length": [3], "generators": [[7, 6]], "puncture": [1, 1, 1, 0], "invert": [0, 1]},
    {"constraint_length": [2, 2], "generators": [[3, 1, 3], [1, 2, 2]]},
]


def soft_problem(spec, seed):
    code = qvcompile.ConvolutionalCode(**spec)
    llr = np.random.default_rng(seed).normal(0, 2, len(code.encode([0] * 4)))
    return qvcompile.CodeProblem(code, llr=llr), llr


def test_the_signal_field_has_the_controls_of_the_manual():
    found = document("decode", EXAMPLES / "signal.toml", "--strategy", "guided")
    assert found["controls"] == {
        "coins": 2**18,
        "gate_free": pytest.approx(1 / (0.05 * 0.95**17)),
        "noiseless": pytest.approx(1 / 0.23918, rel=1e-4),
    }


@pytest.mark.parametrize("spec", SPECS)
def test_each_control_is_a_distribution_and_noiseless_is_guided_loading(spec):
    problem, llr = soft_problem(spec, 1)
    expected = reference.guided(reference.code_paths(spec, 4, llr), 0.7)
    chances = {
        (start, message): log_chances(problem, problem.path(message, start), sharpness=0.7)
        for start, message in expected
    }
    assert {key: math.exp(c["noiseless"]) for key, c in chances.items()} == pytest.approx(expected)
    for name in ("coins", "gate_free"):
        assert sum(math.exp(c[name]) for c in chances.values()) == pytest.approx(1)


@pytest.mark.parametrize("spec", SPECS[:3])
def test_the_gate_free_control_copies_one_stream_and_flips_its_bits(spec):
    (problem, llr), streams = soft_problem(spec, 2), len(spec["generators"][0])
    ones = 1 / (1 + np.exp(llr))
    for message in itertools.product([0, 1], repeat=4):
        by_bit = np.where(reference.encode(spec, list(message)), ones, 1 - ones)
        expected = by_bit.reshape(-1, streams)[:4].prod(axis=0).mean()
        found = log_chances(problem, problem.path(message))["gate_free"]
        assert math.exp(found) == pytest.approx(expected)


def test_a_model_draws_each_step_alone():
    start, emission = np.array([0.6, 0.4]), np.array([[0.9, 0.1], [0.3, 0.7]])
    model = qvcompile.HMM(start, [[0.8, 0.2], [0.2, 0.8]], emission)
    found = qvcompile.decode(qvcompile.HMMProblem(model, [0, 1, 0, 0]), "guided", seed=0)
    scores = emission[:, [0, 1, 0, 0]].T * [start, *[[1, 1]] * 3]
    chance = (scores[range(4), found.states] / scores.sum(axis=1)).prod()
    assert (found.controls["coins"], found.controls["gate_free"]) == pytest.approx((16, 1 / chance))
    weather = qvcompile.decode(qvcompile.load(EXAMPLES / "weather.toml"), seed=0)
    assert weather.controls["noiseless"] == pytest.approx(1 / 0.49252, rel=1e-4)


def test_a_models_windows_draw_states_as_its_whole_frame_does():
    # With even transitions the steps are independent, so drawing each alone is guided loading.
    model = qvcompile.HMM([0.5, 0.5], [[0.5, 0.5]] * 2, [[0.9, 0.1], [0.1, 0.9]])
    problem = qvcompile.HMMProblem(model, [0, 1, 1, 0, 1, 0])
    controls = qvcompile.decode(problem, "guided", window=4, stride=1, seed=0).controls
    assert (controls["gate_free"], controls["noiseless"]) == pytest.approx([3 / 0.9**4] * 2)


def test_windows_add_up_and_the_channel_counts():
    problem = frames.hard_frame([15, 13], 20, 0, 0)
    found = qvcompile.decode(problem, "guided", window=8, stride=4, crossover=0.1, seed=0)
    assert found.controls["coins"] == 4 * 2**8
    assert found.controls["gate_free"] == pytest.approx(4 / 0.9**8)
    assert qvcompile.decode(problem, "classical", window=8).controls is None


def test_a_frame_too_long_for_floats_has_controls():
    found = document("decode", "--code", "7,5", "--steps", 1100, "--strategy", "guided")
    assert math.log2(found["controls"]["coins"]) == pytest.approx(1100)


def test_the_command_says_when_two_qubit_gates_were_not_needed():
    signal = ("decode", EXAMPLES / "signal.toml", "--strategy", "guided", "--shots")
    assert GATE_FREE_CAUTION in run(*signal, 100).stdout
    few = run(*signal, 30).stdout
    assert GATE_FREE_CAUTION not in few and "Gate-free control" in few and "262,144" in few
    noisy = run(*signal, 100, "--device", "willow", "--noise").stdout
    assert GATE_FREE_CAUTION not in noisy and "more often than the gate-free control" in noisy
    assert "Gate-free" in run("decode", EXAMPLES / "frames.toml").stdout


def test_the_circuits_own_rate_is_measured():
    problem, options = frames.hard_frame([15, 13], 8, 0, 0), {"shots": 2000, "seed": 0}
    found = qvcompile.decode(problem, simulator="gates", sharpness=1.0, **options)
    assert found.shots_per_hit == pytest.approx(found.controls["noiseless"], rel=0.1)
    assert qvcompile.decode(problem, sampler=samplers.Coins(), **options).shots_per_hit > 100


def test_a_failure_bound_names_the_precision_that_it_holds_to():
    word = ("decode", "--code", "5,7", "--llr", "2,2,2,2,1.00001,-1", "--strategy", "minimum")
    assert "0.001, on missing a path that is cheaper by more than" in run(*word).stdout


@pytest.mark.parametrize("simulator", ["exact", "gates"])
def test_a_threshold_search_counts_its_heralded_shots(simulator):
    problem = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(2, [3, 2]), "0111")
    options = {"simulator": simulator, "failure_rate": 1e-12, "seed": 0}
    found = qvcompile.decode(problem, "preloaded", **options)
    # Nearly all shots come after the best path is known, when the iterations change nothing.
    plain = qvcompile.decode(problem, "sampling", shots=5000, seed=0)
    assert found.discarded / found.shots == pytest.approx(plain.discarded / 5000, abs=0.12)
    assert plain.discarded > 2000
