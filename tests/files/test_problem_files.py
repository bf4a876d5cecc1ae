"""Problem files: their encodings, keys, forms and limits."""

import codecs
import json
import pathlib

import cases
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import qvcompile
from qvcompile import HMM, CodeProblem, HMMProblem, QVCompileError, TableCode, limits, viterbi
from qvcompile.errors import LimitError, QVCompileWarning
from qvcompile.files.formats import text
from qvcompile.files.formats.document import parse_document
from qvcompile.files.problems.problem_dict import problem_from_dict

EXAMPLES = pathlib.Path(__file__).resolve().parents[2] / "examples"
WEATHER = (EXAMPLES / "weather.toml").read_text(encoding="utf-8")
CODE = "[code]\ngenerators = [15, 17]\n"
TABLES = {
    "next_states": [[0, 2], [0, 2], [1, 3], [1, 3]],
    "outputs": [[0, 17], [17, 0], [7, 10], [10, 7]],
}
quick = settings(derandomize=True, deadline=None, max_examples=200)


@pytest.fixture
def load(tmp_path):
    def write_and_load(contents, name="problem.toml"):
        (tmp_path / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return qvcompile.load(tmp_path / name)

    return write_and_load


def answer(problem):
    return problem.label(viterbi(problem))


def test_the_examples():
    found = {
        name: answer(qvcompile.load(EXAMPLES / f"{name}.toml"))
        for name in ("paper", "wifi", "weather")
    }
    assert found == {"paper": "0000", "wifi": "10110001", "weather": "Sun Rain Rain Sun"}


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_encodings_and_line_ends(load, encoding, ending):
    source = WEATHER.replace("Sun", "Été")
    for form in (source, json.dumps(parse_document(source), ensure_ascii=False, indent=1)):
        assert answer(load(form.replace("\n", ending).encode(encoding))) == "Été Rain Rain Été"


@pytest.mark.parametrize(
    ("encoding", "sun", "rain"),
    [
        ("cp1252", "Été", "Grêle–œ"),
        ("cp1251", "Солнечно", "Дождливо"),
        ("cp932", "晴れの日", "雨の予報"),
    ],
)
def test_legacy_code_pages(load, encoding, sun, rain):
    with pytest.warns(QVCompileWarning, match=f"read as {encoding}"):
        problem = load(WEATHER.replace("Sun", sun).replace("Rain", rain).encode(encoding))
    assert answer(problem) == f"{sun} {rain} {rain} {sun}"


@pytest.mark.parametrize(
    "source",
    [
        'RECEIVED = "11 11 01"\n[Code]\nConstraintLength = 4\nGenerators = ["15", "17"]',
        CODE + 'received = "111101"\ntermination = "Truncated"',
        "received = [1, 1, 1, 1, 0, 1]\n[code]\ngenerators = [0o15, 0o17]  # 0o15",
        'received = ["11", "11", "01"]\ncode = "15,17"',
        'received = """\n1111\n01\n"""\ncode = "best-1/2-K4"',
        'received = "[1 1 1 1 0 1]"\n[code]\ngenerators = [13, 17]\nnotation = "komm"',
        '{"received": "111101", "code": {"constraint_length": 4.0, "generators": [15, 17]}}',
        'message = "100"\n' + CODE,
        '{"received": "111101", "llr": null, "code": {"generators": [["15", "17"]]}}',
    ],
)
def test_spellings_of_one_problem(load, source):
    assert load(source).to_dict() == CodeProblem("15,17", "111101").to_dict()


def test_a_stray_byte_or_a_split_accent_leaves_names_whole(load):
    source = WEATHER.replace("Sun", "Été")
    with pytest.warns(QVCompileWarning, match="stray bytes"):
        assert load(b"# \x92\n" + source.encode()).hmm.states == ("Été", "Rain")
    assert load(source.replace("é", "e\u0301")).hmm.states == ("Été", "Rain")


def test_the_other_llr_sign_and_the_all_zero_message(load):
    assert load("llr = [1, -2.5]\nllr_positive = 1\n" + CODE).llr.tolist() == [-1, 2.5]
    assert load('steps = 3\n[code]\npreset = "ccsds"').received == "010101"


def test_table_trellises(load, tmp_path):
    expected = TableCode(**TABLES, termination="terminated")
    fields = {
        "nextStates": TABLES["next_states"],
        "outputs": TABLES["outputs"],
        "numOutputSymbols": 16,
    }
    scipy.io.savemat(tmp_path / "one.mat", {"t": fields, "x": 1}, do_compression=True)
    scipy.io.savemat(tmp_path / "two.mat", {"s": fields | {"numOutputSymbols": 32}, "t": fields})
    scipy.io.savemat(tmp_path / "loose.mat", fields)
    for code in (
        TABLES,
        fields,
        {"trellis": fields},
        {"trellis": "one.mat"},
        {"trellis": "two.mat:t"},
        {"trellis": "loose.mat"},
        {"next_states": "loose.mat", "outputs": "[0 17; 17 0; 7 10; 10 7]"},
    ):
        document = {"message": "10", "code": code | {"termination": "terminated"}}
        assert load(json.dumps(document)).code == expected


def test_sparse_and_higher_order_models(load):
    edges = '[["a", "b", 0.5, "x"], ["a", "a", "1/2", {x = 0.5, y = 0.5}], ["b", "a", 1, "y"]]'
    assert answer(load(f'observations = "xyx"\n[hmm]\nstart = "a"\nedges = {edges}')) == "a b a b"
    source = """likelihoods = [[1, 1], [1, 1], [1, 1], [1, 1]]
        [hmm]
        order = 2
        states = ["a", "b"]
        start = [0, 1, 0, 0]
        transition = "[0 1; 0 1; 1 0; 1 0]"
    """
    assert answer(load(source)) == "a a>b b>b b>a"


def problems_of_every_kind():
    rng = np.random.default_rng(0)
    start, moves = rng.dirichlet([1] * 3), rng.dirichlet([1] * 3, 3)
    numerals = {"states": ["2", "0", "1"], "symbols": ["1", "0"]}
    yield from (cases.random_code_case(seed).problem for seed in range(30))
    yield CodeProblem(TableCode(**TABLES, num_outputs=6, puncture="110"), llr=rng.normal(size=12))
    yield HMMProblem(HMM(start, moves, rng.dirichlet([1, 1], 3), **numerals), ["1", "0", "0"])
    yield HMMProblem(HMM(start, moves, rng.dirichlet([1, 1], (3, 3))), [1, 0, 0])
    yield HMMProblem(HMM(start, moves), likelihoods=[[0, 1, 2], [3, 0, 0.1]])
    yield HMMProblem(HMM(moves / 3, rng.dirichlet([1] * 3, 9), order=2), likelihoods=moves)


def test_dicts_lose_nothing():
    for problem in problems_of_every_kind():
        document = problem.to_dict()
        again = problem_from_dict(json.loads(json.dumps(document, allow_nan=False)))
        assert again.to_dict() == document
        assert (viterbi(again), viterbi(again).cost) == (viterbi(problem), viterbi(problem).cost)


def test_a_dict_opens_no_files(tmp_path):
    (tmp_path / "word.txt").write_text("1100")
    with pytest.raises(QVCompileError, match="position 0"):
        problem_from_dict({"code": "5,7", "received": str(tmp_path / "word.txt")})


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ('recieved = "11"\n' + CODE, "Did you mean 'received'"),
        ('received = "11"\n[code]\nGENERATOR = [5, 7]', "Did you mean 'generators'"),
        ('received = "11"\npreset = "ccsds"', r"belongs under \[code\]"),
        ('received = "11"\nReceived = "00"\n' + CODE, "given twice"),
        ('{"received": "11", "received": "00"}', "appears twice"),
        ('received = "11"', r"\[code\], \[hmm\]"),
        (CODE, "exactly one of received, llr, message, but has none"),
        ('received = "11"\n' + CODE + 'preset = "gsm"', "preset and generators"),
        ('received = "11"\n[code]\npreset = "gsm"\nfeedback = 7', "does not go with preset"),
        ('observations = ["a"]\n' + CODE, "does not apply to a code"),
        ("received = 0011\n" + CODE, "line 1.*in quotes"),
        ("received = 1100\n" + CODE, "in quotes"),
        ("received = “11”\n" + CODE, "straight quotes"),
        ('received = "gone.txt"\n' + CODE, "Cannot read .*gone.txt"),
        ('{"received": "11",}', "not valid JSON"),
        ("[1, 0]", "holds a list"),
        ("", "empty"),
        (b"\x80\x04\x95\x03\x00\x00", "not text"),
        (b"PK\x03\x04", "workbook"),
        (codecs.BOM_UTF16_LE + b"a", "not valid utf-16"),
        ('{"format": "qvcompile.program", "version": 99}', "version 99"),
    ],
)
def test_bad_files_name_their_cause(load, source, cause):
    with pytest.raises(QVCompileError, match=rf"problem\.toml: .*{cause}"):
        load(source)


@pytest.mark.parametrize(
    "source",
    ["a = " + "[" * 40 + "]" * 40, "a = " + "[" * 10**5, '{"a":' * 10**5, "a." * 10**5 + "a = 1"],
    ids=["past the limit", "toml", "json", "dotted"],
)
def test_deep_nesting_is_refused(load, source):
    with pytest.raises(LimitError, match="deep"):
        load(source)


def test_large_files_are_refused(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(LimitError, match="Split it"):
        load(WEATHER)


@quick
@given(st.binary(max_size=40) | st.text("[]{}=\"',.#\n 0o1a", max_size=30).map(str.encode))
@pytest.mark.filterwarnings("ignore::qvcompile.errors.QVCompileWarning")
def test_any_bytes_are_a_document_or_are_refused(data):
    try:
        document = parse_document(text.decode(data, "file"))
    except QVCompileError:
        return
    assert isinstance(document, dict)


SCALARS = st.sampled_from(
    [None, True, -1, 0, 1, 2, 0.5, 10**30, np.inf, np.nan, "", "a", "1", "[", "7,5"]
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from("01a"), inner, max_size=2)
    ),
    max_leaves=6,
)
DOCUMENTS = [problem.to_dict() for problem in list(problems_of_every_kind())[28:]]
DOCUMENTS.append(parse_document(WEATHER))
EXTRA_KEYS = ["feedback", "notation", "trellis", "order", "symbols", "llr_positive", "num_states"]


@settings(quick, max_examples=500)
@given(st.sampled_from(DOCUMENTS), st.data(), VALUES)
@pytest.mark.filterwarnings("ignore::qvcompile.errors.QVCompileWarning")
def test_any_value_anywhere_gives_a_problem_or_is_refused(document, data, value):
    node = document = json.loads(json.dumps(document))
    while True:
        keys = [*node, *EXTRA_KEYS] if isinstance(node, dict) else range(len(node))
        key = data.draw(st.sampled_from(keys))
        inner = node.get(key) if isinstance(node, dict) else node[key]
        if not isinstance(inner, dict | list) or not data.draw(st.integers(0, 3)):
            break
        node = inner
    node[key] = value
    try:
        problem = problem_from_dict(document)
    except QVCompileError:
        return
    assert np.isfinite(viterbi(problem).cost)


def test_long_values_of_toml_are_read_as_short_ones_are(load):
    llr = np.random.default_rng(0).normal(size=10_000).tolist()
    assert load(CODE + f"llr = {llr}  # long\nsteps = 5000").llr.tolist() == llr
    with pytest.raises(QVCompileError, match="line 4"):
        load(f"llr = {llr}".replace(", ", ",\n", 2) + "\ncode = = 1")
