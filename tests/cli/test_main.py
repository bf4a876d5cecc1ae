"""What every command shares: exit codes, streams, options and output."""

import json
import math
import os
import pathlib
import subprocess
import sys

import click
import numpy as np
import pytest
import scipy.io
from click.testing import CliRunner

from qvcompile.cli import decode, output
from qvcompile.cli.main import COMMANDS, main
from qvcompile.cli.options import compile_options, problem_options
from qvcompile.errors import VerificationError

EXAMPLES = pathlib.Path(__file__).resolve().parents[2] / "examples"
WIFI, WEATHER = str(EXAMPLES / "wifi.toml"), str(EXAMPLES / "weather.toml")


def classical(*arguments, stdin=None):
    command = ["decode", *arguments, "--strategy", "classical", "--json"]
    return CliRunner().invoke(main, command, input=stdin)


def in_a_process(*arguments, **options):
    command = [sys.executable, "-m", "qvcompile", *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False, **options)


def test_help_and_input_errors_do_not_import_cirq():
    script = f"""
import sys
from click.testing import CliRunner
from qvcompile.cli.main import main
for arguments, code in [(["--help"], 0), (["--version"], 0)] + [
    ([name, *rest], code)
    for name in {COMMANDS}
    for rest, code in [(["--help"], 0), (["gone.toml"], 2), (["--code", "5,8"], 2)]
]:
    assert CliRunner().invoke(main, arguments).exit_code == code, arguments
    assert not {{"cirq", "qualtran", "matplotlib"}} & set(sys.modules), arguments
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--code 171,133 --received 1110110001110111", "10011101"),
        ("--code 79,109 --notation gnuradio --received 1110110001110111", "10011101"),
        ("--code 1+D+D^2,1+D^2 --llr -0.7,-0.5,-0.8,-0.6,-1.1,0.4,0.9,0.8", "1000"),
        ("--code 7,5 --llr 0.7,0.5,0.8,0.6,1.1,-0.4,-0.9,-0.8 --llr-positive 1", "1000"),
        ("--code 171,133 --invert 01 --received 10111010", "1000"),
        ("--code 5,7 --puncture 101;110 --received 11101001", "101100"),
        ("--code 23,35,0;0,5,13 --constraint-length 5,4 --message 0110", "0110"),
        ("--code 13,15 --feedback 13 --termination terminated --received 11011011", "1"),
        ("--code CCSDS --received 10111010", "1000"),
        ("--code gsm --steps 7", "000"),
    ],
)
def test_options_stand_in_for_a_problem(arguments, message):
    result = classical(*arguments.split())
    assert (json.loads(result.stdout)["message"], result.stderr) == (message, "")


def test_options_override_a_file():
    assert json.loads(classical(WIFI, "--llr", "-1 -1").stdout)["message"] == "1"
    assert (
        json.loads(classical(WEATHER, "--observations", "hat,hat").stdout)["states"] == ["Sun"] * 2
    )


def test_a_preset_alone_says_what_it_assumed():
    result = classical("--code", "ccsds")
    assert json.loads(result.stdout)["message"] == "0" * 8
    assert result.stderr.startswith("Warning: No received word") and "--steps" in result.stderr
    assert "steps" not in classical("--code", "hamming").stderr  # A block code has one length.


def test_standard_input_and_mat_files(tmp_path):
    problem = pathlib.Path(WIFI).read_text().encode("utf-16")
    assert json.loads(classical("-", stdin=problem).stdout)["message"] == "10110001"
    second = classical("--code", "5,7", "--received", "-", "--frame", "1", stdin="0000\n1101\n")
    assert json.loads(second.stdout)["message"] == "10"
    trellis = {"nextStates": [[0, 1], [0, 1]], "outputs": [[0, 17], [3, 14]]}
    scipy.io.savemat(
        path := str(tmp_path / "run.mat"), {"t": trellis, "rx": [1, 1, 1, 1, 0, 0, 1, 1]}
    )
    for code in ([path], ["--code", f"{path}:t"]):
        assert json.loads(classical(*code, "--received", path).stdout)["message"] == "10"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "Give a PROBLEM file"),
        (["gone.toml"], "Cannot read gone.toml"),
        ([str(EXAMPLES)], "Cannot read"),
        (["--code", "5,7"], "--received or --llr"),
        (["--code", "5,7", "--received", "11", "--llr", "1,1"], "received and llr"),
        (["--code", "5,7", "--received", "11", "--frame", "1"], "no frame 1"),
        (["--code", "5,7", "--llr", "1,x"], "'x'"),
        ([WEATHER, "--termination", "terminated"], "only to a code"),
        ([WEATHER, "--received", "11"], "does not apply to an HMM"),
        ([WIFI, "--device", "wilow"], "Did you mean 'willow'"),
        ([WIFI, "--omega", "nan"], "not an angle"),
        ([WIFI, "--avoid", "4"], "ROW,COLUMN"),
    ],
)
def test_input_errors_exit_with_2(arguments, cause):
    result = classical(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize("failure", [KeyboardInterrupt, MemoryError, VerificationError, OSError])
def test_other_failures_exit_with_1_and_no_traceback(monkeypatch, failure):
    def fail(**_):
        raise failure

    monkeypatch.setattr(decode.command, "callback", fail)
    result = classical(WIFI)
    assert (result.exit_code, type(result.exception)) == (1, SystemExit)
    assert result.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_closed_or_full_output_gives_no_traceback():
    with open("/dev/full", "w") as full:
        result = in_a_process("--help", stdout=full)
    assert (result.returncode, result.stderr) == (1, "Error: [Errno 28] No space left on device\n")
    reader, writer = os.pipe()
    os.close(reader)
    result = in_a_process("decode", WIFI, "--strategy", "classical", stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (1, "")


def test_compile_options_become_keywords():
    @click.command()
    @problem_options()
    @compile_options()
    def command(source, settings):
        return settings.keywords()

    given = "--device Willow_Pink --omega 0.5,-pi/2 --iterations 0 --avoid q(4,5) --avoid 1,2;3,4"
    assert command.main(given.split(), standalone_mode=False) == {
        "device": "willow",
        "omega": (0.5, -math.pi / 2),
        "iterations": 0,
        "avoid": [(4, 5), (1, 2), (3, 4)],
    }


def test_names_stay_text_in_tables(capsys):
    output.print_table(["State", "Shots"], [["[red]:smile:\x1b[2J", 12345], ["x" * 300, None]])
    heading, _, first, second = capsys.readouterr().out.splitlines()
    assert first.split() == ["[red]:smile:\\x1b[2J", "12,345"]
    assert second.split() == ["x" * 300, "-"]
    assert len(heading) == len(first)


def test_json_is_strict(capsys):
    output.print_json({"a": np.array([1.5, np.inf]), "b": (np.int8(2), math.nan), "c": 10**5000})
    assert json.loads(capsys.readouterr().out) == {
        "a": [1.5, None],
        "b": [2, None],
        "c": "1.0000000000000000e+5000",
    }
