"""Every cell of a sheet is data, or is accounted for."""

import collections
import functools
import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from data_files import ONLY_SET_ASIDE, load_data, saved, short, workbook
from layouts import SYMBOLS, decorated, frames_of
from openpyxl.worksheet.formula import ArrayFormula

from qvcompile import HMM, HMMProblem, QVCompileError, load
from qvcompile.errors import QVCompileWarning
from qvcompile.files.sheets.cells import SetAsideWarning

pytestmark = ONLY_SET_ASIDE

PAIRS = "1,1\n0,1\n0,0\n1,0\n"
TOKENS = {"symbols": ["dogs", ",", "("]}


@pytest.fixture
def frames(tmp_path):
    return functools.partial(load_data, tmp_path)


def words(problems):
    return [problem.received for problem in problems]


def test_a_decorated_table_gives_the_clean_result_or_a_message(frames):
    outcomes = collections.Counter()
    for sample in map(decorated, range(600)):
        names = {} if sample.key in ("llr", "received") else {"symbols": SYMBOLS}
        try:
            with warnings.catch_warnings(record=True, action="always") as said:
                found = frames(sample.key, sample.text, sample.name, **names)
        except QVCompileError:
            outcomes["refused"] += 1
            continue
        outcomes["read"] += 1
        assert frames_of(sample.key, found) == sample.frames, sample.text
        # Any word that is no datum shows that something was set aside.
        if set(re.findall("[A-Za-z]+", sample.text)) - {"NA", "NaN", *SYMBOLS}:
            assert sum(own.category is SetAsideWarning for own in said) == 1, sample.text
    assert outcomes["refused"] < outcomes["read"] / 20


def test_all_that_is_set_aside_is_named_in_one_line(frames):
    contents = "# log\nRun,3\nstep,c0,c1,note\n1,1,1,ok\n2,0,1,ok\n"
    with pytest.warns(SetAsideWarning) as said:
        assert words(frames("received", contents)) == ["1101"]
    (message,) = (str(own.message) for own in said)
    assert message.endswith(
        "data.csv: Set aside line 1 as comment; line 2 ('Run', '3') as a title; line 3 ('step', "
        "'c0', 'c1', ...) as a heading; column A ('step', '1', '2') as row numbers; column D "
        "('note', 'ok', 'ok') as holding no values."
    )


def test_a_clean_table_draws_no_warning(frames):
    with warnings.catch_warnings(action="error"):
        assert words(frames("received", PAIRS)) == ["11010010"]


@pytest.mark.parametrize(
    "title", ["Run,3\n", "Run,1", "Frame,0", "Trial,2024-05-01", "Subject,Alice\n", "LLR,values\n"]
)
def test_a_title_takes_no_column_away(frames, title):
    assert words(frames("received", f"{title}\n{PAIRS}")) == ["11010010"]


@pytest.mark.parametrize("title", ["Packet capture", "Received bits", "sample data"])
def test_nor_does_a_title_between_blanks(frames, title):
    contents = f"{title}\n{PAIRS.replace(',', ' ')}"
    assert words(frames("received", contents, "data.txt")) == ["11010010"]


def test_a_heading_may_reach_over_an_empty_column(frames):
    assert frames("llr", "time,y,note\n0.1,1.5,\n0.2,-2.5,")[0].llr.tolist() == [1.5, -2.5]


def test_two_readings_are_refused_and_the_first_cell_settles_them(frames):
    with pytest.raises(QVCompileError, match=r"may be a title, or a heading.*FILE@A2"):
        frames("received", f"Subject,Alice\n{PAIRS}")
    for title in ("ID,A7\n1,1", "Run,3,4\n1,1,0", "Record,first,take\n1,1,0"):
        with pytest.raises(QVCompileError, match="may be a title"):
            frames("received", f"{title}\n{title.split()[1].replace('1', '0', 1)}")
    assert words(frames("received", f"Subject,Alice\n{PAIRS}", part="@A2")) == ["11010010"]
    assert words(frames("received", f"Subject,value\n{PAIRS * 2}")) == ["1010", "1010"]
    assert words(frames("received", f"0,1\n{PAIRS}", part="@b2")) == ["1100"]
    assert frames("llr", "1 5\n2 -6\n3 7", part="@A1")[0].llr.tolist() == [1, 5, 2, -6, 3, 7]


@pytest.mark.parametrize(
    ("part", "read"),
    [
        ("@split", ["1101", "0010", "1111"]),
        ("@gap", ["1101??0010??1111"]),
        ("@join", ["110100101111"]),
    ],
)
def test_blank_rows_between_blocks_need_a_meaning(frames, part, read):
    contents = "1,1\n0,1\n\n0,0\n1,0\n\n1,1\n1,1\n"
    with pytest.raises(QVCompileError, match=r"Line 3 is blank.*@split.*@gap.*@join"):
        frames("received", contents)
    assert words(frames("received", contents, part=part)) == read


@pytest.mark.parametrize(
    ("contents", "read"),
    [
        ("dogs , dogs\n( dogs ,", ["dogs , dogs", "( dogs ,"]),
        ("( dogs ,", ["( dogs ,"]),
        ("dogs\n,\n\n(\ndogs\n\n", ["dogs ,", "( dogs"]),
        ('dogs,",",dogs', ["dogs , dogs"]),
        ("1 dogs\n2 (", ["dogs ("]),
    ],
    ids=short,
)
def test_marks_may_be_symbols_and_blank_lines_end_sentences(frames, contents, read):
    found = frames("observations", contents, "data.txt", **TOKENS)
    assert [" ".join(problem.observed) for problem in found] == read


def test_a_comma_in_typed_observations():
    model = HMM([1], [[1]], [[0.5, 0.25, 0.25]], **TOKENS)
    assert HMMProblem(model, "dogs , dogs ,").observed == ["dogs", ",", "dogs", ","]
    with pytest.warns(QVCompileWarning, match="Commas were read as separators"):
        assert HMMProblem(model, "dogs,dogs").observed == ["dogs", "dogs"]
    letters = HMM([1], [[1]], [[0.5, 0.25, 0.25]], symbols=["a", ",", " "])
    assert HMMProblem(letters, "a, a").observed == ["a", ",", " ", "a"]


def test_unknown_first_words_are_named(frames):
    with pytest.warns(SetAsideWarning, match=r"column A \('cats', 'birds'\) as row labels"):
        frames("observations", "cats dogs (\nbirds dogs (", "data.txt", **TOKENS)
    with pytest.raises(QVCompileError, match="Unknown symbol 'Dogs'"):
        frames("observations", "Dogs dogs\nbirds dogs", "data.txt", **TOKENS)


@pytest.mark.parametrize(
    "contents",
    [
        "state,t0,t1\nSun,1,2\nRain,3,4",
        "RAIN,3,4\nSUN,1,2",
        "state,a,b\n0,1,2\n1,3,4",
        "Sun,Rain\n1,3\n2,4",
    ],
    ids=short,
)
def test_labels_say_which_way_round_likelihoods_are(frames, contents):
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "The table of likelihoods is square.*" if "0,1" in contents else "$^"
        )
        (problem,) = frames("likelihoods", contents)
    assert np.exp(problem.log_likelihoods) == pytest.approx(np.array([[1, 3], [2, 4]]))


def test_so_do_those_of_pandas_and_without_labels_a_square_draws_a_warning(frames):
    with pytest.warns(QVCompileWarning, match=r"square.*transpose"):
        (problem,) = frames("likelihoods", "1 2\n3 4")
    by_state = pd.DataFrame([[3, 4], [1, 2]], index=["Rain", "Sun"])
    assert HMMProblem(problem.hmm, log_likelihoods=by_state).log_likelihoods.tolist() == [
        [1, 3],
        [2, 4],
    ]


@pytest.mark.parametrize(
    "contents",
    ["1 2 2 1", "x\n1\n2", saved(lambda s: scipy.io.savemat(s, {"seq": [1.0, 2]}))],
    ids=short,
)
def test_symbols_that_may_count_from_one(frames, contents):
    with pytest.warns(QVCompileWarning, match="If they count from 1"):
        assert frames("observations", contents, symbols=None)[0].observations[:2] == (1, 2)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Some symbols are named by numbers")
        assert frames("observations", contents, symbols=[1, 2, 3])[0].observations[:2] == (0, 1)


def test_a_workbook_is_read_as_it_is_displayed(frames):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A1"].number_format = 101, "000000"
    assert words(frames("received", saved(book.save))) == ["000101"]
    book.create_sheet("sums")["A1"] = ArrayFormula("A1:B1", "=MOD(Sheet!A1:B1,2)")
    assert words(frames("received", saved(book.save), part=":Sheet")) == ["000101"]
    for part in ("", ":sums"):
        with pytest.raises(QVCompileError, match="formula in cell A1 of the sheet 'sums'"):
            frames("received", saved(book.save), part=part)
    with pytest.warns(SetAsideWarning, match="the sheet 'Notes'"):
        frames("received", workbook(Notes=[["Sent twice"]], Data=[[1, 0]]))


@pytest.mark.parametrize(
    "contents",
    [
        "(1-2j)\n(-3+0.5j)",
        "1-2i,-3+0.5i",
        "y =\n\n   1.0000 - 2.0000i  -3.0000 + 0.5000i",
        "symbol\n1-2i\n-3+0.5i",
        str(np.array([1 - 2j, -3 + 0.5j])),
        repr([1 - 2j, -3 + 0.5j]),
        saved(lambda stream: np.savetxt(stream, [1 - 2j, -3 + 0.5j])),
        saved(lambda stream: np.save(stream, [[1 - 2j], [-3 + 0.5j]])),
        saved(lambda stream: scipy.io.savemat(stream, {"y": [1 - 2j, -3 + 0.5j]})),
    ],
    ids=short,
)
def test_a_complex_symbol_is_two_soft_values(frames, contents):
    assert [problem.llr.tolist() for problem in frames("llr", contents)] == [[1, -2, -3, 0.5]]


def test_rows_may_be_streams(frames):
    contents = "d0,1,0,0,1\nd1,1,1,0,0"
    with pytest.warns(QVCompileWarning, match="give --streams"):
        assert words(frames("received", contents, streams=None)) == ["1001", "1100"]
    for given in (contents, "10011100", saved(lambda s: np.save(s, [[1, 0, 0, 1], [1, 1, 0, 0]]))):
        assert words(frames("received", given, streams=True)) == ["11010010"]
    assert frames("llr", "1 -2 3\n4 5 6", streams=True)[0].llr.tolist() == [1, 4, -2, 5, 3, 6]
    with pytest.raises(QVCompileError, match="a row for each step"):
        frames("received", PAIRS, streams=True)


SOFT = [0.5, -1.5, 2.5, 1.1, 1.2, -1.0]


@pytest.mark.parametrize(
    ("heading", "first", "stride"),
    [("", 1.0, 1), ("", 1700000000, 1), ("", 0, 0.1), ("t,y\n", 0, 0.5), ("Time (s),V\n", -1, 1)],
)
def test_a_column_of_times_is_no_data(frames, heading, first, stride):
    rows = "".join(f"{first + stride * row:.18e},{value}\n" for row, value in enumerate(SOFT))
    with pytest.warns(SetAsideWarning, match="column A .* as row numbers"):
        assert frames_of("llr", frames("llr", heading + rows)) == [SOFT]


def test_likelihoods_may_rise_evenly(frames):
    (problem,) = frames("likelihoods", "".join(f"0.{row},0.5\n" for row in range(1, 7)))
    assert problem.log_likelihoods.shape == (6, 2)


def test_what_was_sent_is_no_data_unless_it_is_all_there_is(frames):
    assert words(frames("received", "sent,got\n" + PAIRS)) == ["1100"]
    assert words(frames("received", "tx\n1\n0\n")) == ["10"]


@pytest.mark.parametrize(
    ("top", "doubt"),
    [
        ("1,2", "FILE@A2"),
        ("3,2", "FILE@A2"),
        ("imag,real", "out of order"),
        ("q,i", "out of order"),
    ],
)
def test_a_doubtful_first_line_draws_a_warning(frames, top, doubt):
    with pytest.warns(QVCompileWarning, match=doubt):
        frames("llr", top + "\n0.5,-1.5\n2.5,1.1\n1.2,-1.0\n")


def test_complex_values_take_matlabs_factor_and_never_mix_with_real_ones(frames):
    printout = "1.0e+03 *\n\n 0.5 + 0.2i  0.1 - 0.3i\n"
    assert frames_of("llr", frames("llr", printout)) == [[500, 200, 100, -300]]
    with pytest.raises(QVCompileError, match="is complex"):
        frames("llr", "-1 " * 101 + "1+1j 1")


def test_rows_of_different_lengths_are_no_streams(frames):
    with pytest.warns(QVCompileWarning) as said:
        frames("received", "1101\n001011\n")
    assert not any("streams" in str(own.message) for own in said)


def test_nor_are_they_joined_as_streams(tmp_path):
    (tmp_path / "d.csv").write_text("11010\n001\n")
    (tmp_path / "p.toml").write_text('received = "d.csv"\nstreams = true\ncode = "5,7"')
    with pytest.raises(QVCompileError, match="streams differ in length"):
        load(tmp_path / "p.toml")


@pytest.mark.parametrize("row", ["{0},0.5", "{0}.5,0.5", "{0},{0},0.5"])
def test_a_gaussian_feature_may_count_like_the_rows(tmp_path, row):
    (tmp_path / "d.csv").write_text("\n".join(map(row.format, range(6))))
    (tmp_path / "p.toml").write_text(
        'observations = "d.csv"\n[hmm]\nstart = [1]\ntransition = [[1]]\n'
        "means = [[0, 0]]\nvariances = 1"
    )
    assert load(tmp_path / "p.toml").steps == 6
