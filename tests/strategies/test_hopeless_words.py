"""A word is refused early only if its decode could not have ended."""

import numpy as np
import pytest

import qvcompile
from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.simulation.exact import guided_paths
from qvcompile.simulation.exact.guided_paths import GuidedPaths, HopelessWordError
from qvcompile.trellis.decoders.classical import best_path

CODE = qvcompile.ConvolutionalCode(18, ["654321", "765123"], termination="terminated")


def test_no_word_whose_best_path_can_be_proven_is_called_hopeless(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FOLLOWED_PATHS", 64)
    monkeypatch.setattr(guided_paths, "_FIRST_POOL", 64)
    rng, verdicts = np.random.default_rng(0), []
    for rate in np.linspace(0.02, 0.3, 16):
        sent = np.array(CODE.encode(rng.integers(2, size=10)))
        problem = qvcompile.CodeProblem(CODE, sent ^ (rng.random(len(sent)) < rate))
        least = best_path(problem).cost
        try:
            is_provable = GuidedPaths(problem, rng).below(least, 1.0).path is None
        except LimitError:
            is_provable = False
        verdicts.append((is_provable, GuidedPaths(problem, rng)._is_hopeless(least + 3)))
    assert set(verdicts) == {(True, False), (False, True)}


def test_a_hopeless_word_is_refused_once_and_before_the_large_pools(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FOLLOWED_PATHS", 2**10)
    monkeypatch.setattr(guided_paths, "_FIRST_POOL", 16)
    monkeypatch.setattr(guided_paths, "_DOUBTFUL_POOL", 256)
    pools, followed = [], GuidedPaths._followed

    def counted(self, threshold, sharpness, pool):
        pools.append((self, pool))
        return followed(self, threshold, sharpness, pool)

    monkeypatch.setattr(GuidedPaths, "_followed", counted)
    word = np.random.default_rng(1).integers(2, size=162)
    with pytest.raises(HopelessWordError, match="a cleaner word"):
        qvcompile.decode(qvcompile.CodeProblem("wspr", word), seed=0)
    assert len({owner for owner, _ in pools}) == 1 and max(size for _, size in pools) < 256
