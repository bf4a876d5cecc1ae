"""The commands `decode` and `tune`, and `--strategy` on `compile`."""

import collections
import json
import subprocess
import sys

import cirq
import numpy as np
import pytest
from commands import EXAMPLES, document, run

import qvcompile

WEATHER = str(EXAMPLES / "weather.toml")
WORD = ["--code", "5,7", "--received", "000100010001"]


@pytest.mark.parametrize("strategy", ["adaptive", "sampling", "preloaded", "minimum", "classical"])
def test_a_code_and_a_model(strategy):
    found = document("decode", *WORD, "--strategy", strategy)
    assert (found["message"], found["cost"], found["strategy"]) == ("101010", 2, strategy)
    assert found["classical"]["agrees"] is True
    assert (found["shots"] > 0) == (strategy != "classical")
    found, problem = document("decode", WEATHER, "--strategy", strategy), qvcompile.load(WEATHER)
    assert found["states"] == problem.label(qvcompile.viterbi(problem)).split()


def test_people_are_told_the_cost_of_the_answer():
    text = run("decode", *WORD, "--strategy", "minimum").stdout
    for expected in ("101010", "Oracle calls", "cost classes", "Failure bound", "agrees"):
        assert expected in text
    one_blind_shot = ("--strategy", "detuned", "--iterations", 0, "--shots", 1)
    assert "disagrees: 101010 costs 2" in run("decode", *WORD, *one_blind_shot).stdout


def test_many_frames(tmp_path):
    words = tmp_path / "words.txt"
    words.write_text("11010010\n00000100\n11101011\n")
    source = ("decode", "--code", "5,7", "--received", words, "--strategy", "minimum")
    found = document(*source)["frames"]
    assert [frame["cost"] for frame in found] == [frame["classical"]["cost"] for frame in found]
    assert document(*source, "--frame", 1) == found[1]
    assert "agrees on 3 of 3 frames" in run(*source).stdout


def test_a_frame_that_fails_keeps_those_before_it(tmp_path):
    (tmp_path / "words.txt").write_text(f"11010010\n00000100\n{'00' * 60}\n")
    words = ("--code", "5,7", "--received", tmp_path / "words.txt")
    result = run("decode", *words, "--strategy", "adaptive", "--json", status=2)
    assert [frame["cost"] for frame in json.loads(result.stdout)["frames"]] == [0, 1]
    assert "Frame 2" in result.stderr


def test_sampling_is_said_to_be_no_speed_up():
    signal = ("--code", "wifi", "--received", "110000011010000100001010001111100111000000000000")
    said = run("decode", *signal, "--strategy", "guided").stdout
    assert "101100010011000000" in said and "no speed-up" in said and "Luck" not in said
    assert "no speed-up" not in run("decode", *signal, "--strategy", "minimum").stdout


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    path = tmp_path_factory.mktemp("program") / "run.qvc"
    run("compile", "--code", "5,7", "--message", "1101", "--iterations", 3, "-o", path)
    return path


def test_a_program_file_runs_as_it_is(program):
    found = document("decode", program, "--shots", 40)
    assert (found["message"], found["shots"], found["oracle_calls"]) == ("1101", 40, 120)
    # Luck would find the message too, but not this often.
    assert (found["paths"][0]["message"], found["guessing"]) == ("1101", pytest.approx(1, abs=1e-4))
    assert found["paths"][0]["shots"] > 15
    assert "Luck would have done as well" in run("decode", program, "--shots", 40).stdout
    assert document("decode", program, "--strategy", "minimum")["strategy"] == "minimum"


def test_shots_taken_elsewhere(program, tmp_path):
    result = cirq.Simulator(seed=1).run(qvcompile.load_program(program).circuit, repetitions=50)
    rows = result.measurements["path"]
    np.savetxt(tmp_path / "rows.csv", rows, "%d", ",")
    np.save(tmp_path / "records.npy", result.records["path"])
    cirq.to_json(result, tmp_path / "result.json")
    counts = collections.Counter("".join(map(str, row[::-1])) for row in rows)
    (tmp_path / "counts.json").write_text(json.dumps(counts))
    for name in ("rows.csv", "records.npy", "result.json", "counts.json"):
        order = ["--reverse-bits"] * (name == "counts.json")
        found = document("decode", program, "--shots-file", tmp_path / name, *order)
        assert (found["message"], found["mode"]["message"], found["shots"]) == ("1101", "1101", 50)
        assert sum(path["shots"] for path in found["paths"]) == 50
        assert found["paths"][0]["shots"] > 20


@pytest.mark.parametrize(
    ("name", "contents", "cause"),
    [
        ("short.txt", "010\n110\n", "3 bits, but the program measures 4"),
        ("erased.txt", "01?0\n", "'?'"),
        ("counts.json", '{"0101": -1}', "whole number"),
        ("empty.json", "{}", "no shots"),
        ("other.json", '{"cirq_type": "Circuit"}', "cirq.Result"),
    ],
)
def test_bad_shots_name_their_fault(program, tmp_path, name, contents, cause):
    (tmp_path / name).write_text(contents)
    message = run("decode", program, "--shots-file", tmp_path / name, status=2).stderr
    assert name in message
    assert cause in message


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["decode", "--shots-file", "rows.csv"], "needs the program file"),
        (["decode", "--noise"], "needs a device"),
        (["decode", "--failure-rate", "2"], "between 0 and 1"),
        (["tune", "--noise"], "needs a --device"),
        (["tune", "-o", "plot.gif"], ".png"),
        (["compile", "--threshold", "2"], "needs a --strategy"),
        (["compile", "--strategy", "sampling", "--omega", "1"], "takes no omega"),
    ],
)
def test_bad_options(arguments, cause):
    assert cause in run(*arguments, *WORD, status=2).stderr


def test_compile_takes_a_strategy():
    found = document("compile", *WORD, "--strategy", "minimum", "--threshold", 3, "--iterations", 2)
    assert (found["strategy"], found["threshold"], found["iterations"]) == ("minimum", 3, 2)


def test_tune_labels_its_figures_and_plots_them(tmp_path):
    blind = document("tune", *WORD, "--iterations", 7, "-o", tmp_path / "plot.svg")
    assert (blind["tuning"], round(blind["omega"], 3)) == ("blind", 0.512)
    assert blind["success_on_word"] < 0.1 < blind["success"]
    assert max(row["success"] for row in blind["by_omega"]) == pytest.approx(blind["success"])
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    assert "informed: an upper bound" in run("tune", *WORD, "--informed").stdout


@pytest.mark.parametrize("extra", [["--per-iteration", "--free-reflection"], ["--preload"]])
def test_the_tuned_flags_reproduce_the_success(extra):
    arguments = ("tune", WEATHER, "--informed", *extra)
    flags = run(*arguments).stdout.split("Compile with")[1].split()
    simulated = document("simulate", WEATHER, *flags)["success"]
    assert simulated == pytest.approx(document(*arguments)["success"], abs=1e-3)


def test_exact_decoding_never_waits_for_cirq():
    script = (
        "import sys; from qvcompile.cli.main import main; "
        f"main(['decode', *{WORD}], standalone_mode=False); assert 'cirq' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_a_threshold_program_remembers_its_run(tmp_path):
    path = tmp_path / "search.qvc"
    options = ["--strategy", "minimum", "--threshold", 1, "--iterations", 2]
    run("compile", "--code", "5,7", "--steps", 3, *options, "-o", path)
    assert document("decode", path, "--shots", 10)["oracle_calls"] == 20
    assert "minimum, 2 iterations below cost 1" in run("simulate", path).stdout


@pytest.mark.parametrize("command", ["decode", "simulate"])
def test_states_with_spaces_in_their_names_are_told_apart(tmp_path, command):
    model = {"states": ["light rain", "sun"], "start": [0.9, 0.1]}
    model |= dict.fromkeys(["transition", "emission"], ((0.6, 0.4), (0.1, 0.9)))
    (tmp_path / "model.json").write_text(json.dumps({"hmm": model, "observations": [0, 1]}))
    assert "light rain, sun" in run(command, tmp_path / "model.json").stdout
