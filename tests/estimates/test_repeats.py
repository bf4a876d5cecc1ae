"""A decode's estimated calls are near the mean of simulated ones, and are found blindly."""

import frames
import numpy as np
import pytest
import trellises

import qvcompile
from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.estimates.workloads.families import representative
from qvcompile.strategies.catalogue import STRATEGIES, plan_for
from qvcompile.strategies.parts.shot_log import ShotLog

WORDS = [frames.hard_frame([13, 17], 7, 0.08, seed) for seed in range(60)]
MODELS = [frames.dense_hmm(3, 6, 1), trellises.sparse_hmm_case(6, 2, 8, 2).problem]


def estimated(problem, strategy, **options):
    return qvcompile.estimate(problem, strategy=strategy, levels="logical", **options).rows[0]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_calls_are_within_a_factor_of_three(strategy):
    for problems, options in [(WORDS, {"crossover": 0.08}), *(([m] * 4, {}) for m in MODELS)]:
        decode = estimated(problems[0], strategy, **options)["decode"]
        found = [qvcompile.decode(p, strategy, seed=i, **options) for i, p in enumerate(problems)]
        spent = np.mean([result.oracle_calls or result.shots for result in found])
        assert 1 / 3 < (decode["iterations"] or decode["runs"]) / spent < 3


@pytest.mark.parametrize("strategy", ["sampling", "guided-search"])
def test_a_words_own_errors_do_not_show(strategy):
    noisy = qvcompile.CodeProblem(WORDS[0].code, "01001000100010")
    clean = qvcompile.CodeProblem(noisy.code, "0" * 14)
    assert qvcompile.viterbi(noisy).cost > 2
    rows = [estimated(problem, strategy) for problem in (noisy, clean)]
    assert (
        len({(row["decode"]["runs"], row["classical"]["best"]["operations"]) for row in rows}) == 1
    )


@pytest.mark.parametrize("strategy", ["sampling", "guided"])
def test_a_vast_model_must_still_hit_its_start_state(strategy):
    report = qvcompile.estimate_family("hmm", 2, 2**30, 2, strategy=strategy, levels="logical")
    assert report.rows[0]["decode"]["runs"] > 2**30


def test_a_family_is_guided_at_its_own_fanout():
    options = {"strategy": "guided-search", "levels": "logical"}
    (family,) = qvcompile.estimate_family("code", 9, 64, 64, **options).rows
    own = estimated(representative("code", 9, 64, 64), "guided-search")
    assert 0.5 < family["decode"]["iterations"] / own["decode"]["iterations"] < 3
    with pytest.raises(LimitError, match="Guided loading weighs"):
        qvcompile.estimate_family("code", 50, 2**256, 2**12, **options)


def test_a_model_is_never_decoded_classically(monkeypatch):
    monkeypatch.setattr("qvcompile.trellis.decoders.viterbi._best_paths", None)
    assert estimated(frames.dense_hmm(4, 9, 5), "sampling")["decode"]["runs"] > 16


def test_noisy_runs_are_near_the_shots_of_a_noisy_decode():
    problem, options = frames.dense_hmm(2, 4, 1), {"strategy": "guided", "device": "rainbow"}
    report = qvcompile.estimate(problem, levels="device", **options)
    decode = report.rows[0]["decode"]
    taken = qvcompile.decode(problem, noise=True, seed=0, **options).shots
    assert decode["runs"] < taken / 1.5 < decode["device"]["noisy_runs"] < 1.5 * taken
    assert any("runs without noise" in sentence for sentence in report.verdict)


def test_noisy_runs_follow_the_fidelity_up_to_the_limit_on_shots():
    def decode(device, crossover):
        options = {"strategy": "guided", "levels": "device", "crossover": crossover}
        return qvcompile.estimate(frames.zero_word(20), device, **options).rows[0]["decode"]

    mild, harsh = decode("willow", 0.08), decode("willow", 0.3)
    device = mild["device"]
    assert device["noisy_runs"] == pytest.approx(mild["runs"] / device["fidelity"], rel=0.3)
    assert device["cut_short"] < 0.01 < harsh["device"]["cut_short"]
    assert harsh["device"]["noisy_runs"] <= limits.MAX_UNPROVEN_SHOTS
    assert decode(None, 0.03)["device"]["noisy_runs"] is None


@pytest.mark.parametrize(
    ("problem", "strategy", "options"),
    [
        (qvcompile.CodeProblem("wifi", "0" * 48), "guided-search", {}),
        (qvcompile.CodeProblem("lte", "0" * 120), "guided-search", {}),
        (qvcompile.CodeProblem("wspr", "0" * 162), "guided-search", {"crossover": 0.3}),
        (frames.zero_word(20), "preloaded", {"crossover": 0.01}),
        (frames.soft_frame([13, 17], 20, 0.8, 0), "guided-search", {}),
        (frames.dense_hmm(3, 20, 3), "preloaded", {}),
    ],
)
def test_the_default_run_is_shorter_than_the_whole_decode(problem, strategy, options):
    row = estimated(problem, strategy, **options)
    assert 1 <= row["run"]["iterations"] < row["decode"]["iterations"] / 2


def test_the_default_run_is_about_the_longest_that_a_median_decode_makes(monkeypatch):
    longest, search = [], ShotLog.search

    def watched(log, runs):
        longest[-1] = max(longest[-1], *(run.iterations for run in runs))
        return search(log, runs)

    monkeypatch.setattr(ShotLog, "search", watched)
    words = [frames.hard_frame([23, 35], 30, 0.07, seed) for seed in range(15)]
    for seed, word in enumerate(words):
        longest.append(0)
        qvcompile.decode(word, "guided-search", crossover=0.07, seed=seed)
    default = plan_for(words[0], "guided-search", crossover=0.07).run.iterations
    assert np.median(longest) / 3 < default < 3 * np.median(longest)
    # A longer frame's sizes give its run by the same rule.
    family = qvcompile.estimate_family(
        "code", 30, 16, 2, strategy="guided-search", crossover=0.07, levels="logical"
    )
    assert family.rows[0]["run"]["iterations"] == default


def test_the_default_run_amplifies_only_costs_below_the_threshold():
    # Below 1 there is just the error-free path, which heralded loading gives often.
    clean = frames.zero_word(24)
    assert plan_for(clean, "preloaded", threshold=1).run.iterations == 1
