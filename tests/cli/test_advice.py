"""A circuit that cannot run comes with the name of one that can."""

import re

import pytest
from commands import EXAMPLES, document, run

from qvcompile.targets.service import time_text

TOO_LONG = (EXAMPLES / "paper.toml", "--device", "rainbow", "--effort", 0)


def test_the_strategy_that_is_named_does_run_with_those_gates():
    text = run("compile", *TOO_LONG, "--iterations", 5000).stdout
    flags, gates = re.search(r"Instead +(.*) can run. It takes (\d+) two", text).groups()
    advised = document("compile", *TOO_LONG, *flags.split())
    assert (advised["runnable"], advised["two_qubit_gates"]) == (True, int(gates))
    assert " ms, past" in text and "e+0" not in text
    assert "Instead" not in run("compile", *TOO_LONG).stdout


def test_a_decode_that_cannot_run_names_one_too():
    fixed = ("--iterations", 5000, "--omega", 0.68, "--shots", 5, "--simulator", "exact")
    assert "--strategy guided can run" in run("decode", *TOO_LONG, *fixed).stdout


def test_a_frame_that_does_not_fit_gets_a_window_that_runs():
    frame = ("--code", "5,7", "--steps", 40, "--device", "rainbow", "--effort", 0)
    flags = re.search(r"decode (.*) can run", run("compile", *frame, status=2).stderr)[1]
    assert flags.endswith("--window 16")
    assert document("decode", *frame, *flags.split(), "--simulator", "exact")["runnable"]


@pytest.mark.parametrize(
    ("nanoseconds", "text"),
    [(850, "0.85 µs"), (999_700, "1 ms"), (2.1512e6, "2.15 ms"), (4.321e12, "4,320 s")],
)
def test_times_take_the_unit_that_they_fill(nanoseconds, text):
    assert time_text(nanoseconds) == text
