"""The command `sweep`."""

import csv
import json
import pathlib

import pytest
from commands import EXAMPLES, document, run
from hypothesis import given, settings
from hypothesis import strategies as st

from qvcompile import QVCompileError
from qvcompile.cli.ranges import parse_levels

RATES = ["sweep", "--code", "6,7", "--steps", 4, "--frames", 10, "--workers", 1]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_tables_and_plots_hold_the_same_rows():
    command = [*RATES, "--crossover", 0.1, "--ebn0", "-1:1:2", "--strategy", "Minimum, sampling"]
    rows = document(*command, "-o", "rates.csv", "-o", "rates.json", "-o", "rates.svg")["rows"]
    assert [row["ebn0"] for row in rows] == [None, -1, 1] * 2
    assert json.loads(pathlib.Path("rates.json").read_text())["rows"] == rows
    table = list(csv.DictReader(pathlib.Path("rates.csv").read_text().splitlines()))
    highs = [row["classical"]["ber_interval"][1] for row in rows]
    assert [float(line["classical_ber_high"]) for line in table] == highs
    assert "Bit error rate" in pathlib.Path("rates.svg").read_text()
    again = run(*command, "-o", "rates.jsonl")
    assert "Nothing to do" in again.stderr and "AWGN -1 dB" in again.stdout


def test_a_problem_file_gives_the_code_and_the_length():
    command = ["sweep", EXAMPLES / "wifi.toml", "--crossover", 0, "--frames", 2, "--workers", 1]
    (row,) = document(*command)["rows"]
    assert (row["steps"], row["frame_errors"]) == (8, 0)
    assert pathlib.Path("sweep.jsonl").exists()


def test_a_grid_of_estimates_is_that_of_estimate():
    grid = ["--family", "code", "--steps", "8,16", "--states", 4, "--levels", "logical"]
    expected = document("estimate", *grid)["rows"]
    for _ in ("first run", "resumed"):
        assert document("sweep", *grid, "--workers", 1)["rows"] == expected
    assert len(pathlib.Path("sweep.jsonl").read_text().splitlines()) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sweep"], "--code"),
        (RATES, "Choose a channel"),
        (["sweep", "--code", "5,7", "--ebn0", 1], "--steps"),
        (["sweep", EXAMPLES / "weather.toml", "--ebn0", 1], "need a code"),
        ([*RATES, "--crossover", "0.01:0.1"], "rise by at least one step"),
        ([*RATES, "--crossover", "5%"], "cannot take '5%'"),
        ([*RATES, "--ebn0", 1, "--noise"], "needs a device"),
        ([*RATES, "--ebn0", 1, "--states", 4], "needs --family"),
        ([*RATES, "--ebn0", 1, "-o", "rates.xls"], ".csv"),
        ([*RATES, "--ebn0", 1, "--scheduler", "tcp://127.0.0.1:1"], "--workers or --scheduler"),
        (["sweep", "--family", "code", "--steps", 8, "--states", 4, "--ebn0", 1], "does not apply"),
    ],
)
def test_mistakes_are_named_and_leave_no_file(arguments, cause):
    assert cause in run(*arguments, status=2).stderr
    assert not list(pathlib.Path().iterdir())


def test_a_range_holds_the_numbers_that_a_list_would():
    assert parse_levels("--crossover", "0.1:0.3:0.1, 1e-3") == [0.1, 0.2, 0.3, 0.001]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text("0123456789.:,e-+ ", max_size=14))
def test_levels_are_read_or_refused(text):
    try:
        levels = parse_levels("--ebn0", text)
    except QVCompileError:
        return
    assert levels[0] == float(text.replace(":", " ").replace(",", " ").split()[0])
