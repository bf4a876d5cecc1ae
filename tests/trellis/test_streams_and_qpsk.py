"""Words that come one output after another, or as complex symbols."""

import numpy as np
import pytest

from qvcompile import CodeProblem, QVCompileError, as_code, viterbi
from qvcompile.errors import QVCompileWarning

MESSAGE = "101100101110"


def test_lte_streams_in_one_word_or_in_rows():
    steps = np.reshape(as_code("lte").encode(MESSAGE), (-1, 3))
    for word in (steps.T, steps.T.ravel(), ["".join(map(str, row)) for row in steps.T]):
        problem = CodeProblem("lte", word, streams=True)
        assert (problem.label(viterbi(problem)), viterbi(problem).cost) == (MESSAGE, 0)
    with pytest.raises(QVCompileError, match="a row for each step"):
        CodeProblem("lte", steps, streams=True)


def test_punctured_streams_differ_in_length():
    # Two steps send a0 b0 a1.
    problem = CodeProblem(
        as_code("15,17", puncture="1110"), llr=[[1, 2, 3, -4], [5, 6]], streams=True
    )
    assert problem.llr.tolist() == [1, 5, 2, 3, 6, -4]


def test_complex_symbols_for_a_code_of_three_outputs():
    llr = 1.0 - 2 * np.array(as_code("lte").encode(MESSAGE))
    symbols = llr[::2] + 1j * llr[1::2]
    for word in (symbols, symbols[:, None], symbols.tolist()):
        assert CodeProblem("lte", llr=word).llr.tolist() == llr.tolist()
    raw = CodeProblem("lte", llr=symbols.astype("<c8").tobytes(), dtype="complex64")
    assert raw.llr.tolist() == llr.tolist()
    with pytest.warns(QVCompileWarning, match="For BPSK"):
        CodeProblem("lte", llr=llr + 0.01j)
