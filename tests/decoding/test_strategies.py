"""Each strategy finds a best path, says what it spent, and keeps its promises."""

import math

import cases
import frames
import numpy as np
import pytest
import trellises
import vectors

import qvcompile
from qvcompile.errors import LimitError, QVCompileWarning
from qvcompile.strategies.parts import budgets

pytestmark = pytest.mark.filterwarnings("ignore:This code is catastrophic")

BOUNDED = ["sampling", "preloaded", "minimum", "guided", "guided-search"]
QUANTUM = ["adaptive", "detuned", *BOUNDED]
MAKERS = [cases.random_code_case, trellises.random_hmm_case, trellises.random_table_case]
CODE = qvcompile.ConvolutionalCode(3, [5, 7])


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("strategy", [None, "classical", *QUANTUM])
def test_any_kind_of_problem(strategy, make):
    misses = 0
    for seed in range(20):
        case = make(seed)
        found = qvcompile.decode(case.problem, strategy, seed=seed)
        assert found.cost == pytest.approx(case.costs[found.message or found.states])
        is_best = found.cost < min(case.costs.values()) + 1e-10
        assert found.agrees == is_best
        misses += not is_best
    assert misses <= (2 if strategy in ("adaptive", "detuned") else 0)


@pytest.mark.parametrize("generators", [[5, 7], [171, 133]])
@pytest.mark.parametrize("strategy", ["adaptive", "minimum"])
def test_frames_of_12_steps(strategy, generators):
    problems = [frames.hard_frame(generators, 12, 0.05, seed) for seed in range(40)]
    assert all(qvcompile.decode(p, strategy, seed=i).agrees for i, p in enumerate(problems))


def test_minimum_takes_about_root_l_oracle_calls_and_its_budget_says_so():
    for steps in (16, 32, 48):
        problems = [frames.hard_frame([171, 133], steps, 0.12, seed) for seed in range(8)]
        found = [qvcompile.decode(p, "minimum", seed=i) for i, p in enumerate(problems)]
        assert all(each.agrees for each in found)
        calls = np.mean([each.oracle_calls for each in found])
        assert calls == pytest.approx(
            budgets.search_budget(-math.log(2**steps)).oracle_calls, rel=0.3
        )


@pytest.mark.parametrize("strategy", BOUNDED)
def test_a_loose_failure_rate_is_still_met_and_costs_less(strategy):
    problem = frames.dense_hmm(2, 5, 3)
    loose = [qvcompile.decode(problem, strategy, failure_rate=0.4, seed=i) for i in range(200)]
    assert sum(not found.agrees for found in loose) <= 0.4 * 200
    assert {found.failure_bound for found in loose} == {0.4}
    strict = qvcompile.decode(problem, strategy, failure_rate=1e-9, seed=0)
    assert strict.shots > 3 * np.mean([found.shots for found in loose])


def test_sampling_is_not_misled_by_uneven_row_sums():
    problem = qvcompile.CodeProblem(CODE, "000100010001")
    found = qvcompile.decode(problem, "sampling", crossover=0.1, seed=0)
    assert (found.message, found.cost) == ((1, 0, 1, 0, 1, 0), 2)
    assert 0 < found.discarded < found.shots
    assert found.oracle_calls == 0
    many = qvcompile.decode(problem, "sampling", crossover=0.1, shots=50_000, seed=0)
    assert many.mode == found.path
    assert (many.shots, many.failure_bound) == (50_000, None)


def test_preloading_spares_oracle_calls():
    problem = frames.hard_frame([171, 133], 32, 0.05, 2)
    loaded, plain = (qvcompile.decode(problem, name, seed=0) for name in ("preloaded", "minimum"))
    assert loaded.agrees
    assert 10 * loaded.oracle_calls < plain.oracle_calls


@pytest.mark.parametrize("angle", [2.2, 4.0])
@pytest.mark.parametrize("strategy", ["adaptive", "detuned"])
def test_other_reflection_angles(strategy, angle):
    for seed in range(10):
        problem = frames.hard_frame([5, 7], 10, 0.05, seed)
        assert qvcompile.decode(problem, strategy, reflection_angle=angle, seed=seed).agrees


@pytest.mark.parametrize("strategy", [None, "preloaded"])
def test_a_given_run_is_repeated_as_it_is(strategy):
    found = qvcompile.decode(
        frames.zero_word(4), strategy, omega=0.68, iterations=3, shots=200, seed=0
    )
    assert (found.shots, found.oracle_calls, found.cost) == (200, 600, 0)


def test_adaptive_starts_with_the_most_probable_error_class():
    word = np.array(CODE.encode([1, 0, 1, 1] * 3)) ^ np.isin(np.arange(24), [2, 11, 18])
    problem, seen = qvcompile.CodeProblem(CODE, word), []
    first = qvcompile.compile_strategy(problem, "adaptive", crossover=0.13).schedule
    assert first.omega == pytest.approx([math.pi / (12 - 3)])
    found = qvcompile.decode(
        problem, "adaptive", crossover=0.13, progress=lambda *a: seen.append(a)
    )
    assert seen[-1] == (found.shots, found.oracle_calls)


@pytest.mark.parametrize("strategy", ["preloaded", "minimum"])
def test_long_frames_with_real_costs(strategy):
    for problem in (frames.soft_frame([171, 133], 60, 0.8, 0), frames.dense_hmm(3, 80, 0)):
        found = qvcompile.decode(problem, strategy, seed=0)
        assert found.agrees
        assert "modelled" in found.simulator


def test_the_stated_precision_holds():
    errors = []
    for seed in range(30):
        found = qvcompile.decode(frames.dense_hmm(3, 5, seed), precision=6, seed=seed)
        errors.append(found.cost - found.classical.cost)
        assert errors[-1] <= found.precision <= 6
    assert max(errors) > 0
    assert qvcompile.decode(frames.hard_frame([5, 7], 20, 0.1, 0)).precision == 0


@pytest.mark.parametrize("scale", [1e-9, 1e4])
@pytest.mark.parametrize("certain", [1.0, 1e30])
def test_llrs_of_any_size(scale, certain):
    llr = frames.soft_frame([5, 7], 8, 1, 4).llr * scale
    llr[0] *= certain
    found = qvcompile.decode(qvcompile.CodeProblem(CODE, llr=llr), "minimum", seed=0)
    assert found.agrees or found.cost - found.classical.cost <= found.precision


@pytest.mark.parametrize("strategy", QUANTUM)
def test_degenerate_problems(strategy):
    lone = qvcompile.HMMProblem(qvcompile.HMM([1, 0], [[0, 1], [1, 0]], [[1], [1]]), [0, 0, 0])
    for problem in (lone, qvcompile.CodeProblem(CODE, "????"), qvcompile.CodeProblem(CODE, "10")):
        assert qvcompile.decode(problem, strategy, seed=0).agrees


@pytest.mark.parametrize("strategy", QUANTUM)
def test_a_seed_fixes_the_decode(strategy):
    problem = frames.hard_frame([5, 7], 10, 0.2, 0)
    assert qvcompile.decode(problem, strategy, seed=7) == qvcompile.decode(
        problem, strategy, seed=7
    )


def test_the_default_is_proven_and_takes_the_fewest_calls():
    problems = (frames.zero_word(6), frames.zero_word(60), frames.dense_hmm(2, 40, 0))
    found = [qvcompile.decode(problem, seed=0) for problem in problems]
    assert [f.strategy for f in found] == ["guided", "guided-search", "guided-search"]
    assert all(f.failure_bound == 0.001 and f.agrees for f in found)
    assert qvcompile.decode(problems[0], crossover=0).cost == 0


def test_the_default_keeps_its_failure_rate_on_a_punctured_word():
    problem = qvcompile.CodeProblem("ccsds-7/8", "00110000", steps=7)
    assert all(qvcompile.decode(problem, seed=seed).agrees for seed in range(100))


def test_the_default_passes_over_a_search_that_the_device_cannot_hold():
    problem = frames.hard_frame([171, 133], 22, 0.05, 1)
    assert qvcompile.decode(problem, crossover=0.1).strategy == "guided-search"
    assert qvcompile.decode(problem, crossover=0.1, device="rainbow").strategy == "guided"


def test_the_phase_oracle_is_not_trusted_with_long_frames():
    with pytest.warns(QVCompileWarning, match="'minimum'"):
        qvcompile.decode(frames.zero_word(26), "adaptive", seed=0)
    for problem in (frames.zero_word(64), frames.dense_hmm(2, 20, 0)):
        with pytest.raises(LimitError, match="'minimum'"):
            qvcompile.decode(problem, "adaptive")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"strategy": "minimun"}, "Did you mean 'minimum'"),
        ({"strategy": "minimum", "omega": 0.3}, "takes no omega"),
        ({"strategy": "minimum", "shots": 5}, "chooses its own shots"),
        ({"strategy": "adaptive", "omega": 0.3}, "'detuned'"),
        ({"strategy": "sampling", "iterations": 2}, "takes no iterations"),
        ({"strategy": "sampling", "crossover": 0}, "above 0"),
        ({"strategy": "classical", "shots": 2}, "takes no shots"),
        ({"crossover": 0.5}, "crossover"),
        ({"failure_rate": 0}, "failure_rate"),
        ({"precision": -1}, "precision"),
        ({"seed": -1}, "seed"),
        ({"noise": True}, "needs a device"),
        ({"simulator": "exact", "noise": True, "device": "willow"}, "ideal"),
        ({"simulator": "quick"}, "Unknown simulator"),
        ({"device": "wilow"}, "willow"),
        ({"encoding": "stat"}, "Did you mean 'state'"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(qvcompile.QVCompileError, match=cause):
        qvcompile.decode(frames.zero_word(4), **options)


def test_published_codes():
    entries = {entry["name"]: entry for entry in vectors.load("codes.json")}
    for name, key, word in [
        ("ieee80211a-signal", "received", "received"),
        ("ryan-lin-soft-decoding", "llr", "received_soft"),
    ]:
        entry = entries[name]
        code = qvcompile.ConvolutionalCode(
            entry["constraint_length"], entry["generators"], termination=entry["termination"]
        )
        found = qvcompile.decode(
            qvcompile.CodeProblem(code, **{key: entry[word]}), "minimum", seed=0
        )
        assert "".join(map(str, found.message)) == entry["message"]


def test_published_models():
    for entry in vectors.load("hmms.json"):
        tables = (entry[key] for key in ("start", "transition", "emission"))
        model = qvcompile.HMM(*tables, states=entry["states"], symbols=entry["symbols"])
        found = qvcompile.decode(
            qvcompile.HMMProblem(model, entry["observations"]), "minimum", seed=0
        )
        assert [entry["states"][state] for state in found.states] == list(entry["path"])
        assert found.cost == pytest.approx(-entry["log_probability"])
