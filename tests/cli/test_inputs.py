"""Options that stand for a problem file's keys, and outputs that would replace an input."""

import json
import math
import pathlib

import numpy as np
import pytest
from commands import EXAMPLES, document, run

CLASSICAL = ("--strategy", "classical")
FILES = {
    "code.toml": 'llr = "frames.csv"\nsoft_bits = 3\n[code]\ngenerators = [15, 17]',
    "frames.csv": "7,7,6,5,0,4\n0,1,7,6,7,7\n",
    "other.csv": "1,-2\n",
    "hmm.toml": 'likelihoods = [[1, 2]]\n[hmm]\nstart = [1, 0]\ntransition = "moves.svg"',
    "moves.svg": "1 0\n0 1",
    "calibration.json": "{}",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, contents in FILES.items():
        pathlib.Path(name).write_text(contents)
    pathlib.Path("link.csv").symlink_to("frames.csv")


@pytest.mark.parametrize(
    "arguments",
    [
        "estimate code.toml --frame 0 -o frames.csv",
        "estimate code.toml --frame 0 -o link.csv",
        "estimate code.toml --llr other.csv -o frames.csv",
        "estimate code.toml --llr other.csv -o ./other.csv",
        "sweep code.toml --steps 4 --crossover 0.1 -o rates.json -o frames.csv",
        "compile hmm.toml -o moves.svg",
        "tune hmm.toml -o moves.svg",
        "compile --code 5,7 --steps 2 --calibration calibration.json -o calibration.json",
    ],
)
def test_no_input_is_written_over(arguments):
    assert "would replace an input" in run(*arguments.split(), status=2).stderr
    assert {name: pathlib.Path(name).read_text() for name in FILES} == FILES


def test_many_frames_print_as_one_document():
    printed = run("decode", "code.toml", *CLASSICAL, "--json").stdout
    assert printed == json.dumps(json.loads(printed), indent=2) + "\n"
    assert [frame["message"] for frame in json.loads(printed)["frames"]] == ["100", "010"]


def test_an_option_replaces_the_other_forms_of_its_key():
    pathlib.Path("word.f32").write_bytes(np.array([1, 2, 3, 4, -5, 6], "<f4").tobytes())
    raw = ("--llr", "word.f32", "--dtype", "float32", "--llr-positive", 1)
    assert document("decode", "code.toml", *raw, *CLASSICAL)["message"] == "100"
    assert document("decode", "code.toml", "--received", "0xf", *CLASSICAL)["message"] == "10"
    logs = ("--log-start", "-inf 0", "--end", "Rain", "--observations", "?,?")
    found = document("decode", EXAMPLES / "weather.toml", *logs, *CLASSICAL)
    assert (found["states"], found["cost"]) == (["Rain"] * 2, pytest.approx(-math.log(0.65)))


def test_options_alone_make_an_hmm():
    tables = ("--start", "a", "--transition", ".1 .9; .2 .8", "--emission", "1 0; .5 .5")
    found = document("decode", *tables, "--states", "a,b", "--observations", "0,?", *CLASSICAL)
    assert (found["states"], found["cost"]) == (["a", "b"], pytest.approx(-math.log(0.9)))
    assert "only to an HMM" in run("decode", "code.toml", "--end", "a", status=2).stderr


@pytest.mark.parametrize(
    "problem",
    [
        ["--code", "15,17", "--steps", 300],
        ["--code", "15,17", "--steps", 20, "--strategy", "sampling"],
        [EXAMPLES / "weather.toml", "--observations", "hat," * 20],
    ],
)
def test_a_frame_too_long_to_verify_is_not_compiled(problem, monkeypatch):
    monkeypatch.setattr("qvcompile.cli.compile.compiled_program", None)
    assert "Verify a shorter frame" in run("compile", *problem, "--verify", status=2).stderr
