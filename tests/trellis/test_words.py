"""Received words in the forms that receivers and NumPy give them."""

import itertools

import numpy as np
import pandas as pd
import pytest

from qvcompile import CodeProblem, QVCompileError, as_code, viterbi
from qvcompile.errors import QVCompileWarning

pytestmark = pytest.mark.filterwarnings("error::qvcompile.errors.QVCompileWarning")

CODE = as_code("15,17")


@pytest.mark.parametrize("bits", [1, 3, 8])
def test_unsigned_levels_decode_to_the_nearest_codeword(bits):
    top, rng = 2**bits - 1, np.random.default_rng(bits)
    for levels in rng.integers(0, top + 1, (5, 10)):
        distance = {
            message: np.abs(top * np.array(CODE.encode(message)) - levels).sum()
            for message in itertools.product([0, 1], repeat=5)
        }
        path = viterbi(CodeProblem(CODE, llr=levels.astype(np.uint8), soft_bits=bits))
        assert distance[path.message] == min(distance.values())
        assert path.cost == distance[path.message] - np.minimum(levels, top - levels).sum()


def test_levels_that_were_not_declared_draw_a_warning():
    with pytest.warns(QVCompileWarning, match="--soft-bits 3"):
        assert CodeProblem(CODE, llr=np.array([5.0, 4, 6, 0])).received == "000?"
    assert CodeProblem(CODE, llr=[5, 4, 6, 0], llr_positive=0).received == "000?"
    assert CodeProblem(CODE, llr=[5, 4, 6, 0], llr_positive=1).received == "111?"


@pytest.mark.parametrize(
    "spell",
    [
        lambda values: [values[0], None, *values[2:]],
        lambda values: [values[0], "NA", *values[2:]],
        lambda values: np.where([0, 1, 0, 0], np.nan, values),
        lambda values: np.ma.array(values, mask=[0, 1, 0, 0]),
        lambda values: list(np.ma.array(values, mask=[0, 1, 0, 0])),
        lambda values: list(np.ma.array(values, mask=[0, 1, 0, 0]).reshape(2, 2)),
        lambda values: pd.Series([values[0], None, *values[2:]], dtype="Int64"),
    ],
)
def test_a_missing_value_is_an_erasure(spell):
    assert CodeProblem(CODE, spell([1, 1, 0, 1])).received == "1?01"
    assert CodeProblem(CODE, llr=spell([-2, -3, 4, -5])).llr.tolist() == [-2, 0, 4, -5]
    assert CodeProblem(CODE, llr=spell([3, 3, 0, 2]), soft_bits=2).llr.tolist() == [-3, 0, 3, -1]


@pytest.mark.parametrize("word", ["0x0E6a", "0x0e 0x6A", "0x0e_6a", "0x0e 6a", ["0x0e", "0x6a"]])
def test_hexadecimal_words(word):
    assert CodeProblem(CODE, word).received == "0000111001101010"


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"llr": [0, 8], "soft_bits": 3}, "8 at position 1.*0 to 7"),
        ({"llr": [0.5, 1], "soft_bits": 3}, "whole numbers"),
        ({"llr": [0, 1], "soft_bits": 256}, "not levels"),
        ({"llr": [0, 1], "soft_bits": 1, "llr_positive": 1}, "Leave out llr_positive"),
        ({"received": "01", "soft_bits": 1}, "only to llr"),
        ({"received": "e26a"}, "with 0x"),
        ({"received": b"\xe2"}, "with dtype"),
        ({"received": "01", "dtype": "packed"}, "raw file"),
        ({"llr": b"\xe2", "dtype": "packed"}, "as received"),
        ({"llr": bytes(9), "dtype": "float32"}, "9 bytes"),
    ],
)
def test_bad_words_name_their_cause(keywords, cause):
    with pytest.raises(QVCompileError, match=cause):
        CodeProblem(CODE, **keywords)
