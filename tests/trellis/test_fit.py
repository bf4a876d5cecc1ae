"""The warning that a decoded path fits as badly as it would fit a random word."""

import math
import warnings

import numpy as np
import pytest
from commands import run

import qvcompile
from qvcompile.errors import QVCompileWarning
from qvcompile.trellis.codes.fit import fits_like_noise

CODE = qvcompile.as_code("171,133", termination="terminated")


def noisy(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(1 - 2 * np.array(CODE.encode(rng.integers(0, 2, 100))), 0.65)


def warns(llr):
    with warnings.catch_warnings(record=True, action="always") as said:
        qvcompile.decode(qvcompile.CodeProblem(CODE, llr=llr), "classical")
    return any("random one" in str(own.message) for own in said)


@pytest.mark.parametrize(
    "misread",
    [
        lambda llr: np.roll(llr, 1),
        lambda llr: llr.reshape(-1, 2).T.ravel(),
        lambda llr: 1j * llr.view(complex),
    ],
    ids=["offset", "streams", "rotation"],
)
def test_a_misread_word_draws_it_and_an_honest_one_does_not(misread):
    assert not any(warns(noisy(seed)) for seed in range(5))
    assert sum(warns(misread(noisy(seed))) for seed in range(5)) >= 4


@pytest.mark.parametrize(("values", "free_bits"), [(60, 30), (120, 40), (400, 300)])
def test_the_threshold_is_near_the_exact_one_for_hard_decisions(values, free_bits):
    escape = max(0.5 ** ((values - free_bits) / 24), 0.01)
    near = np.cumsum(
        [math.comb(values, cost) / 2 ** (values - free_bits) for cost in range(values)]
    )
    first = next(
        cost for cost in range(values) if fits_like_noise(np.ones(values), free_bits, cost)
    )
    assert abs(first - np.argmax(near > escape)) <= 1


def test_erasures_do_not_count_and_a_short_frame_is_not_judged():
    assert fits_like_noise(np.ones(60), 30, 12)
    assert not fits_like_noise(np.r_[np.ones(40), np.zeros(20)], 30, 12)


def test_a_quantum_decoder_warns_without_the_classical_answer(monkeypatch):
    monkeypatch.setattr("qvcompile.decoding.result.Decoding.classical", None)
    word = np.random.default_rng(1).integers(0, 2, 48)
    with pytest.warns(QVCompileWarning, match="sign.*bit order.*offset.*QPSK.*--streams"):
        qvcompile.decode(qvcompile.CodeProblem("5,7,3,6,7,5,7,3", word), "guided", seed=0)


def test_the_command_names_the_frames_of_a_block_code_that_fit_badly(tmp_path):
    code, rng = qvcompile.as_code("reed-muller-128-8"), np.random.default_rng(0)
    llr = rng.normal([1 - 2 * np.array(code.encode(rng.integers(0, 2, 8))) for _ in range(5)], 0.7)
    llr[[1, 4]] = rng.permuted(llr[[1, 4]], axis=1)
    np.save(path := tmp_path / "llr.npy", llr)
    said = run("decode", "--code", "reed-muller-128-8", "--llr", path, "--strategy", "classical")
    assert "random one" in said.stderr and "fit badly (2 of 5): 1, 4." in said.stderr


def test_so_do_the_shots_of_a_program(tmp_path):
    word = np.random.default_rng(1).integers(0, 2, 48)
    compiled = qvcompile.compile_strategy(qvcompile.CodeProblem("5,7,3,6,7,5,7,3", word), "guided")
    qvcompile.export(compiled, tmp_path / "run.qvc")
    assert "random one" in run("decode", tmp_path / "run.qvc").stderr
