"""A decode's estimated calls are near the mean of simulated ones, and are found blindly."""

import frames
import numpy as np
import pytest
import trellises

import qvcompile
from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.estimates.workloads.families import representative
from qvcompile.strategies.catalogue import STRATEGIES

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
