"""Words, observations and matrices in files of their own."""

import functools
import io
import pickle
import warnings

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from data_files import MODEL, ONLY_SET_ASIDE, load_data
from hypothesis import given, settings
from hypothesis import strategies as st

import qvcompile
from qvcompile import QVCompileError, limits
from qvcompile.errors import LimitError, QVCompileWarning
from qvcompile.files.formats import binary
from qvcompile.files.formats.data import DataFile
from qvcompile.files.problems.matrices import read_matrix

LLR = [-0.7, 1.5, 0.25, -2.0, 3.0, 0.125]
quick = settings(derandomize=True, deadline=None, max_examples=200)
pytestmark = ONLY_SET_ASIDE


@pytest.fixture
def frames(tmp_path):
    return functools.partial(load_data, tmp_path)


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def mat(compressed=True, **variables):
    scipy.io.savemat(stream := io.BytesIO(), variables, do_compression=compressed)
    return stream.getvalue()


@pytest.mark.parametrize(
    "contents",
    [
        "-0.7 1.5 0.25 -2 3 0.125",
        "-0.7, 1.5, .25, -2., +3, 1.25e-1,\n",
        "−0.7\t1.5\t1/4\t−2\t3\t12.5%",
        "% from MATLAB\nllr = [-0.7 1.5 0.25 ...\n -2 3 0.125]';  % soft",
        "[-0.7; 1.5; 0.25; -2; 3; 0.125]",
        "[-0.7 1.5\n 0.25 -2\n 3 0.125]",
        "array([-0.7  ,  1.5  ,  0.25 ,\n       -2.   ,  3.   ,  0.125], dtype=float32)",
        "[-0.7    1.5    0.25  -2.\n  3.     0.125]",
        "LLR\n-0.7\n1.5\n\n0.25\n-2\n3\n0.125\n",
        "LLR\r\n-0,7\r\n1,5\r\n0,25\r\n-2\r\n3\r\n0,125\r\n",
        "-0,7 1,5 0,25 -2 3 0,125",
        '"-0,7","1,5","0,25",-2,3,"0,125"',
        "sep=;\n-0,7;1,5;0,25;-2;3;0,125",
        "Run 3, 2024-05-01;;;\n;;;\n;c0;c1;\n;-0,7;1,5;\n;0,25;-2;\n;3;0,125;\n",
        ",0\n0,-0.7\n1,1.5\n2,0.25\n3,-2\n4,3\n5,0.125",
        "step,c0,c1\n1,-0.7,1.5\n2,0.25,-2\n3,3,0.125",
        "Capture\nsent,LLR,note\n1,-0.7,ok\n0,1.5\n0,0.25,\n1,-2,a b\n0,3\n0,0.125",
        "c0,c1,remark\n-0.7,1.5,checked\n0.25,-2\n3,0.125,checked",
        'frame,llr\n1,"-0.7 1.5 0.25 -2 3 0.125"',
        "time,value\n0.0,-0.7\n0.1,1.5\n0.2,0.25\n0.3,-2\n0.4,3\n0.5,0.125",
        "c(-0.7, 1.5, 0.25, -2, 3, 0.125)",
        "frame A,-0.7,1.5,0.25,-2,3,0.125",
        "-0.7 1.5 0.25 -2 3 0.125".encode("utf-16"),
        npy(LLR),
        npy(np.reshape(LLR, (6, 1))),
        mat(anything=LLR),
        mat(llr=np.reshape(LLR, (6, 1)), snr=3),
    ],
    ids=lambda contents: ascii(contents[:30]),
)
def test_one_soft_word_in_many_layouts(frames, contents):
    (problem,) = frames("llr", contents)
    assert problem.llr.tolist() == LLR


@pytest.mark.parametrize(
    "contents",
    [
        "001101\n",
        "00 11 01",
        "0,0,1,1,0,1",
        "0;0;1;1;0;1",
        "0,0\n1,1\n0,1",
        "0,0; 1,1; 0,1",
        "0,00;0,00;1,00;1,00;0,00;1,00",
        "received\n00\n11\n01",
        "0.0e+00\n0.0e+00\n1.0e+00\n1.0e+00\n0.0e+00\n1.0e+00",
        "FALSE,FALSE,TRUE,TRUE,FALSE,TRUE",
        '="001101"',
        "rx = '001101';",
        '["00", "11", "01"]',
        npy(np.array([0, 0, 1, 1, 0, 1], bool)),
        mat(rx="001101"),
    ],
    ids=lambda contents: ascii(contents[:30]),
)
def test_one_hard_word_in_many_layouts(frames, contents):
    (problem,) = frames("received", contents)
    assert problem.received == "001101"


@pytest.mark.parametrize(
    "contents",
    [
        "1100 # first\n0111 % second",
        "frame,received\na,1\na,1\na,0\na,0\nb,0\nb,1\nb,1\nb,1",
        "[1 1 0 0; 0 1 1 1]",
        "[[1, 1, 0, 0],\n [0, 1, 1, 1]]",
        "[1 0; 1 1; 0 1; 0 1]'",
        "Frames\nb0,b1,b2,b3\n1,1,0,0\n\n0,1,1,1",
        ",0,1,2,3\n0,1,1,0,0\n1,0,1,1,1",
        "frame;received\n1;11 00\n2;01 11",
        npy([[1, 1, 0, 0], [0, 1, 1, 1]]),
        mat(rx=np.array([[1.0, 1, 0, 0], [0, 1, 1, 1]])),
    ],
    ids=lambda contents: ascii(contents[:30]),
)
def test_many_frames_one_a_row(frames, tmp_path, contents):
    assert [problem.received for problem in frames("received", contents)] == ["1100", "0111"]
    assert qvcompile.load(tmp_path / "problem.json", frame=1).received == "0111"
    with pytest.raises(QVCompileError, match="2 frames"):
        qvcompile.load(tmp_path / "problem.json")


def test_a_heading_settles_what_a_comma_means(frames):
    assert frames("llr", "llr\n1,5\n-2,5")[0].llr.tolist() == [1.5, -2.5]
    assert frames("llr", "I,Q\n1,5\n-2,5")[0].llr.tolist() == [1, 5, -2, 5]
    assert frames("llr", "sep=,\n1,5\n-2,5")[0].llr.tolist() == [1, 5, -2, 5]


def test_a_column_or_variable_by_name(frames):
    assert frames("llr", "a,b\n1.5,2\n3,4", part=":b")[0].llr.tolist() == [2, 4]
    assert frames("llr", mat(a=[1, 3], b=[2, 4]), "data.mat", ":b")[0].llr.tolist() == [2, 4]


@pytest.mark.parametrize(
    "contents",
    [
        "coat\nno hat\nhat",
        "coat, no hat, hat",
        "2 1 0",
        "{'coat', 'no hat', 'hat'}",
        "Diary\nObservation\ncoat\nno hat\nhat",
        "day;observation;note\nMon;coat;\nTue;no hat;windy\nWed;hat;",
        npy([2, 1, 0]),
        npy(["coat", "no hat", "hat"]),
        mat(y=np.array(["coat", "no hat", "hat"], dtype=object)),
    ],
    ids=lambda contents: ascii(contents[:30]),
)
def test_observations(frames, contents):
    assert [problem.observations for problem in frames("observations", contents)] == [(2, 1, 0)]


def test_runs_of_letters_are_sequences(frames):
    for contents in ("GCA\nAC\n", "G,C,A\nA,C"):
        found = frames("observations", contents, symbols=["A", "C", "G"])
        assert [problem.observations for problem in found] == [(2, 1, 0), (0, 1)]
    assert frames("observations", mat(y="GCA"), symbols=["A", "C", "G"])[0].observations == (
        2,
        1,
        0,
    )


@pytest.mark.parametrize(
    ("key", "contents"),
    [
        ("transition", "0.75 0.25\n0.35 0.65"),
        ("transition", "0.75 0.25; 0.35 0.65"),
        ("transition", "Weather;;\nfrom/to;Sun;Rain\nSun;75%;25%\nRain;0,35;0,65"),
        ("transition", ",Rain,Sun\nRain,0.65,0.35\nSun,0.25,0.75"),
        ("transition", "Rain,Sun,state,note\n0.65,0.35,Rain,wet\n0.25,0.75,Sun"),
        ("edges", "p,to,from,note\n0.35,Sun,Rain,x\n0.65,Rain,Rain\n.75,Sun,Sun\n.25,Rain,Sun"),
        ("edges", "a b c\nRain Sun 0.35\nRain Rain 0.65\nSun Sun 0.75\nSun Rain 0.25"),
        ("transition", "rain,sun\n0.65,0.35\n0.25,0.75"),
        ("transition", "     Sun Rain\nRain 0.35 0.65\nSun 0.75 0.25"),
        ("transition", mat(T=scipy.sparse.csc_array(MODEL["transition"]))),
        ("edges", "from,to,p\nRain,Sun,0.35\nRain,Rain,0.65\nSun,Sun,3/4\nSun,Rain,0.25"),
        ("edges", npy([[0, 0, 0.75], [0, 1, 0.25], [1, 0, 0.35], [1, 1, 0.65]])),
        ("emission", "state,coat,hat,no hat\nSun,0.1,0.5,0.4\nRain,0.8,0.05,0.15"),
        ("start", "state,p\nRain,0.3\nSun,0.7"),
        ("start", "0,7\n0,3"),
        ("start", mat(p=[0.7, 0.3])),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_matrices_follow_their_labels(frames, key, contents):
    (problem,) = frames(key, contents, **({"transition": None} if key == "edges" else {}))
    assert problem.hmm.probability.tolist() == [0.75, 0.25, 0.35, 0.65]
    assert problem.hmm.start.tolist() == MODEL["start"]
    assert problem.hmm.emission.tolist() == MODEL["emission"]


def test_labels_name_the_states_and_order_the_likelihoods(frames):
    assert frames("transition", ",a,b\na,1,0\nb,0,1", states=None)[0].hmm.states == ("a", "b")
    (problem,) = frames("likelihoods", "Rain,Sun\n1.0,2.0\n4.0,8.0")
    assert np.exp(problem.log_likelihoods) == pytest.approx(np.array([[2, 1], [8, 4]]))


@pytest.mark.parametrize(
    ("key", "contents", "guess"),
    [
        ("llr", "0,1,2,3\n0.5,0.5,0.5,0.5", "as a heading"),
        ("llr", "0,1\n0.5,0.5\n0.5,0.5", "as a heading"),
        ("llr", "1 0.5\n2 0.5\n3 0.5\n4 0.5", "row numbers"),
        ("received", "1,2,3,4\n1,0,1,1", "as a heading"),
        ("llr", "x1,x10,x2,x3\n0.5,0.5,0.5,0.5", "out of order"),
        ("llr", "about 0.5\n1.5\n1.5\n1.5\n1.5", "title"),
        ("received", "1100\n11", "differ in length"),
        ("observations", "weather\nhat\nhat", "heading"),
    ],
)
def test_a_guess_draws_a_warning(frames, key, contents, guess):
    with pytest.warns(QVCompileWarning, match=guess):
        assert frames(key, contents)[0].steps == 2


@pytest.mark.parametrize(
    ("key", "contents", "cause"),
    [
        ("llr", "3,4\n-2,5", "Line 1 has '3,4'.*decimal comma.*sep=;"),
        ("llr", "1.234;0,5", "one decimal mark"),
        ("llr", '0.5,"1,200.5",1', "'1,200.5'"),
        ("edges", "Sun,Rain,n/a\nRain,Rain,1", "Line 1 has 'n/a'"),
        ("llr", "x0,x1,x2\n0.5,1,lost", "Line 2 has 'lost'"),
        ("transition", "0.5,,0.5\n1,0,0\n1,0,0", "Line 1 has an empty cell"),
        ("llr", "O.5\n0.25\n1", "Line 1 has 'O.5'"),
        ("llr", "0.5,abc\n0.25,1", "Line 1 has 'abc'"),
        ("llr", "#DIV/0!\n0.25\n1", "Line 1 has '#DIV/0!'"),
        ("llr", "0.5,1\n0.25,1\nTotal,2", "Line 3 has 'Total'"),
        ("llr", "x = [0.5 1\n0.25 1", "never closed"),
        ("llr", "[0.5 1 ... 0.25 1]", "'...'"),
        ("llr", "0.5 inf", "inf at position 1"),
        ("llr", "4 3 2 -1\n5 4 3 inf", "Frame 1"),
        ("llr", "\n# nothing\n", "no data"),
        ("received", npy([1j, 1]), "1j"),
        ("llr", npy(np.array([{}, 1], dtype=object)), "object"),
        ("llr", npy(np.zeros(1000))[:200], "cut short"),
        ("llr", pickle.dumps(LLR), "not text"),
        ("llr", mat(a=LLR, b=LLR), "FILE:NAME.*a, b"),
        ("llr", mat(False, a=LLR).replace(b"\t\0\0\0", b"c\0\0\0"), "damaged"),
        ("llr", mat(a=LLR)[:-9], "cut short"),
        ("llr", b"MATLAB 7.3".ljust(124) + b"\0\2IM", "-v7"),
        ("received", "1 -1", "as llr"),
        ("received", "1.10101E+15", "Line 1"),
        ("observations", "caot\nhat\nhat", "Line 1.*Did you mean 'coat'"),
        ("observations", "cape hat hat", "Line 1.*'cape'"),
        ("transition", ",Rain,Dry\nRain,1,0\nDry,0,1", "the label 'Dry'"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_doubtful_files_name_their_cause(frames, key, contents, cause):
    with pytest.raises(QVCompileError, match=cause):
        frames(key, contents, **({"transition": None} if key == "edges" else {}))


def test_a_small_file_cannot_unpack_to_a_huge_one(frames, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(LimitError, match="Save only"):
        frames("llr", mat(a=np.zeros(100_000)))


@quick
@given(
    st.lists(st.lists(st.floats(-99, 99), min_size=3, max_size=3), min_size=1, max_size=4),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), (", ", ".")]),
    st.sampled_from(["", "My data, run 2\n", "Title\n\n"]),
    st.booleans(),
)
def test_any_saved_matrix_is_read_back(tmp_path_factory, matrix, marks, title, has_heading):
    lines = [["a", "b", "c"]] * has_heading + [[repr(value) for value in row] for row in matrix]
    saved = "\n".join(marks[0].join(line) for line in lines).replace(".", marks[1])
    with warnings.catch_warnings(action="ignore"):
        (path := tmp_path_factory.getbasetemp() / "matrix.txt").write_text(title + saved)
        assert read_matrix(DataFile(str(path)), "emission", None, lambda *_: False).values == matrix


@settings(quick, max_examples=600)
@given(
    st.lists(
        st.sampled_from([*"01.,,;- \t\n\n\"'[]#%?a=>", "frame", "llr", "NA", "[1] "]), max_size=25
    ),
    st.sampled_from(["llr", "received", "observations", "likelihoods", "edges", "start"]),
)
def test_any_text_is_a_problem_or_is_refused(tmp_path_factory, source, key):
    model = {"transition": None} if key == "edges" else {}
    try:
        with warnings.catch_warnings(action="ignore"):
            found = load_data(tmp_path_factory.getbasetemp(), key, "".join(source), **model)
    except QVCompileError:
        return
    assert all(np.isfinite(qvcompile.viterbi(problem).cost) for problem in found)


@settings(quick, max_examples=400)
@given(st.sampled_from(["npy", "mat", "plain mat"]), st.integers(0, 400), st.integers(0, 255))
def test_damaged_binary_files_are_read_or_refused(form, position, byte):
    variables = {"llr": LLR, "t": {"a": "text"}}
    data = bytearray(npy(LLR) if form == "npy" else mat(form == "mat", **variables))
    data[position % len(data)] = byte
    try:
        found = [binary.npy_array(data)] if form == "npy" else binary.mat_variables(data).values()
    except QVCompileError:
        return
    assert all(isinstance(array, np.ndarray) for array in found)


def test_a_printed_list_of_numpy_numbers_is_read(frames):
    assert frames("llr", repr(list(np.array(LLR))))[0].llr.tolist() == LLR
