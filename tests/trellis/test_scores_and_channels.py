"""Trellises of scores, channels and the K cheapest paths, against brute force and networkx."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import qvcompile
from qvcompile import ChannelProblem, QVCompileError, TrellisProblem
from qvcompile.decoding.controls import log_chances
from qvcompile.errors import QVCompileWarning
from qvcompile.simulation.exact.cheap_paths import CheapPaths
from qvcompile.strategies.catalogue import STRATEGIES
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.strategies.parts.rounding import rounded


def random_scores(seed, mask=-np.inf):
    """Returns a problem whose steps have their own candidates, and the cost of each path."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, 5, 5)
    emission = [rng.normal(size=size) for size in sizes]
    moves = [rng.normal(size=shape) for shape in itertools.pairwise(sizes)]
    for move in moves:
        move[1:][rng.random(move[1:].shape) < 0.3] = mask
    start, end, costs = rng.normal(size=sizes[0]), rng.normal(size=sizes[-1]), {}
    for path in itertools.product(*map(range, sizes)):
        score = start[path[0]] + end[path[-1]] + sum(map(np.take, emission, path))
        score += sum(move[pair] for move, pair in zip(moves, itertools.pairwise(path), strict=True))
        costs |= {" ".join(map(str, path)): -score} if score > -np.inf else {}
    return TrellisProblem(emission, moves, start=start, end=end), costs


def random_channel(seed, taps=None, steps=7):
    rng = np.random.default_rng(seed)
    if taps is None:
        taps = rng.normal(size=1 + seed % 5) + 1j * (seed % 2) * rng.normal(size=1 + seed % 5)

    def output(bits):
        symbols = [1] * len(taps) + [1 - 2 * int(bit) for bit in bits]
        return np.convolve(symbols, taps)[len(taps) :][:steps]

    samples = output(rng.integers(0, 2, steps)) + rng.normal(0, 0.3, steps)
    words = map("".join, itertools.product("01", repeat=steps))
    return ChannelProblem(taps, samples), {w: sum(abs(samples - output(w)) ** 2) for w in words}


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("build", [random_scores, random_channel])
def test_the_cheapest_paths_are_those_of_brute_force(build, seed):
    problem, costs = build(seed)
    paths = qvcompile.decode(problem, "classical", top=1000).paths
    assert list(map(problem.label, paths)) == sorted(costs, key=costs.get)
    assert [path.cost for path in paths] == pytest.approx(sorted(costs.values()))
    assert qvcompile.decode(problem, "classical", top=4).paths == paths[:4]
    assert problem.mean_cost == pytest.approx(np.mean(list(costs.values())))
    assert problem.cost_floor <= paths[0].cost + 1e-12


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("kind", ["scores", "channel"])
def test_every_strategy_finds_the_best_and_ranks_what_it_saw(kind, strategy):
    problem, costs = (
        random_scores(1, -1e4) if kind == "scores" else random_channel(0, [1, 0.5j, 0.3])
    )
    found = qvcompile.decode(problem, strategy, seed=3, top=3)
    assert problem.label(found.path) == min(costs, key=costs.get)
    assert found.paths[0] == found.path and len(set(found.paths)) == len(found.paths) <= 3
    assert [p.cost for p in found.paths] == pytest.approx(
        sorted(costs[problem.label(p)] for p in found.paths)
    )


@pytest.mark.parametrize("mask", [-1e4, -1e30, -1e300])
def test_a_mask_costs_no_more_than_a_forbidden_branch(mask):
    masked, forbidden = random_scores(2, mask)[0], random_scores(2)[0]
    assert (masked.num_paths, masked.cost_ceiling) == (forbidden.num_paths, forbidden.cost_ceiling)
    assert masked.mean_cost == forbidden.mean_cost


def test_a_mask_that_might_matter_is_kept():
    forced = TrellisProblem([[0, -1e4], [-1e4, 1]], [[0, -np.inf], [-np.inf, 0]])
    assert qvcompile.viterbi(forced).states == (1, 1)
    with pytest.warns(QVCompileWarning, match="write -inf"):
        repaid = TrellisProblem([[0, -1e3], *[[0, 40]] * 60], [[0, -np.inf], [-np.inf, 0]])
    assert qvcompile.viterbi(repaid).cost == -1400
    far = qvcompile.decode(TrellisProblem([[0, -2000]]), "classical", top=2)
    assert [path.cost for path in far.paths] == [0, 2000]


@pytest.mark.filterwarnings("error")
def test_a_long_sequence_loses_its_masks_too():
    emission = np.random.default_rng(0).normal(0, 4, (600, 3))
    masked, forbidden = (
        TrellisProblem(emission, [[0, 1, mask], [1, 0, 2], [0, 1, 0]], start=[0, 0, mask])
        for mask in (-1e3, -np.inf)
    )
    assert forbidden.mean_cost - forbidden.cost_floor > 1e3  # The scores add up to over a mask.
    assert (masked.num_paths, masked.cost_ceiling) == (forbidden.num_paths, forbidden.cost_ceiling)


@pytest.mark.filterwarnings("ignore::qvcompile.errors.QVCompileWarning")
def test_dropping_masks_never_loses_the_best_path():
    rng, dropped, needed = np.random.default_rng(0), 0, 0
    for _ in range(60):
        emission = rng.uniform(0, 45, (60, 3)) * [0, rng.integers(2), 1]
        moves = rng.choice([0, -600, -np.inf], (3, 3), p=[0.25, 0.35, 0.4])
        np.fill_diagonal(moves, 0)
        problem = TrellisProblem(emission, moves, start=[0, -np.inf, -np.inf])
        best = emission[0] + [0, -np.inf, -np.inf]
        for row in emission[1:]:
            best = (best[:, None] + moves).max(axis=0) + row
        path = qvcompile.viterbi(problem)
        assert path.cost == pytest.approx(-best.max())
        dropped += problem.num_paths < problem.unpruned.num_paths
        needed += any(moves[pair] == -600 for pair in itertools.pairwise(path.states))
    assert min(dropped, needed) > 5


def test_masks_that_leave_no_path_draw_a_warning():
    with pytest.warns(QVCompileWarning, match="no path is allowed"):
        TrellisProblem([[0, -1e9], [-1e9, 1], [0.1, 0.3]], [[0, -1e9], [-1e9, 0]])


def test_two_steps_of_different_sizes_take_one_matrix():
    problem = TrellisProblem([[1, 2], [3, 1, 0]], [[0, 1, 9], [1, 0, -np.inf]])
    assert qvcompile.viterbi(problem).states == (0, 2)


def test_nodes_that_print_alike_stay_apart():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(0, 1, 1), (0, "1", 2), (1, 2, 5), ("1", 2, 1)])
    problem = TrellisProblem.from_graph(graph)
    assert problem.spell(qvcompile.viterbi(problem)) == {"states": ["0", "'1'", "2"]}


@pytest.mark.parametrize("strategy", [None, "guided"])
def test_one_template_serves_every_frame_of_a_channel(strategy):
    first, second = (random_channel(seed, [1, 0.5j, 0.3], 5)[0] for seed in (0, 1))
    bound = qvcompile.compile_template(first, strategy=strategy).bind(second.samples)
    own = qvcompile.compile_strategy(second, strategy) if strategy else qvcompile.compile(second)
    found, expected = (qvcompile.simulate(program).probabilities for program in (bound, own))
    assert [found.get(path, 0) for path in expected] == pytest.approx(
        list(expected.values()), abs=1e-5
    )


def test_a_graph_gives_the_shortest_paths_of_networkx():
    rng, graph = np.random.default_rng(0), nx.DiGraph()
    layers = [["from"], *([f"{step}{name}" for name in "abc"] for step in range(4)), ["to"]]
    for before, after in reversed(list(itertools.pairwise(layers))):
        graph.add_weighted_edges_from((a, b, rng.random()) for a in before for b in after)
    graph.remove_edges_from([("1a", f"2{name}") for name in "abc"])  # A dead end.
    graph.add_edge("stray", "3a", weight=0.0)  # No path reaches it.
    problem = TrellisProblem.from_graph(graph)
    expected = itertools.islice(nx.shortest_simple_paths(graph, "from", "to", "weight"), 6)
    paths = qvcompile.decode(problem, "classical", top=6).paths
    assert [problem.spell(path)["states"] for path in paths] == list(expected)


@pytest.mark.parametrize("taps", [[0.9], [1, 0.5j, -0.3], [0.6, 0, 0, -0.8], [0, 1, 0.4]])
def test_a_channels_parities_circuit_and_floor_follow_its_lattice(taps):
    (problem, costs), beta = random_channel(4, taps, 6), 0.8
    form, weights = problem.linear_form, Guided(beta).weights(problem)
    assert max(parity.bit_count() for parity, _ in form.terms) <= 2
    compiled = qvcompile.compile_strategy(problem, "guided", sharpness=beta)
    circuit, floor = qvcompile.simulate(compiled).probabilities, Guided(beta).floor(problem)
    coarse = rounded(problem, 2.0**-6)
    for path in problem.paths_of(np.array([list(map(int, word)) for word in costs], np.uint8)):
        bits, branches = int(problem.label(path)[::-1], 2), problem.branches_of(path)

        def by_parities(own, bits=bits):
            return own.offset + sum(w * ((bits & p).bit_count() % 2) for p, w in own.terms)

        assert [path.cost, by_parities(form)] == pytest.approx([costs[problem.label(path)]] * 2)
        assert by_parities(coarse.linear_form) == coarse.path_along(branches).cost
        chance = math.prod(w[b] for w, b in zip(weights, branches, strict=True))
        assert circuit.get(path, 0) == pytest.approx(chance, abs=1e-5)
        assert log_chances(problem, path, None, beta)["noiseless"] == pytest.approx(
            math.log(chance)
        )
        assert floor.log_chance(path.cost, False, beta) <= math.log(chance) + 1e-9
    best = qvcompile.viterbi(problem)
    assert CheapPaths(problem, np.random.default_rng(0)).below(best.cost + 1e-6, beta).path


def test_a_clean_channel_is_proven_in_few_shots():
    problem, costs = random_channel(1, [1, 0.5, 0.25], 10)
    found = qvcompile.decode(problem, "guided", seed=0)
    assert found.cost == pytest.approx(min(costs.values())) and found.shots < 200


def test_a_channels_windows_are_channels():
    taps, bits = [1, 0.7j, -0.6, 0.4], np.random.default_rng(0).integers(0, 2, 50)
    problem = ChannelProblem(taps, ChannelProblem(taps, bits).outputs(bits) + 0.1)
    found = qvcompile.decode(problem, window=8, stride=3, seed=0)
    assert (found.message, found.cost) == (tuple(bits), pytest.approx(0.5))
    assert all(window.problem.is_linear and window.cost < 0.081 for window in found.windows)


@pytest.mark.parametrize("build", [random_scores, random_channel])
def test_programs_verify_and_reopen(build, tmp_path):
    problem, costs = build(3)
    compiled = qvcompile.compile_strategy(problem, "guided", "willow", effort=0)
    assert qvcompile.verify(compiled)
    qvcompile.export(compiled, tmp_path / "a.qvc")
    again = qvcompile.load(tmp_path / "a.qvc")
    assert type(again) is type(problem) and again.to_dict() == problem.to_dict()
    assert qvcompile.viterbi(again).cost == pytest.approx(min(costs.values()))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: TrellisProblem([[0, np.nan]]), "Row 0 of emission has nan"),
        (lambda: TrellisProblem([[0], [1, 2], [1]], [[0, 0]]), "a matrix between each two"),
        (lambda: TrellisProblem([[0, 1], [1]], [[0, 0], [0, 0]]), "2 × 2.* call for 2 × 1"),
        (lambda: TrellisProblem([[0, 1], [1]], [[[0, 0]]]), "Matrix 0 .* 1 × 2.* 2 × 1"),
        (lambda: TrellisProblem([[0]] * 3, [[[0]]]), "3 steps need 2"),
        (lambda: TrellisProblem([[0], [0]], [[-np.inf]]), "No path gets as far as step 1"),
        (lambda: TrellisProblem(np.zeros((3, 2, 4))), "one sequence at a time"),
        (lambda: TrellisProblem(np.zeros((3, 4000))), "limit"),
        (lambda: TrellisProblem.from_graph(nx.DiGraph(["ab", "bc", "ac"])), "not layered"),
        (lambda: TrellisProblem.from_graph(nx.DiGraph(["ab"])), "weight of the edge"),
        (lambda: ChannelProblem([0, 0], [1]), "Every tap is 0"),
        (lambda: ChannelProblem([1], [1, np.nan]), "nan at position 1"),
        (lambda: ChannelProblem([1], np.ones((2, 3))), "2 × 3"),
        (lambda: qvcompile.viterbi(ChannelProblem(np.ones(40), np.ones(50))), "fewer taps"),
        (lambda: qvcompile.decode(ChannelProblem([1], [1]), top=0), "top"),
        (lambda: qvcompile.decode(ChannelProblem([1], [1]), top=2, window=1), "whole paths"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(QVCompileError, match=cause):
        build()
