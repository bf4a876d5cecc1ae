"""Start states other than 0, and the tree search that stands in for Viterbi."""

import cases
import frames
import numpy as np
import pytest
import reference
from commands import document

import qvcompile
from qvcompile.errors import LimitError
from qvcompile.simulation.gates.circuits import path_probabilities
from qvcompile.trellis.decoders.tree_search import tree_search

STREAM = "001010010001101010101101"


@pytest.mark.parametrize("seed", range(60))
def test_viterbi_and_the_tree_search_find_every_best_path(seed):
    problem, paths = cases.random_started_case(seed)
    costs = cases.total_costs(paths)
    best = [key for key, cost in costs.items() if cost < min(costs.values()) + 1e-10]
    assert problem.num_paths == len(paths)
    assert problem.mean_cost == pytest.approx(np.mean(list(costs.values())))
    for path in (qvcompile.viterbi(problem), tree_search(problem).path):
        assert (path.states[0], path.message) in best
        assert (path.cost, path.ties) == (pytest.approx(costs[best[0]]), len(best) - 1)


@pytest.mark.parametrize("seed", [s for s in range(18) if s % 3])
def test_the_phase_oracle_serves_any_start(seed, tmp_path):
    problem, paths = cases.random_started_case(seed, most_bits=4)
    qvcompile.export(qvcompile.compile(problem, iterations=2, omega=0.7), tmp_path / "run.qvc")
    found = path_probabilities(qvcompile.load_program(tmp_path / "run.qvc")).probabilities
    expected = reference.distribution(cases.total_costs(paths), [0.7] * 2)
    cases.assert_same_distribution(cases.by_start(found), expected, 1e-5)


@pytest.mark.parametrize("start", [5, "unknown"])
def test_a_table_starts_where_its_code_does(start):
    code = qvcompile.ConvolutionalCode(4, [13, 17], termination="terminated", initial_state=start)
    tables = code.advance(np.arange(8)[:, None], np.arange(2)[None])
    table = qvcompile.TableCode(*tables, termination="terminated", initial_state=start)
    ours, theirs = (qvcompile.CodeProblem(c, "01110010110100") for c in (table, code))
    assert qvcompile.viterbi(ours) == qvcompile.viterbi(theirs)
    found, expected = (
        path_probabilities(qvcompile.compile_strategy(p, "guided")).probabilities
        for p in (ours, theirs)
    )
    cases.assert_same_distribution(found, expected, 1e-5)


def test_a_word_cut_from_a_stream(tmp_path):
    found = document(
        "decode", "--code", "171,133", "--received", STREAM, "--initial-state", "unknown"
    )
    assert (found["message"], found["cost"]) == ("101101001110", 0)
    key, table = f"initial_state = {found['initial_state']}\n", "[code]\ngenerators = [171, 133]\n"
    for keys in (key + table, table + key):
        (tmp_path / "cut.toml").write_text(f'received = "{STREAM}"\n{keys}')
        assert qvcompile.viterbi(qvcompile.load(tmp_path / "cut.toml")).cost == 0


@pytest.mark.parametrize(
    ("code", "start", "cause"),
    [
        ("5,7", 4, "0 to 3"),
        ("5,7", -1, "0 to 3"),
        ("5,7", "any", "unknown"),
        ("lte", 1, "tail-biting"),
    ],
)
def test_a_start_that_cannot_be(code, start, cause):
    with pytest.raises(qvcompile.QVCompileError, match=cause):
        qvcompile.CodeProblem(code, "0" * 24, initial_state=start)


def test_a_tree_search_counts_its_nodes_and_refuses_past_its_limit():
    assert tree_search(frames.zero_word(30)).nodes == 30
    with pytest.raises(LimitError, match="passes 200 nodes"):
        tree_search(frames.hard_frame([171, 133], 48, 0.2, 0), most_nodes=200)
