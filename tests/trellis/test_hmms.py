"""Every form of HMM against brute force."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from qvcompile import HMM, HMMProblem, QVCompileError, as_hmm, viterbi
from qvcompile.errors import LimitError, QVCompileWarning

START, MOVES, EMITS = [0.6, 0.4], [[0.7, 0.3], [0.2, 0.8]], [[0.9, 0.1], [0.25, 0.75]]


def distributions(rng, *shape, dead_ends=False):
    """Random rows with many zeros."""
    rows = rng.random(shape) * (rng.random(shape) < 0.6)
    if not dead_ends:
        rows[..., 0] += ~rows.any(axis=-1)
    return rows / np.maximum(rows.sum(axis=-1, keepdims=True), 1e-300)


def assert_decodes(build, size, length, probability, original=lambda problem, states: states):
    paths = itertools.product(range(size), repeat=length)
    costs = {path: -math.log(p) for path in paths if (p := probability(path)) > 0}
    if not costs:
        with pytest.raises(QVCompileError, match=r"No path .* step \d|Every transition"):
            build()
        return
    problem, least = build(), min(costs.values())
    best = [states for states, cost in costs.items() if cost < least + 1e-11]
    path = viterbi(problem)
    assert original(problem, path.states) in best
    assert (path.cost, path.ties) == (pytest.approx(least), len(best) - 1)
    assert problem.num_paths == len(costs)
    assert problem.mean_cost == pytest.approx(np.mean(list(costs.values())))
    assert problem.cost_floor <= least + 1e-9


@pytest.mark.parametrize("seed", range(60))
def test_emissions_on_states_in_every_form(seed):
    rng = np.random.default_rng(seed)
    size, steps = int(rng.integers(2, 6)), int(rng.integers(1, 6))
    start, emits = distributions(rng, size), distributions(rng, size, 3)
    moves, seen = distributions(rng, size, size, dead_ends=True), rng.integers(0, 3, steps)
    edges = [(*pair, p) for pair, p in np.ndenumerate(moves) if p][::-1] or [(0, 0, 0)]

    def probability(path):
        return start[path[0]] * moves[path[:-1], path[1:]].prod() * emits[path, seen].prod()

    for build in (
        lambda: HMMProblem(HMM(start, moves, emits), seen),
        lambda: HMMProblem(HMM(start, scipy.sparse.csc_array(moves), emits), seen),
        lambda: HMMProblem(HMM.from_edges(start, edges, emits), seen),
        lambda: HMMProblem(HMM(start, moves), likelihoods=emits.T[seen]),
    ):
        assert_decodes(build, size, steps, probability)


@pytest.mark.parametrize("seed", range(30))
def test_emissions_on_transitions(seed):
    rng = np.random.default_rng(seed)
    start, moves, emits = (distributions(rng, *shape) for shape in [(3,), (3, 3), (3, 3, 2)])
    seen = rng.integers(0, 2, 4)
    rows = [(*pair, p, emits[pair]) for pair, p in np.ndenumerate(moves) if p]
    arcs = [(i, j, moves[i, j] * p, y) for (i, j, y), p in np.ndenumerate(emits)]

    def probability(path):
        return start[path[0]] * (moves[..., None] * emits)[path[:-1], path[1:], seen].prod()

    for hmm in (HMM(start, moves, emits), HMM.from_edges(start, rows), HMM.from_edges(start, arcs)):
        assert_decodes(lambda hmm=hmm: HMMProblem(hmm, seen), 3, 5, probability)


@pytest.mark.parametrize("seed", range(30))
def test_higher_orders_keep_every_path_and_its_probability(seed):
    rng = np.random.default_rng(seed)
    size, order, steps = int(rng.integers(2, 4)), int(rng.integers(2, 4)), int(rng.integers(1, 7))
    start = distributions(rng, size**order).reshape((size,) * order)
    moves, emits = distributions(rng, *(size,) * (order + 1)), rng.dirichlet([1, 1], size)
    seen = rng.integers(0, 2, steps)

    def probability(path):
        later = [moves[path[step - order : step + 1]] for step in range(order, steps)]
        return start[path[:order]].sum() * math.prod(later) * emits[path, seen].prod()

    def original(problem, states):
        return tuple(int(problem.hmm.states[state].split(">")[-1]) for state in states)

    flat = HMM(start.ravel(), moves.reshape(-1, size), order=order)
    for build in (
        lambda: HMMProblem(HMM(start, moves, emits, order=order), seen),
        lambda: HMMProblem(flat, likelihoods=emits.T[seen]),
    ):
        assert_decodes(build, size, steps, probability, original)


def test_names_stand_for_positions_everywhere():
    names = {"states": ["up", "down"], "symbols": ["x", "y"]}
    expected = viterbi(HMMProblem(HMM(START, MOVES, EMITS), [0, 1, 1]))
    moves = {"up": {"down": 0.3, "up": 0.7}, "down": {"up": "1/5", "down": 0.8}}
    emits = {"down": {"y": 0.75, "x": 0.25}, "up": {"x": 0.9, "y": 0.1}}
    graph = nx.DiGraph()
    graph.add_nodes_from(
        (s, {"start": p, "emission": emits[s]}) for s, p in zip(moves, START, strict=True)
    )
    graph.add_weighted_edges_from((a, b, p) for a in moves for b, p in moves[a].items())
    for hmm in (HMM(START, MOVES, EMITS, **names), HMM(START, moves, emits), graph):
        for seen in (["x", "y", "y"], "x y y", "x,y,y", "xyy"):
            problem = HMMProblem(hmm, seen)
            path = viterbi(problem)
            assert (path, path.cost) == (expected, pytest.approx(expected.cost))
            assert problem.label(path) == "up down down"


def test_a_graph_may_emit_on_its_edges():
    graph = nx.MultiDiGraph()
    graph.add_node((0, 0), start=1)
    graph.add_edge((0, 0), (0, 1), probability=0.25, emission="a")
    graph.add_edge((0, 0), (0, 1), probability=0.75, emission="b")
    graph.add_edge((0, 1), (0, 1), probability=1, emission="b")
    path = viterbi(HMMProblem(graph, "abb"))
    assert (path.states, path.cost) == ((0, 1, 1, 1), pytest.approx(math.log(4)))


def test_densities_above_one_and_far_below():
    problem = HMMProblem(HMM(START, MOVES), log_likelihoods=[[5, -np.inf], [-2000, -1990]])
    path = viterbi(problem)
    assert (path.states, path.cost) == ((0, 1), pytest.approx(1985 - math.log(0.6 * 0.3)))


def test_symbols_that_are_numerals():
    hmm = HMM(START, MOVES, EMITS, symbols=["1", "2"])
    assert HMMProblem(hmm, ["1", "1"]).observations == (0, 0)
    assert HMMProblem(hmm, [1, 2]).observations == (0, 1)
    with pytest.warns(QVCompileWarning, match="read as names"):
        assert HMMProblem(hmm, [1, 1]).observations == (0, 0)
    with pytest.warns(QVCompileWarning, match="read as indices"):
        assert HMMProblem(hmm, [0, 1]).observations == (0, 1)


def test_long_sequences_share_their_steps():
    problem = HMMProblem(HMM(START, MOVES, EMITS), [0, 1] * 2000)
    assert len({id(section.target) for section in problem.lattice.sections}) <= 3
    assert problem.num_paths == 2**4000


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: HMM([0.5, 0.4], MOVES), "start sums to 0.9,"),
        (lambda: HMM([1, 0, 0], MOVES), "each of the 2 states"),
        (lambda: HMM(START, np.transpose(MOVES)), "transpose"),
        (lambda: HMM(START, [[1.5, -0.5], [0, 1]]), "1.5 at row 0, column 0"),
        (lambda: HMM(START, [[np.nan, 1], [0, 1]]), "nan at row 0"),
        (lambda: HMM(START, [[1], [0, 1]]), "Row 1 of transition"),
        (lambda: HMM(START, [[1, 0]]), "square"),
        (lambda: HMM(START, MOVES, [[1, 0], [0.5, 0.4]], states="a b"), r"emission, row 1 \('b'\)"),
        (lambda: HMM(START, MOVES, [[1, 0]]), "a row for each of the 2 states"),
        (lambda: HMM(START, MOVES, np.full((2, 2, 2), 0.4)), "from '0' to '0' sums to 0.8"),
        (lambda: HMM(START, MOVES, states=["a", "a"]), "'a' more than once"),
        (lambda: HMM(START, MOVES, EMITS, symbols=["x"]), "1 names"),
        (lambda: HMM(START, np.full((2, 2, 2), 0.5), order=2), "joint"),
        (lambda: HMM(START, MOVES, order=10**9), "history"),
        (lambda: HMM.from_edges(0, [(0, 0, 0.5), (0, 0, 0.5)]), "more than once"),
        (lambda: HMM.from_edges(0, [(0, 0)]), "Edge 0"),
        (lambda: HMM.from_edges([1], [(0, 1, 1)]), "Unknown state '1'"),
        (lambda: HMM.from_edges([1, 0], [("a", "b", 1)]), "give states"),
        (lambda: HMMProblem(HMM(START, MOVES, EMITS), [0, 2]), "step 1.*'2'.*count from 0"),
        (lambda: HMMProblem(HMM(0, [[1]], [[1]], symbols=["cold"]), ["clod"]), "mean 'cold'"),
        (lambda: HMMProblem(HMM(START, MOVES, EMITS), []), "empty"),
        (lambda: HMMProblem(HMM(START, MOVES), [0]), "no emission table"),
        (lambda: HMMProblem(HMM(START, MOVES), likelihoods=[[-1, -2]]), "log_likelihoods"),
        (lambda: HMMProblem(HMM(START, MOVES), likelihoods=[[1, 1, 1]]), "2 states"),
        (lambda: HMMProblem(HMM(0, np.eye(2), np.eye(2)), [1]), "step 0"),
        (lambda: HMMProblem(HMM(0, np.eye(2), np.eye(2)), [0, 0, 1]), r"step 2 \('1'"),
        (lambda: HMMProblem(HMM(0, [[0, 1], [0, 0]], [[1], [1]]), [0] * 3), "step 2.*dead end"),
        (lambda: as_hmm(nx.path_graph(2)), "directed"),
        (lambda: as_hmm(nx.DiGraph([(0, 1)])), "no probability"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(QVCompileError, match=cause):
        build()


def test_a_huge_state_number_is_refused_before_anything_is_built():
    with pytest.raises(LimitError, match="states"):
        HMM.from_edges(0, [(0, 10**12, 1)])


def test_pandas_tables_are_read_by_their_labels():
    model = HMM(
        pd.Series({"b": 0.9, "a": 0.1}),
        pd.DataFrame([[0.3, 0.7], [0.1, 0.9]], index=["a", "b"], columns=["b", "a"]),
        pd.DataFrame([[1.0, 0.0], [0.2, 0.8]], index=["b", "a"], columns=["x", "y"]),
    )
    assert (model.states, model.symbols) == (("a", "b"), ("x", "y"))
    assert model.start.tolist() == [0.1, 0.9]
    assert model.probability.tolist() == [0.7, 0.3, 0.9, 0.1]
    assert model.emission.tolist() == [[0.2, 0.8], [1.0, 0.0]]
    assert HMMProblem(model, pd.DataFrame([1, 1, 0])).observations == (1, 1, 0)
    scored = HMMProblem(model, log_likelihoods=pd.DataFrame({"b": [-1.0], "a": [-2.0]}))
    assert scored.log_likelihoods.tolist() == [[-2.0, -1.0]]


def test_edges_may_number_states_from_one():
    edges = [(1, 2, 1.0), (2, 1, 0.5), (2, 2, 0.5)]
    model = HMM.from_edges("1", edges, {"1": [1, 0], "2": [0, 1]})
    assert (model.states, model.start.tolist()) == (("1", "2"), [1, 0])
    with pytest.raises(QVCompileError, match="no row for the state '2'"):
        HMM.from_edges("1", edges, {"1": [1, 0]})


def test_a_set_of_observations_has_no_order():
    with pytest.raises(QVCompileError, match="must be a list"):
        HMMProblem(HMM([1], [[1]], [[0.5, 0.5]]), {0, 1})
