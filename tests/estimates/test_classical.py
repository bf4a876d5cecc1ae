"""The classical rival: what each decoder visits, and who wins."""

import itertools
import math

import cases
import frames
import numpy as np
import pytest
import trellises

import qvcompile
from qvcompile.estimates import Report
from qvcompile.estimates.costs.classical.information_sets import InformationSets
from qvcompile.estimates.costs.classical.trellises import full_trellis, minimal_trellis
from qvcompile.estimates.workloads.channel import Frames, modelled_frames, tried_frames
from qvcompile.estimates.workloads.families import representative
from qvcompile.estimates.workloads.grid import estimate_point, grid_points
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.sweeps.estimates import EstimatePoint
from qvcompile.trellis import gf2
from qvcompile.trellis.decoders.tree_search import tree_search

NO_DEVICE = {"levels": "logical,physical"}


def classical(problem, **options):
    return qvcompile.estimate(problem, levels="logical", **options).rows[0]["classical"]


def listed_branches(problem):
    root, *sizes = (len(section.source) for section in problem.lattice.sections)
    return sum(sizes) + root * (root > 1 or isinstance(problem, qvcompile.HMMProblem))


def random_code_problem(seed):
    problem = cases.random_code_case(seed, 7).problem
    if problem.code.termination == "tail-biting" or seed % 3:
        return problem
    word = {"llr": problem.llr, "llr_positive": 0, "steps": problem.steps}
    return qvcompile.CodeProblem(problem.code, initial_state="unknown", **word)


def test_the_full_trellis_is_the_one_that_our_viterbi_lists():
    makers = (trellises.random_hmm_case, trellises.random_table_case)
    problems = [make(seed).problem for make in makers for seed in range(10)]
    for problem in [*problems, *map(random_code_problem, range(60))]:
        assert full_trellis(Workload.of(problem)) == (listed_branches(problem), "counted"), problem
    for sizes in (("code", 7, 8, 2), ("code", 2, 64, 2), ("code", 4, 8, 4), ("hmm", 5, 6, 3)):
        assert full_trellis(Workload(*sizes))[0] == listed_branches(representative(*sizes))
    assert classical(qvcompile.CodeProblem("lte", "0" * 120))["operations"] == 245_568


def test_a_hub_is_not_charged_to_every_state():
    transition = np.roll(np.eye(64), 1, axis=1)
    transition[0] = 1 / 64
    hub = qvcompile.HMMProblem(qvcompile.HMM([1 / 64] * 64, transition, [[1]] * 64), [0] * 5)
    rows = qvcompile.estimate(hub, steps=[5, 5000], levels="logical").rows
    assert [row["classical"]["operations"] for row in rows] == [64 + 4 * 127, 64 + 4999 * 127]


def merged_branches(words, cuts):
    """By brute force: two beginnings share a node if the same endings follow them."""

    def nodes(cut):
        endings = {}
        for word in words:
            endings.setdefault(word[:cut], set()).add(word[cut:])
        return {beginning: frozenset(following) for beginning, following in endings.items()}

    return sum(
        len({(node[word[:left]], word[left:right]) for word in words})
        for left, right in itertools.pairwise(cuts)
        for node in [nodes(left)]
    )


@pytest.mark.parametrize("seed", range(1, 24, 3))
def test_the_minimal_trellis_is_the_one_that_merging_finds(seed):
    problem = random_code_problem(seed)
    messages = itertools.product((0, 1), repeat=problem.message_length)
    words = {problem.code.encode(message) for message in messages}
    cuts = [0, *Workload.of(problem).sent_places.sum(axis=1).cumsum().tolist()]
    expected = sum(
        min(merged_branches(words, step), merged_branches(words, range(step[0], step[1] + 1)))
        for step in itertools.pairwise(cuts)
    )
    assert minimal_trellis(Workload.of(problem)) == (expected, "counted")


@pytest.mark.parametrize("code", ["wifi", "lte", "ccsds-3/4", "wspr"])
def test_sizes_alone_come_near_the_minimal_trellis(code, monkeypatch):
    problem = qvcompile.CodeProblem(code, qvcompile.as_code(code).encode([0] * 30))
    exact, _ = minimal_trellis(Workload.of(problem))
    monkeypatch.setattr("qvcompile.estimates.costs.classical.trellises._MOST_RANKED_BITS", 0)
    sized, basis = minimal_trellis.__wrapped__(Workload.of(problem))
    assert basis == "modelled" and exact <= sized < 2 * exact


@pytest.mark.parametrize(("generators", "crossover"), [([561, 753], 0.05), ([557, 663, 711], 0.1)])
def test_a_tree_search_is_costed_as_it_runs(generators, crossover):
    problems = [frames.hard_frame(generators, 24, crossover, seed) for seed in range(100)]
    mean = 2 * np.mean([tree_search(problem).nodes for problem in problems])
    workload = Workload.of(problems[0])
    tried, model = tried_frames(workload, crossover, False), modelled_frames(workload, crossover)
    assert tried != model
    assert tried.mean(tried.branches) == pytest.approx(mean, rel=0.25)
    assert model.mean(model.branches) == pytest.approx(mean, rel=0.5)


def test_a_vast_trellis_is_no_quantum_win():
    report = qvcompile.estimate_family("code", 60, 2**60, 2, **NO_DEVICE)
    (row,) = report.rows
    assert row["classical"]["seconds"] > row["decode"]["physical"]["qre"]["seconds"]
    assert row["classical"]["best"]["operations"] < 10**5
    assert row["classical"]["beaten_in_operations"] is row["classical"]["beaten_in_time"] is None
    assert report.verdict[0].startswith("The classical decoder wins")
    assert "tree search" in report.verdict[0] and "full-trellis" in report.verdict[1]


def test_the_channel_decides_which_decoder_is_best():
    problem = representative("code", 60, 2**60, 2)
    best = [classical(problem, strategy="minimum", crossover=p)["best"] for p in (0.01, 0.2)]
    assert [each["name"] for each in best] == ["tree search", "information-set decoding"]
    assert best[0]["operations"] < best[1]["operations"] / 100


def test_the_best_rival_is_the_fastest_at_its_own_pace():
    signal = qvcompile.CodeProblem("wifi", "0" * 48)
    usual, slow = classical(signal), classical(signal, classical_ns=2.0)
    tree = usual["rivals"]["tree search"]
    # The tree has a tenth of the trellis's branches, but takes them one at a time.
    assert tree["operations"] < usual["operations"] / 5
    assert tree["seconds"] == pytest.approx(7e-9 * tree["operations"])
    assert (usual["best"]["name"], usual["best"]["operations"]) == ("full-trellis Viterbi", 1788)
    assert slow["seconds"] == pytest.approx(2e-9 * 1788)
    for name, rival in usual["rivals"].items():
        assert slow["rivals"][name]["seconds"] == pytest.approx(20 * rival["seconds"])


def test_a_rival_that_may_fail_as_often_leaves_no_advantage():
    wspr = qvcompile.CodeProblem("wspr", "0" * 162)
    options = {"strategy": "guided-search", "crossover": 0.12}
    found, surer = (classical(wspr, failure_rate=rate, **options) for rate in (1e-3, 1e-9))
    assert found["beaten_in_operations"] is None
    assert found["best"]["name"] == "information-set decoding"
    assert surer["best"]["operations"] / found["best"]["operations"] == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("is_soft", [False, True])
def test_information_sets_find_a_codeword_as_often_as_modelled(is_soft):
    """On a random generator matrix, counts the sets that hold few enough of a word's errors."""
    rng, length, dimension = np.random.default_rng(0), 60, 24
    columns = [gf2.pack(column) for column in rng.integers(2, size=(length, dimension))]
    sizes = rng.uniform(0.2, 6, length) if is_soft else np.ones(length)
    wrong = rng.choice(length, 9, replace=False)
    cost = sizes[wrong].sum()
    model = InformationSets.cheapest(sizes, dimension, Frames([1], [cost]), 1e-3)
    hits = 0
    for _ in range(1500):
        span, order = gf2.Span(), np.argsort(rng.exponential(size=length) / sizes)
        hits += np.isin([i for i in order if span.add(columns[i])], wrong).sum() <= model.flips
    rounds = model.rounds_to_prove(round(cost * model.errors_per_cost) + 1, 1e-3)
    assert rounds == pytest.approx(math.log(1e-3) / math.log1p(-hits / 1500), rel=0.35)


def test_crossings_are_where_the_rows_say():
    """A code of very low rate on a useless channel, against a very slow computer."""
    rng = np.random.default_rng(0)
    code = qvcompile.ConvolutionalCode(61, [f"{rng.integers(2**60, 2**61):o}" for _ in range(8)])
    problem = qvcompile.CodeProblem(code, "0" * 8)
    options = {"strategy": "minimum", "crossover": 0.49, "classical_ns": 1e4, **NO_DEVICE}

    def is_faster(row):
        seconds = [cost["seconds"] or math.inf for cost in row["decode"]["physical"].values()]
        return min(seconds) < row["classical"]["best"]["seconds"]

    def has_fewer(row):
        return row["decode"]["logical"]["toffoli"] < min(
            rival["operations"] for rival in row["classical"]["rivals"].values()
        )

    report = qvcompile.estimate(problem, **options)
    (crossings,) = (sentence for sentence in report.verdict if "minimum finding takes" in sentence)
    for key, wins in (("beaten_in_operations", has_fewer), ("beaten_in_time", is_faster)):
        first, last = report.rows[0]["classical"][key]
        rows = qvcompile.estimate(problem, steps=[first - 1, first, last, last + 1], **options).rows
        assert list(map(wins, rows)) == [0, 1, 1, 0]
        assert f"N = {first} to {last}" in crossings


def test_a_stored_row_gets_the_right_rival():
    (point,) = grid_points("code", 60, 2**60, 2, **NO_DEVICE)
    fresh, stored = estimate_point(point), estimate_point(point)
    del stored["decode"]["physical"]["qre"], stored["decode"]["logical"]["rotation_depth"]
    stored["classical"] = {"operations": 2**61, "seconds": 2.3e9, "basis": "counted"}
    stored["classical"] |= {"beaten_in_operations": [20, 99], "beaten_in_time": [52, 70]}
    resumed = EstimatePoint(point).merge(None, stored)
    assert resumed["classical"] == fresh["classical"]
    assert "quantum decoder is faster" not in Report([resumed, fresh]).render(per="decode")
