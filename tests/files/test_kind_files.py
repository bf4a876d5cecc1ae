"""The files and flags of block codes, .fsm machines, scores and channels."""

import numpy as np
import pytest
from commands import EXAMPLES, document, run

import qvcompile

ALIST = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n"
ALIST += "1 2 0\n1 3 0\n2 3 0\n1 2 3\n1\n2\n3\n1 2 4 5\n1 3 4 6\n2 3 4 7\n"
CHECKS = ["1101100", "1011010", "0111001"]
CLASSICAL = ("--strategy", "classical")


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, text):
    with open(name, "w") as file:
        file.write(text)
    return name


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("h.alist", ALIST),
        ("h.txt", "\n".join(CHECKS)),
        ("h.txt", "\n".join(map(" ".join, CHECKS))),
        (
            "h.csv",
            ",0,1,2,3,4,5,6\n" + "\n".join(f"{i},{','.join(r)}" for i, r in enumerate(CHECKS)),
        ),
        ("h.csv", "0,1,2,3,4,5,6\n" + "\n".join(map(",".join, CHECKS))),
        ("h.m", "H = [" + "; ".join(map(" ".join, CHECKS)) + "];"),
    ],
)
def test_parity_checks_in_any_table(name, text):
    found = document(
        "decode", "--parity-check", written(name, text), "--received", "1011011", *CLASSICAL
    )
    assert (found["message"], found["codeword"], found["cost"]) == ("1011", "1011010", 1)


@pytest.mark.parametrize("rows", [";".join(CHECKS), "; ".join(map(" ".join, CHECKS))])
def test_a_semicolon_ends_a_row_in_place(rows):
    said = run("decode", "--parity-check", rows, "--received", "1011011", *CLASSICAL).stdout
    assert said.split()[:4] == ["Message", "1011", "Codeword", "1011010"]


def test_each_row_of_a_file_is_a_word_of_a_block_code():
    words = written("words.txt", "1011011\n0000001\n")
    found = document("decode", "--code", written("h.alist", ALIST), "--received", words, *CLASSICAL)
    assert [frame["message"] for frame in found["frames"]] == ["1011", "0000"]


def test_the_outputs_of_an_fsm_file_are_decimal():
    written("a.fsm", "2 2 16\n\n0 1\n0 1\n\n0 15\n10 9\n\n1/4 code with 2 states\n")
    found = document("decode", "--code", "a.fsm", "--message", "0110", *CLASSICAL)
    assert found["codeword"] == "0000111110011010"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("h.alist", ALIST[:-3], "lists 23"),
        ("h.alist", ALIST.replace("2 3 4 7", "2 3 5 7"), "the same 1s"),
        ("a.fsm", "2 2 4\n0 1\n0 1\n0 3\n", "take 8 numbers, but 6"),
        ("a.fsm", "2 2 4\n0 1\n0 1\n0 3\n1 -2\n", "stopped at line 5, '1 -2'"),
        ("h.alist", "Hamming\n" + ALIST, "stopped at line 1, 'Hamming'"),
        ("h.alist", ALIST.replace("4 4 4", "4 4 3"), "add up to 12, but its rows' add up to 11"),
        ("a.fsm", "2 1 3\n0 0\n0 2\n", "3 outputs"),
        ("a.fsm", "2 1 2\n0 0\n0 2\n", "the output 2"),
    ],
)
def test_damaged_files_name_their_cause(name, text, cause):
    said = run("decode", "--code", written(name, text), "--received", "00", status=2).stderr
    assert cause in " ".join(said.split())


@pytest.mark.filterwarnings("error")
def test_complex_samples_in_each_form():
    samples = np.array([1 + 0.5j, -1 + 0.5j, -1 - 0.5j, 1 - 0.5j])
    np.save("y.npy", samples)
    np.savetxt("y.txt", samples)
    samples.astype("complex64").tofile("y.bin")
    written("y.csv", "I,Q\n" + "\n".join(f"{y.real},{y.imag}" for y in samples))
    written("z.csv", "Im,Re\n" + "\n".join(f"{y.imag},{y.real}" for y in samples))
    for given in (
        "z.csv",
        "y.npy",
        "y.txt",
        "y.csv",
        "1+.5i,-1+.5i,-1-.5i,1-.5i",
        "y.bin --dtype complex64",
    ):
        found = document("decode", "--taps", "1,0.5j", "--samples", *given.split(), *CLASSICAL)
        assert (found["message"], found["cost"]) == ("0110", 0)


def test_labels_order_the_files_of_a_trellis():
    written("e.csv", "Noun,Verb\n2,0\n0,0.5\n")
    written("t.csv", ",Verb,Noun\nVerb,0,0\nNoun,1,-inf\n")
    problem = qvcompile.load(written("p.toml", '[trellis]\nemission="e.csv"\ntransition="t.csv"'))
    path = qvcompile.viterbi(problem)
    assert (problem.label(path), path.cost) == ("Noun Verb", -3.5)


@pytest.mark.parametrize(
    ("example", "answer"),
    [
        ("golay", "101100111000"),
        ("channel", "01101001"),
        ("tagging", "Outside Beginning Inside Outside"),
        ("gaussian", "closed closed open open open open closed"),
    ],
)
def test_the_examples_decode(example, answer):
    problem = qvcompile.load(EXAMPLES / f"{example}.toml")
    assert problem.label(qvcompile.decode(problem, seed=0).path) == answer


def test_only_classical_paths_are_called_proven():
    arguments = ("decode", EXAMPLES / "tagging.toml", "--top", 3)
    exact, seen = document(*arguments, *CLASSICAL), document(*arguments, "--shots", 500)
    assert exact["paths"] == seen["paths"] and len(seen["paths"]) == 3
    assert (exact["paths_proven"], seen["paths_proven"]) == (True, False)
    assert "not proven" in run(*arguments).stdout
    assert "not proven" not in run(*arguments, *CLASSICAL).stdout


@pytest.mark.parametrize("start", ["1,0", "1,0;0,0"])
def test_rows_of_two_whole_numbers_are_no_decimal_commas(start):
    tables = ("--start", start, "--transition", "0,1;1,0", "--emission", "1,0; 0,1")
    found = document("decode", *tables, "--observations", "0 1 0", *CLASSICAL)
    assert (found["states"], found["cost"]) == (["0", "1", "0"], 0)
