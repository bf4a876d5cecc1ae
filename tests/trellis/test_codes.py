"""Encoders and classical Viterbi against brute force."""

import itertools
import warnings

import cases
import networkx as nx
import numpy as np
import pytest
import reference

from qvcompile import (
    CodeProblem,
    ConvolutionalCode,
    QVCompileError,
    TableCode,
    as_code,
    limits,
    viterbi,
)
from qvcompile.errors import LimitError, QVCompileWarning
from qvcompile.trellis.codes.table_code import to_octal


def as_table(code):
    following, outputs = code.advance(*np.indices((code.num_states, 1 << code.num_inputs)))
    framing = {"termination": code.termination, "puncture": code.puncture, "invert": code.invert}
    return TableCode(following, to_octal(outputs), num_outputs=code.num_outputs, **framing)


def assert_decodes(problem, costs):
    least = min(costs.values())
    best = [message for message, cost in costs.items() if cost < least + 1e-9]
    path = viterbi(problem)
    assert path.message in best
    assert (path.cost, path.ties) == (pytest.approx(least), len(best) - 1)
    assert problem.path(path.message) == path
    assert problem.num_paths == len(costs)
    assert problem.mean_cost == pytest.approx(np.mean(list(costs.values())))


@pytest.mark.parametrize("seed", range(150))
def test_random_codes_match_the_independent_model(seed):
    case = cases.random_code_case(seed)
    code = case.problem.code
    assert_decodes(case.problem, case.costs)
    table = as_table(code)
    assert_decodes(CodeProblem(table, llr=case.problem.llr, steps=case.problem.steps), case.costs)
    for message in list(case.costs)[::5]:
        assert list(code.encode(message)) == reference.encode(case.spec, list(message))
        assert table.encode(message) == code.encode(message)


@pytest.mark.parametrize("seed", range(40))
def test_non_linear_tables_with_parallel_branches(seed):
    rng = np.random.default_rng(seed)
    size, fanout, steps = int(rng.integers(1, 6)), int(rng.choice([2, 4])), int(rng.integers(1, 5))
    following, outputs = rng.integers(0, size, (size, fanout)), rng.integers(0, 16, (size, fanout))
    received = rng.integers(0, 2, 4 * steps)
    costs = {}
    for symbols in itertools.product(range(fanout), repeat=steps):
        state, sent = 0, ""
        for symbol in symbols:
            state, sent = following[state, symbol], sent + f"{outputs[state, symbol]:04b}"
        message = "".join(format(symbol, f"0{fanout // 2}b") for symbol in symbols)
        costs[tuple(map(int, message))] = int((np.array(list(sent), int) != received).sum())
    octal = [[int(f"{symbol:o}") for symbol in row] for row in outputs]
    assert_decodes(CodeProblem(TableCode(following, octal, num_outputs=4), received), costs)


@pytest.mark.parametrize("seed", range(20))
def test_tail_biting_is_exact_on_pure_noise(seed):
    rng = np.random.default_rng(seed)
    code = as_code("lte")
    llr = rng.normal(size=27) if seed % 2 else rng.choice([-1.0, 1.0], 27)
    problem = CodeProblem(code, llr=llr)
    generator = np.array([code.encode(row) for row in np.eye(9, dtype=int)])
    messages = list(itertools.product([0, 1], repeat=9))
    costs = (np.array(messages) @ generator % 2 != (llr < 0)) @ np.abs(llr)
    assert_decodes(problem, dict(zip(messages, costs, strict=True)))


def test_ties_are_counted_past_64_bits():
    assert viterbi(CodeProblem("5,7", "?" * 200)).ties == 2**100 - 1


def test_long_frames_and_long_registers_decode():
    rng = np.random.default_rng(0)
    for name, length in [("wifi", 3000), ("cassini", 40)]:
        code, message = as_code(name), tuple(rng.integers(0, 2, length).tolist())
        word = np.array(code.encode(message))
        word[5::50] ^= 1
        assert viterbi(CodeProblem(code, word)).message == message


def test_states_are_listed_only_when_needed():
    problem = CodeProblem(ConvolutionalCode(None, ["1+D+D^40", "1+D^3+D^7+D^40"]), "01" * 50)
    assert (problem.num_states, problem.num_paths, problem.mean_cost) == (2**40, 2**50, 50)


def test_a_matrix_with_a_row_per_step_is_one_word():
    assert CodeProblem("5,7", [[1, 1], [0, 1], [0, 0]]).received == "110100"
    assert CodeProblem([5, 7], ["11", "01", "00"]).received == "110100"


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: CodeProblem("5,7", "110"), "nearest frames send 2 or 4"),
        (lambda: CodeProblem("5,7", "11x0"), "'x' at position 2"),
        (lambda: CodeProblem("5,7", 1100), "in quotes"),
        (lambda: CodeProblem("5,7", [1, -1]), "as llr"),
        (lambda: CodeProblem("5,7", ""), "empty"),
        (lambda: CodeProblem("5,7", "11", llr=[1, 1]), "exactly one"),
        (lambda: CodeProblem("5,7", llr=[1, np.inf]), "inf at position 1"),
        (lambda: CodeProblem("5,7", llr=[1e308, 1e308]), "large value"),
        (lambda: CodeProblem("5,7", llr=["one", 1]), "not a real number"),
        (lambda: CodeProblem("5,7", np.zeros((3, 8))), "several frames"),
        (lambda: CodeProblem("wifi", "1100"), "tail of 6 steps"),
        (lambda: CodeProblem("cssds", "11"), "Did you mean 'ccsds'"),
        (lambda: CodeProblem(3.5, "11"), "Expected a code"),
        (lambda: ConvolutionalCode(2, [5, 7]), "more than the constraint length"),
        (lambda: ConvolutionalCode(3, [5, 7], termination="tailbitin"), "mean 'tail-biting'"),
        (lambda: ConvolutionalCode(3, [5, 7], puncture=[0, 0]), "sends nothing"),
        (lambda: ConvolutionalCode(3, [5, 7], puncture=[[1, 0]] * 3), "needs 2 rows"),
        (lambda: ConvolutionalCode(3, [5, 7], invert=[True]), "2 outputs"),
        (lambda: ConvolutionalCode(3, [5, 7], feedback=3), "leftmost"),
        (
            lambda: as_code("1,(1+D^2)/(1+D+D^2)", termination="tail-biting").encode("101"),
            "3 steps",
        ),
        (lambda: TableCode([[0, 2], [0, 1]], [[0, 1], [1, 0]]), "2 at row 0, column 1"),
        (lambda: TableCode([[0, 1], [0, 1]], [[0, 8], [1, 0]]), "in octal"),
        (lambda: TableCode([[0, 1, 1]], [[0, 1, 1]]), "2, 4, 8"),
        (lambda: TableCode([[0, 1], [0]], [[0, 1], [1, 0]]), "Row 1 of next_states"),
        (lambda: TableCode([[0, 0]], [[0, 7]], num_outputs=2), "more than 2 bits"),
        (lambda: TableCode([[0, 1], [1, 1]], [[0, 1]] * 2, termination="terminated"), "State 1"),
        (lambda: viterbi("problem.toml"), "Expected a problem"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(QVCompileError, match=cause):
        build()


def test_limits(monkeypatch):
    with pytest.raises(LimitError, match="Split it"):
        CodeProblem("5,7", "01" * (limits.MAX_STEPS + 1))
    with pytest.raises(LimitError, match="estimate --family"):
        ConvolutionalCode(10**9, [5, 7])
    with pytest.raises(LimitError, match="shorter frame"):
        viterbi(CodeProblem("cassini", "0" * 6 * 20_000))
    monkeypatch.setattr(limits, "MAX_TAIL_BITING_BRANCHES", 10_000)
    with pytest.raises(LimitError, match="start states"):
        viterbi(CodeProblem("lte", "?" * 60))


def has_silent_cycle(code):
    """The textbook test: a cycle that takes some input 1 and sends only zeros."""
    graph, n, period = nx.MultiDiGraph(), code.num_outputs, len(code.puncture)
    following, outputs = code.advance(*np.indices((code.num_states, 1 << code.num_inputs)))
    for (state, fed), symbol in np.ndenumerate(outputs):
        for phase in {step * n % period for step in range(period)}:
            bits = enumerate(format(symbol, f"0{n}b"), phase)
            if not any(bit == "1" and code.puncture[place % period] for place, bit in bits):
                graph.add_edge(
                    (state, phase), (following[state, fed], (phase + n) % period), fed=fed
                )
    return any(
        fed and nx.has_path(graph, end, start) for start, end, fed in graph.edges(data="fed")
    )


def test_catastrophic_codes_are_those_with_a_silent_cycle():
    rng = np.random.default_rng(1)
    codes = [ConvolutionalCode(**cases.random_spec(rng)) for _ in range(300)]
    verdicts = [has_silent_cycle(code) for code in codes]
    assert [code.is_catastrophic for code in codes] == verdicts
    assert 30 < sum(verdicts) < 270


def test_a_catastrophic_code_draws_a_warning():
    with pytest.warns(QVCompileWarning, match="catastrophic"):
        code = ConvolutionalCode(3, [6, 5])
    with pytest.warns(QVCompileWarning, match="catastrophic"):
        as_table(code)
    with warnings.catch_warnings(action="error"):
        as_table(as_code("171,133"))
        as_table(ConvolutionalCode(3, [7, 5], feedback=7))


def test_masked_values_are_erasures():
    mask = [0, 1, 0, 0]
    hard = CodeProblem("5,7", np.ma.masked_array([1, 1, 0, 1], mask))
    soft = CodeProblem("5,7", llr=np.ma.masked_array([-1.0, -2.0, 0.5, -1.0], mask))
    assert hard.received == soft.received == "1?01"
