"""HMMs whose transitions change with time, and Gaussian emissions."""

import itertools

import numpy as np
import pytest

import qvcompile
from qvcompile import HMM, HMMProblem, QVCompileError
from qvcompile.files.problems.problem_dict import problem_from_dict


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("on_transitions", [False, True])
def test_a_matrix_for_each_step_matches_brute_force(seed, on_transitions):
    rng, seen = np.random.default_rng(seed), [0, 1, 1, 0]
    moves = rng.random((3 + on_transitions, 3, 3)) * (rng.random((3 + on_transitions, 3, 3)) < 0.7)
    moves[:, :, 0] += 0.1
    moves /= moves.sum(axis=2, keepdims=True)
    start, emission = rng.dirichlet([1] * 3), rng.dirichlet([1] * 2, (3,) * (1 + on_transitions))
    chances = []
    for path in itertools.product(range(3), repeat=len(moves) + 1):
        pairs = list(itertools.pairwise(path))
        emitted = map(lambda at, s: emission[at][s], pairs if on_transitions else path, seen)
        chances.append(start[path[0]] * np.prod([*map(lambda m, p: m[p], moves, pairs), *emitted]))
    problem = HMMProblem(HMM(start, moves, emission), seen)
    for own in (problem, problem_from_dict(problem.to_dict()), problem.resized(4)):
        paths = qvcompile.decode(own, "classical", top=4).paths
        assert [path.cost for path in paths] == pytest.approx(-np.log(sorted(chances)[:-5:-1]))
    assert qvcompile.decode(problem, seed=seed).agrees
    assert (problem.resized(11).steps, problem.redrawn(None, rng).steps) == (11, 4)


@pytest.mark.parametrize("features", [1, 3])
def test_gaussian_emissions_match_hmmlearn(features):
    theirs = pytest.importorskip("hmmlearn.hmm").GaussianHMM(3, "diag")
    rng = np.random.default_rng(features)
    means, variances = rng.normal(size=(3, features)), rng.uniform(0.3, 2, (3, features))
    theirs.startprob_, theirs.transmat_ = rng.dirichlet([1] * 3), rng.dirichlet([1] * 3, 3)
    theirs.means_, theirs.covars_, seen = means, variances, rng.normal(size=(30, features))
    log_chance, states = theirs.decode(seen)
    ours = HMM(theirs.startprob_, theirs.transmat_, means=means.squeeze(), variances=variances)
    path = qvcompile.viterbi(HMMProblem(ours, seen.squeeze()))
    assert (path.states, path.cost) == (tuple(states), pytest.approx(-log_chance))


EVEN = [[0.5, 0.5], [0.5, 0.5]]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: HMMProblem(HMM([1, 0], [EVEN] * 2, EVEN), [0, 1]), "2 observations need 1"),
        (lambda: HMM([1, 0], [EVEN, [[1, 0], [0.2, 0.2]]]), "matrix 1 of transition, row 1 sums"),
        (lambda: HMM([1, 0], EVEN, means=[0, 1]), "both means and variances"),
        (lambda: HMM([1, 0], EVEN, EVEN, means=[0, 1], variances=1), "not both"),
        (lambda: HMM([1, 0], EVEN, means=[0, 1], variances=[1, 0]), "variances has 0"),
        (lambda: HMM([1, 0], EVEN, means=[0, 1, 2], variances=1), "each of the 2 states"),
        (lambda: HMMProblem(HMM([1, 0], EVEN, means=EVEN, variances=1), [1, 2, 3]), "2 numbers"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(QVCompileError, match=cause):
        build()


def test_an_empty_stack_of_matrices_says_what_to_give():
    with pytest.raises(QVCompileError, match="no matrices"):
        HMM(start=[1, 0], transition=np.zeros((0, 2, 2)), means=[0, 1], variances=1)
