"""Words and observations as pandas, NumPy, MATLAB, R and spreadsheets print and save them."""

import functools
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.io
from commands import EXAMPLES, document
from data_files import ONLY_SET_ASIDE, load_data, saved, short, workbook

import qvcompile
from qvcompile import QVCompileError, limits
from qvcompile.errors import LimitError, QVCompileWarning
from qvcompile.files.problems.problem_dict import problem_from_dict
from qvcompile.files.sheets.cells import SetAsideWarning

pytestmark = ONLY_SET_ASIDE

LLR = np.random.default_rng(0).normal(size=24).round(3)
BITS = (LLR < 0).astype(int)
WORD = "".join(map(str, BITS))
# Gaps come first, side by side, at the end of a step and last.
GAPS = [0, 5, 6, 9, 23]
GAPPED = np.where(np.isin(np.arange(24), GAPS), np.nan, LLR)
DNA = {"symbols": [*"ACGT"], "emission": [[0.1, 0.4, 0.4, 0.1], [0.35, 0.15, 0.15, 0.35]]}
SEEN = [None, "G", "C", None, None, "A", "T", None]


@pytest.fixture
def frames(tmp_path):
    return functools.partial(load_data, tmp_path)


def letters(problems):
    return ["".join(name or "?" for name in problem.observed) for problem in problems]


def pandas_forms(values, name):
    """Yields a vector as a column, as steps and as a row, saved in each of pandas' ways."""
    for shape in [(-1, 1), (-1, 2), (1, -1)]:
        table = pd.DataFrame(np.reshape(values, shape))
        named = table.add_prefix(name) if shape != (-1, 1) else table.set_axis([name], axis=1)
        for own in (table, named):
            for index in (True, False):
                yield own.to_csv(index=index)
                yield own.to_csv(index=index, sep=";", decimal=",", na_rep="NA")
                yield own.to_csv(index=index, sep="\t", na_rep="#N/A")
                yield saved(functools.partial(own.to_excel, index=index))
            if shape != (1, -1):
                yield own.to_string()
    yield str(pd.Series(values))
    yield str(pd.Series(values, name=name))


@pytest.mark.parametrize("values", [LLR, np.r_[GAPPED[:-1], 1.5]], ids=["whole", "gapped"])
def test_soft_words_from_pandas(frames, values):
    for contents in pandas_forms(values, "llr"):
        with warnings.catch_warnings(action="ignore"):
            (problem,) = frames("llr", contents)
        assert problem.llr.tolist() == np.nan_to_num(values).tolist(), contents


def test_bits_from_pandas_are_right_or_draw_a_warning(frames):
    for contents in pandas_forms(BITS, "b"):
        with warnings.catch_warnings(record=True, action="always") as said:
            (problem,) = frames("received", contents)
        if problem.received != WORD:
            assert problem.received == "01" + WORD, contents
            assert "pandas writes such a heading" in str(said[0].message)


@pytest.mark.parametrize(
    "contents",
    [
        str(GAPPED),
        repr(GAPPED),
        repr(GAPPED.reshape(-1, 2)),
        str(GAPPED.tolist()),
        str(np.ma.masked_invalid(GAPPED)),
        repr(np.ma.masked_invalid(GAPPED)),
        f">>> llr\n{GAPPED!r}\n>>> ",
        f"In [3]: llr\nOut[3]:\n{GAPPED!r}",
        str(GAPPED.tolist()).replace("nan", "null"),
        f"x <- c({', '.join(map(str, GAPPED)).replace('nan', 'NA')})",
        saved(lambda stream: np.savetxt(stream, GAPPED)),
        saved(lambda stream: np.save(stream, GAPPED)),
        saved(lambda stream: np.savez_compressed(stream, llr=GAPPED, snr=[3])),
        saved(lambda stream: scipy.io.savemat(stream, {"y": GAPPED})),
        pd.DataFrame({"llr": GAPPED}).to_csv(index=False),
        pd.DataFrame({"llr": GAPPED, "note": "ok"}).to_csv(),
        pd.DataFrame(GAPPED.reshape(-1, 2), columns=["I", "Q"]).to_csv(index=False),
        pd.DataFrame(GAPPED.reshape(1, -1)).add_prefix("v").to_csv(index=False),
    ],
    ids=short,
)
def test_gaps_keep_their_places(frames, contents):
    (problem,) = frames("llr", contents)
    assert problem.llr.tolist() == np.nan_to_num(GAPPED).tolist()


MATLAB_SCALED = """>> y

y =

   1.0e+03 *

  Columns 1 through 3

    0.0010   -0.0020    0.0030
   -1.0000       NaN   -3.0000

  Column 4

   -0.0040
    4.0000
"""
R_MATRIX = """> y
      [,1] [,2]  [,3]
[1,]     1   -2     3
[2,] -1000   NA -3000
     [,4]
[1,]   -4
[2,] 4000
"""


@pytest.mark.parametrize(
    "contents",
    [
        MATLAB_SCALED,
        R_MATRIX,
        "y =\n\n Columns 1 and 2:\n\n 1 -2\n -1000 NaN\n\n Columns 3 and 4:\n\n 3 -4\n -3000 4000",
        "y =\n  2×4 single matrix\n  1 -2 3 -4\n  -1000 NaN -3000 4000",
        "[[1]]\n[1]  1 -2  3\n[4] -4\n\n[[2]]\n[1] -1000 NA\n[3] -3000 4000",
        "y = [1 -2 3 -4\n     -1000 NaN -3000 4000];",
        "[[ 1. -2.\n   3. -4.]\n [-1000. nan\n  -3000. 4000.]]",
        "[ 1. -2.\n  3. -4.]\n[-1000. nan\n -3000. 4000.]",
        "a,b,frame,c,d\n1,-2,7,3,-4\n-1000,,9,-3000,4000",
        "0,1,2,3,frame\n1,-2,3,-4,0\n-1000,,-3000,4000,1",
        "# y0,y1,y2,y3,frame\n1,-2,3,-4,0\n-1000,nan,-3000,4000,1",
        "I,Q,Frame ID,time\n1,-2,a,0\n-1000,,b,0\n3,-4,a,1\n-3000,4000,b,1",
        "frame,step,I,Q\n,,dB,dB\n1,0,1,-2\n,1,3,-4\n2,0,-1000,\n,1,-3000,4000",
        'packet,llr\n1,"[1, -2, 3, -4]"\n2,"[-1000, nan, -3000, 4000]"',
        ",Unnamed: 0,y0,y1,y2,y3\n0,0,1,-2,3,-4\n1,1,-1000,,-3000,4000",
        '"V1" "V2" "V3" "V4"\n"1" 1 -2 3 -4\n"2" -1000 NA -3000 4000',
        workbook(["Capture"], [], [None, 1, -2, 3, -4], [None, -1000, None, -3000, 4000]),
    ],
    ids=short,
)
def test_two_frames_in_many_layouts(frames, contents):
    found = [problem.llr.tolist() for problem in frames("llr", contents)]
    assert found == [[1, -2, 3, -4], [-1000, 0, -3000, 4000]]


@pytest.mark.parametrize(
    ("contents", "word"),
    [
        ("0xE26a", "1110001001101010"),
        ("0x02, 0x6a", "0000001001101010"),
        ("11,,01", "11??01"),
        ("c0,c1\n,1\n0,1\n1,0", "?10110"),
        (",1\n1,1\n0,0", "?11100"),
        (workbook(Notes=[["Sent twice"]], Data=[[1, 0, 0, 1]]), "1001"),
        ("pair\n11\nNA\n01", "11??01"),
        ("1,0,,1", "10?1"),
        ("1,0,1,", "101?"),
        ("1.0\nNaN\n0.0\n1.0", "1?01"),
        ("b0,b1\n1,\n,0\n1,1", "1??011"),
        ("> rx\n [1] 1 1 0\n [4] NA 0 1", "110?01"),
        ("[1]  TRUE FALSE\n[3]    NA  TRUE", "10?1"),
        ("rx =\n\n  1×4 logical array\n\n   1   0   0   1", "1001"),
        ("rx =\n\n    '1001'", "1001"),
        ("[1 0 0 1\n 1 1 1 0]", "10011110"),
        ("word: [1 0 0 1\n 1 1 1 0]", "10011110"),
        (workbook(["rx"], [True], [None], [0], [1]), "1?01"),
    ],
    ids=short,
)
def test_hard_words(frames, contents, word):
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", SetAsideWarning)
        assert [problem.received for problem in frames("received", contents)] == [word]
    if isinstance(contents, str) and contents[0] in "01[r" and "." not in contents:
        with warnings.catch_warnings(action="ignore"):
            assert problem_from_dict({"code": "15,17", "received": contents}).received == word


@pytest.mark.parametrize(
    "contents",
    [
        "?GC??AT?",
        "position,obs\nbp,\n0,\n1,G\n2,C\n3\n4,\n5,A\n6,T\n7,",
        "NA G C NA NA A T NA",
        str(SEEN),
        pd.DataFrame({"observation": SEEN}).to_csv(index=False),
        pd.DataFrame({"observation": SEEN}).to_csv(),
        pd.DataFrame({"observation": SEEN}).to_string(),
        pd.DataFrame({"obs": SEEN, "position": range(10, 90, 10)}).to_csv(index=False),
        pd.DataFrame({"position": range(8), "base": SEEN}).to_csv(index=False),
        pd.DataFrame({"base": SEEN, "sequence": "chr1"}).to_csv(index=False),
        pd.DataFrame({"sequence": SEEN, "position": range(8)}).to_csv(index=False),
        pd.Series(SEEN).to_csv(),
        str(pd.Series(SEEN)),
        saved(pd.DataFrame({"observation": SEEN}).to_excel),
        saved(lambda stream: np.save(stream, [np.nan, 2, 1, np.nan, np.nan, 0, 3, np.nan])),
        '[1] NA  "G" "C" NA  NA \n[6] "A" "T" NA ',
        "[1] <NA> G    C    <NA> <NA> A    T    <NA>\nLevels: A C G T",
        "obs =\n\n  1×8 cell array\n\n    {'?'}  {'G'}  {'C'}  {'?'}  {'?'}  {'A'}  {'T'}  {'?'}",
        "; a remark\n>read 1, of 1\nNGcn\r\nNAT\n\nN\n",
    ],
    ids=short,
)
def test_missing_observations_keep_their_places(frames, contents):
    assert letters(frames("observations", contents, **DNA)) == ["?GC??AT?"]


@pytest.mark.parametrize(
    "contents",
    [
        ">one\nGCG\nA\n> two\nTTA\n",
        "sequence,observation\n0,G\n0,C\n0,G\n0,A\n1,T\n1,T\n1,A",
        "base;Seq_ID\nG;x\nT;y\nC;x\nT;y\nG;x\nA;y\nA;x",
        "sequence,frame,obs\n1,0,2\n1,1,1\n1,2,2\n1,3,0\n2,0,3\n2,1,3\n2,2,0",
        "sequence observation\nA G\nA C\nA G\nA A\nC T\nC T\nC A",
        "id,sequence,label\nr1,GCGA,0\nr2,TTA,1",
        "name,sequence\nfirst,GCGA\nsecond,TTA",
        pd.DataFrame({"sequence": [*"aaaabbb"], "symbol": [*"GCGATTA"]}).to_string(),
        workbook(["trial", "obs"], [1, "G"], [None, "C"], [None, "G"], [None, "A"], [2, "TTA"]),
    ],
    ids=short,
)
def test_sequences_stay_apart(frames, contents):
    assert letters(frames("observations", contents, **DNA)) == ["GCGA", "TTA"]


def test_likelihoods_have_gaps_and_sequences(frames):
    contents = "Rain,sequence,Sun\n1,a,2\n,a,\n4,a,8\nNA,b,NA\n3,b,5"
    first, second = (np.exp(p.log_likelihoods) for p in frames("likelihoods", contents))
    assert first == pytest.approx(np.array([[2, 1], [1, 1], [8, 4]]))
    assert second == pytest.approx(np.array([[1, 1], [5, 3]]))
    days = frames("likelihoods", "Night,Day\n1,2\n4,3", states=["Day", "Night"])
    assert np.exp(days[0].log_likelihoods) == pytest.approx(np.array([[2, 1], [3, 4]]))


@pytest.mark.parametrize(
    ("key", "contents", "read", "doubt"),
    [
        ("received", "0,1\n1,1\n0,0", ["011100"], "pandas writes such a heading"),
        ("received", "0\n1\n1\n0\n1", ["1101"], "line 1 .* as a heading"),
        ("received", "0,11,1,10", ["00110110"], "leading zeros"),
        ("received", "11\n0\n1", ["110001"], "leading zeros"),
        ("received", "0xe2 0x6", ["111000100110"], "leading zeros"),
        ("received", "1\n\n0\n1", ["1?01"], "Line 2 is blank, and was read as missing"),
        ("received", "1,1\n,\n0,1", ["1101"], "line 2 as blank"),
        ("received", "1,1,0,1\n1,0,,", ["1101", "10"], "padding|differ in length"),
        ("received", "x = [1 0 0 1\n 1 1 1 0]", ["1001", "1110"], "one array that wraps"),
        ("received", "b0,b1,b2,b3,snr\n1,1,0,1,0", ["1101"], "column E .'snr'"),
        ("llr", "llr,mask\n1,0\n-2,1", ["01"], "mask that was not applied"),
        ("received", "   0  1  2  3\n0  1  1  0  1", ["1101"], "heading.*row numbers"),
        ("llr", "5 4 6 0", ["000?"], "--soft-bits 3"),
        ("llr", "0.9,0.1\n0.2,0.7", ["0000"], "probabilities"),
        ("observations", "0\nG\nC", ["GC"], "heading"),
        ("observations", "0,1,2\nG,C,A", ["GCA"], "heading"),
        ("observations", "0\n2\n1", ["AGC"], "pandas writes such a heading"),
        ("observations", "obs\nG\n\nC\nA\nT", ["GCAT"], "line 3 as blank"),
        ("observations", ",G,C,", ["GC"], "empty ends of line 1"),
        ("observations", "position,obs\n0,G\n1,C\n4,A", ["GCA"], "from 1 to 4 at line 4"),
        ("observations", "step,obs\n0,G\n1,C\n0,A", ["GCA"], "column headed frame"),
        ("observations", "day,obs\nMon,G\nTue,C\nSource: lab,", ["GC?"], "if it is a note"),
    ],
    ids=short,
)
def test_a_doubt_draws_a_warning(frames, key, contents, read, doubt):
    with pytest.warns(QVCompileWarning, match=doubt):
        found = frames(key, contents, **(DNA if key == "observations" else {}))
    assert (letters(found) if key == "observations" else [p.received for p in found]) == read


@pytest.mark.parametrize(
    ("key", "contents", "cause"),
    [
        ("llr", str(np.arange(2000.0)), "leaves values out"),
        ("llr", str(pd.Series(np.arange(2000.0))), "leaves values out"),
        ("llr", str(np.ones((2, 3, 2))), "three axes"),
        ("llr", MATLAB_SCALED.replace("Column 4", "Column 5"), "Line 14.*missing"),
        ("llr", MATLAB_SCALED.removesuffix("    4.0000\n"), "lacks some of its rows"),
        ("llr", "[1] 1 -2\n[5] 3 -4", "from column 5"),
        ("llr", "a =\n 1 -2\nb =\n 3 -4", "second variable"),
        ("llr", "step,llr\n0,1\n1,-2\n2,3\nTotal,2", "Line 5 has 'Total'"),
        ("llr", LLR.astype("f4").tobytes(), "--dtype"),
        ("llr", workbook(a=[[1, -2]], b=[[3, -4]]), "no one sheet.*a, b"),
        ("llr", workbook([1, "=A1*2", -3, 4]), "formula in cell B1"),
        ("llr", workbook([1, -2])[:-99], "cannot be read"),
        ("llr", saved(lambda stream: np.savez(stream, [1, -2], [3, 4])), "arr_0, arr_1"),
        ("llr", saved(lambda stream: np.savez(stream, np.array([{}]))), "object"),
        ("received", workbook([1101010101010101]), "e\\+15"),
        ("received", "c0,c1\nlost,1\n0,1\n1,0", "Line 2 has 'lost'"),
        ("llr", "frame,a,b\n1,1,-2\nThe end", "Line 3 has 'The end'"),
        ("observations", "sequence,obs\n,G\n0,C", "Line 2 does not say which frame"),
        ("received", "e26a", "0x"),
        ("likelihoods", "Sun,Rain\n1,2\n3,", "whole row"),
        ("observations", ">one\nGC-A", "'-'.*Write \\?"),
        ("observations", ">one\n>two\nGC", "line 1 is empty"),
    ],
    ids=short,
)
def test_what_cannot_be_read_is_named(frames, key, contents, cause):
    with pytest.raises(QVCompileError, match=cause):
        frames(key, contents, **(DNA if key == "observations" else {}))


def test_a_sheet_and_its_column_by_name(frames):
    book = workbook(first=[[1, -2]], second=[["a", "b"], [3, -5], [-4, 6]])
    for part, llr in [(":first", [1, -2]), (":second!b", [-5, 6])]:
        assert frames("llr", book, "data.xlsx", part)[0].llr.tolist() == llr


@pytest.mark.parametrize(
    ("key", "contents", "keys"),
    [
        ("llr", LLR.astype("<f4"), {"dtype": "float32"}),
        ("llr", (1 - 2 * BITS).astype("i1") * 100, {"dtype": "int8"}),
        ("llr", (2 * BITS - 1).astype("i1"), {"dtype": "int8", "llr_positive": 1}),
        ("llr", (BITS * 200 + 20).astype("u1"), {"dtype": "uint8", "soft_bits": 8}),
        ("received", BITS.astype("u1"), {"dtype": "uint8"}),
        ("received", np.packbits(BITS), {"dtype": "packed"}),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_raw_words(frames, key, contents, keys):
    data = contents.tobytes()
    assert [problem.received for problem in frames(key, data, **keys)] == [WORD]
    assert qvcompile.CodeProblem("15,17", **{key: data}, **keys).received == WORD
    cut = frames(key, data, steps=4, **keys)
    assert [problem.received for problem in cut] == [WORD[:8], WORD[8:16], WORD[16:]]


def test_packed_frames_may_fill_their_last_byte_with_zeros(frames):
    data = np.packbits(BITS.reshape(2, 12), axis=1).tobytes()
    found = frames("received", data, dtype="packed", steps=6)
    assert [problem.received for problem in found] == [WORD[:12], WORD[12:]]
    with pytest.raises(QVCompileError, match="6 steps send 12 bits"):
        frames("received", b"\xe2\x6a", dtype="packed", steps=6)
    with pytest.raises(QVCompileError, match="Leave out dtype"):
        frames("llr", saved(lambda stream: np.save(stream, LLR)), dtype="float32")


def test_rows_far_below_the_first_are_read_alike(frames):
    words = np.random.default_rng(1).normal(size=(450, 4)).round(2)
    words[-1, 1:] = np.nan
    table = pd.DataFrame(words).add_prefix("y").assign(note="ok", frame=range(450))
    found = frames("llr", table.to_csv())
    assert [problem.llr.tolist() for problem in found] == np.nan_to_num(words).tolist()
    with pytest.raises(QVCompileError, match="Line 452 has 'lost'"):
        frames("llr", table.to_csv() + "450,1,lost,2,3,ok,450")


def test_decoded_frames_are_not_kept(frames):
    contents = pd.DataFrame(np.random.default_rng(2).normal(size=(400, 4))).to_csv()
    qvcompile.viterbi(frames("llr", contents)[0])
    tracemalloc.start()
    found = frames("llr", contents)
    costs = sum(qvcompile.viterbi(problem).cost for problem in found)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert costs > 0
    assert held < 1000 * len(found)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [("1,-2,3,-4\n" * 700 + "lost", "over 300 frames"), ("1.5\n" * 700 + "lost", "over 200 steps")],
    ids=["frames", "steps"],
)
def test_a_file_past_a_limit_is_refused_unread(frames, monkeypatch, contents, cause):
    monkeypatch.setattr(limits, "MAX_FRAMES", 300)
    monkeypatch.setattr(limits, "MAX_STEPS", 200)
    with pytest.raises(LimitError, match=cause):
        frames("llr", contents)


def test_a_workbook_keeps_a_gap_at_its_end(tmp_path):
    gaps = pd.DataFrame({"observation": [None, "hat", None, "umbrella", None]})
    gaps.to_excel(tmp_path / "seen.xlsx", index=False)
    found = document("decode", EXAMPLES / "weather.toml", "--observations", tmp_path / "seen.xlsx")
    same = document("decode", EXAMPLES / "weather.toml", "--observations", "? hat ? umbrella ?")
    assert (len(found["states"]), found["cost"]) == (5, same["cost"])
