"""Missing observations, end weights and tables in logarithms, from Viterbi to the circuit."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import qvcompile
from qvcompile import HMM, HMMProblem, QVCompileError, viterbi
from qvcompile.errors import QVCompileWarning
from qvcompile.strategies.catalogue import STRATEGIES
from qvcompile.strategies.parts.pilots import training_frames

pytestmark = pytest.mark.filterwarnings("error::qvcompile.errors.QVCompileWarning")

START, MOVES, EMITS = [0.6, 0.4], [[0.7, 0.3], [0.2, 0.8]], [[0.9, 0.1], [0.25, 0.75]]


def case(seed, steps=4, *, on_edges=False):
    """Returns a problem in logarithms with a gap and an `end`, and the cost of each path."""
    rng = np.random.default_rng(seed)
    start, moves = rng.dirichlet([2] * 3), rng.dirichlet([2] * 3, 3)
    emits = rng.dirichlet([1, 1], (3, 3) if on_edges else 3)
    end, seen = rng.permutation([0, 0.02, 0.9]), rng.integers(0, 2, steps).tolist()
    seen[seed % steps] = None
    costs = {}
    for path in itertools.product(range(3), repeat=steps + on_edges):
        emitters = itertools.pairwise(path) if on_edges else path
        chance = start[path[0]] * moves[path[:-1], path[1:]].prod() * end[path[-1]]
        chance *= math.prod(
            emits[e][y] for e, y in zip(emitters, seen, strict=True) if y is not None
        )
        costs |= {path: -math.log(chance)} if chance else {}
    logs = {"start": start, "transition": moves, "emission": emits}
    hmm = HMM(end=end, **{f"log_{name}": np.log(table) for name, table in logs.items()})
    return HMMProblem(hmm, seen), costs


@pytest.mark.parametrize("seed", range(12))
def test_viterbi_matches_brute_force(seed):
    problem, costs = case(seed, 1 + seed // 3, on_edges=seed % 2)
    path = viterbi(problem)
    assert path.cost == pytest.approx(costs[path.states]) == min(costs.values())
    assert problem.num_paths == len(costs)
    assert problem.mean_cost == pytest.approx(np.mean(list(costs.values())))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_finds_the_best_path(strategy):
    problem, costs = case(1, 5)
    found = qvcompile.decode(problem, strategy=strategy, seed=1)
    assert found.cost == pytest.approx(costs[found.states]) == min(costs.values())


def test_a_stored_circuit_amplifies_as_the_costs_say(tmp_path):
    problem, costs = case(2, 3)
    qvcompile.export(qvcompile.compile(problem, iterations=1, omega=0.7), tmp_path / "run.qvc")
    found = qvcompile.simulate(qvcompile.load_program(tmp_path / "run.qvc")).probabilities
    turned = np.exp(0.7j * np.array(list(costs.values()))) / math.sqrt(len(costs))
    expected = dict(zip(costs, np.abs(2 * turned.mean() - turned) ** 2, strict=True))
    assert {p.states: q for p, q in found.items() if q > 1e-9} == pytest.approx(expected, abs=1e-5)


def test_other_lengths_and_training_frames_keep_the_gaps_and_the_end():
    hmm = HMM(START, MOVES, np.eye(2), symbols=["1", "0"], end="1")
    problem = HMMProblem(hmm, ["1", None, "0"])
    assert problem.at_steps([0, 1, 2, 0, 1]).observed == ["1", None, "0", "1", None]
    drawn = {tuple(f.observed) for f in training_frames(problem, None, np.random.default_rng(0))}
    assert drawn == {("0", None, "0"), ("1", None, "0")}
    assert len(qvcompile.estimate(problem, steps=[3, 6], levels=["logical"]).rows) == 2


@pytest.mark.parametrize(
    "seen",
    [
        "x ? y NA",
        "x,,y,?",
        "x?y?",
        ["x", "", "y", None],
        [0, math.nan, 1, math.nan],
        np.ma.array([0, 1, 1, 0], mask=[0, 1, 0, 1]),
        pd.Series(["x", None, "y", None], dtype="string"),
    ],
    ids=str,
)
def test_spellings_of_a_missing_observation(seen):
    assert HMMProblem(HMM(START, MOVES, EMITS, symbols="x y"), seen).observed == [
        "x",
        None,
        "y",
        None,
    ]


def test_a_symbol_may_be_named_like_a_gap():
    hmm = HMM(START, MOVES, EMITS, symbols=["?", "NA"])
    assert HMMProblem(hmm, ["NA", None, "?"]).observations == (1, None, 0)
    assert HMMProblem(HMM(START, MOVES, EMITS, symbols="A N"), "NA").observations == (1, 0)


def test_likelihoods_and_hmmlearn_samples_may_be_missing():
    masked = np.ma.array([[1.0, 2], [9, 0]], mask=[[0, 0], [1, 1]])
    assert HMMProblem(HMM(START, MOVES), likelihoods=masked).log_likelihoods[1].tolist() == [0, 0]
    model = pytest.importorskip("hmmlearn.hmm").PoissonHMM(2)
    model.startprob_, model.transmat_, model.lambdas_ = START, MOVES, np.array([[1.0], [4.0]])
    logs = HMMProblem(model, [2, math.nan]).log_likelihoods
    assert np.exp(logs) == pytest.approx(np.array([[0.5 / math.e, 8 / math.e**4], [1, 1]]))


def test_hmmlearn_scores_even_if_its_private_hook_changes():
    class Renamed(pytest.importorskip("hmmlearn.hmm").PoissonHMM):
        def score(self, samples):
            return float(self.startprob_ @ [1, 2] * -samples[0, 0])

        _compute_log_likelihood = None

    model = Renamed(2)
    model.startprob_, model.transmat_ = START, MOVES
    assert HMMProblem(model, [3, 5]).log_likelihoods.tolist() == [[-3, -6], [-5, -10]]
    assert model.startprob_ == START


def test_a_row_may_sum_to_one_together_with_its_end():
    problem = HMMProblem(
        HMM(START, [[0.5, 0.3], [0.2, 0.8]], end=[0.2, 0]), likelihoods=[[1, 1]] * 2
    )
    assert viterbi(problem).cost == pytest.approx(-math.log(0.6 * 0.5 * 0.2))
    longer = HMM([0.25] * 4, [[0.5, 0.3], [0.2, 0.8]] * 2, order=2, states="a b", end={"a": 0.2})
    path = viterbi(HMMProblem(longer, likelihoods=[[1, 1]] * 3))
    assert path.cost == pytest.approx(-math.log(0.25 * 0.5 * 0.2))


def test_rounded_rows_are_used_as_they_are():
    with pytest.warns(QVCompileWarning, match="sums to 0.999"):
        hmm = HMM([1], [[1]], [[0.333] * 3])
    assert viterbi(HMMProblem(hmm, [0])).cost == pytest.approx(-math.log(0.333))


def test_logarithms_by_name_and_of_zero():
    moves = {"a": {"a": math.log(0.25), "b": math.log(0.75)}, "b": {"b": 0, "a": "-inf"}}
    hmm = HMM(log_start={"a": 0}, log_transition=moves)
    assert (hmm.start.tolist(), hmm.probability.tolist()) == (
        [1, 0],
        pytest.approx([0.25, 0.75, 1]),
    )
    with pytest.warns(QVCompileWarning, match="count as impossible"):
        assert HMM(log_start=[0, -1e10], transition=MOVES).start.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: HMM([1], [[1]], [[0.33] * 3]), "sums to 0.99,"),
        (lambda: HMM(np.log(START), MOVES), "log_start"),
        (lambda: HMM(log_start=START, transition=MOVES), "at most 0"),
        (lambda: HMM(START, MOVES, log_start=START), "not both"),
        (lambda: HMM(START), "needs transition"),
        (lambda: HMM(START, MOVES, end=[0, 0]), "no path can finish"),
        (lambda: HMM(START, MOVES, end=[1, -1]), "from 0 up"),
        (lambda: HMM(np.ma.array(START, mask=[0, 1]), MOVES), "position 1"),
        (lambda: HMMProblem(HMM(0, np.eye(2), EMITS, end=1), [0, 1]), "end is above 0"),
        (lambda: HMMProblem(HMM(START, MOVES, EMITS), [None, 2]), "step 1"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(QVCompileError, match=cause):
        build()
