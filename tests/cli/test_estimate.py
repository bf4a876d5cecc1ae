import subprocess
import sys

import cirq
import pytest
from commands import EXAMPLES, document, run

from qvcompile.cli.ranges import parse_sizes

PAPER = EXAMPLES / "paper.toml"
KEYS = {"steps", "states", "fanout", "qubits", "two_qubit_gates", "depth"}


def test_a_problem_gives_one_row_of_the_circuit_that_compile_writes(tmp_path):
    options = ["--code", "13,17", "--steps", 5, "--device", "willow", "--iterations", 2]
    run("compile", *options, "-o", tmp_path / "circuit.json")
    circuit = cirq.read_json(tmp_path / "circuit.json")
    (row,) = document("estimate", *options)["rows"]
    assert {key: row[key] for key in KEYS} == {
        "steps": 5,
        "states": 8,
        "fanout": 2,
        "qubits": len(circuit.all_qubits()),
        "two_qubit_gates": sum(op.gate == cirq.CZ for op in circuit.all_operations()),
        "depth": len(circuit),
    }


@pytest.mark.parametrize(
    "options",
    [
        ["--omega", "0.6,0.7", "--device", "rainbow"],
        ["--lowering", "paper", "--iterations", 1],
        ["--strategy", "minimum", "--iterations", 1],
        ["--strategy", "minimum", "--iterations", 7],
        ["--strategy", "minimum", "--iterations", 2, "--threshold", "inf"],
        ["--strategy", "detuned", "--crossover", 0.2],
        ["--strategy", "sampling", "--crossover", 0.2],
    ],
)
def test_a_program_file_is_estimated_like_its_problem(tmp_path, options):
    run("compile", PAPER, *options, "-o", tmp_path / "program.qvc")
    (reopened,) = document("estimate", tmp_path / "program.qvc")["rows"]
    (direct,) = document("estimate", PAPER, *options)["rows"]
    assert reopened | {"name": None} == direct | {"name": None}


def test_a_program_file_cannot_be_given_another_strategy(tmp_path):
    run("compile", PAPER, "-o", tmp_path / "program.qvc")
    refusal = run("estimate", tmp_path / "program.qvc", "--strategy", "minimum", status=2)
    assert "already compiled" in refusal.output


def test_a_family_writes_every_file(tmp_path):
    files = [tmp_path / f"report.{ending}" for ending in ("csv", "md", "tex", "json")]
    grid = ["--family", "hmm", "--steps", "2,300", "--states", "4,2^30", "--device", "all-to-all"]
    rows = document("estimate", *grid, *(f"--output={file}" for file in files))["rows"]
    assert [row["basis"] for row in rows] == ["counted", "modelled", "modelled", "modelled"]
    assert all(row[key] > 0 for row in rows for key in KEYS)
    assert all("modelled" in file.read_text() for file in files)


def test_a_code_is_swept_over_steps():
    printed = run(
        "estimate", "--code", "ccsds", "--steps", "10:30:10", "--levels", "logical"
    ).stdout
    assert "Logical, per run" in printed and "Device" not in printed


def test_windows_and_the_classical_time_are_options():
    options = ["--code", "wifi", "--steps", 806, "--strategy", "guided", "--levels", "logical"]
    (row,) = document("estimate", *options, "--window", 32, "--classical-ns", 2)["rows"]
    assert (row["windows"], row["run"]["logical"]["qubits"]) == (97, 32)
    best = row["classical"]["best"]
    assert best["seconds"] == pytest.approx(2e-9 * best["operations"])


def test_formulas_are_printed():
    formulas = document("estimate", "--family", "code", "--formulas")["formulas"]
    assert formulas["toffoli"] == "N*log2(F) - 2"


def test_sizes_are_lists_ranges_and_powers():
    assert parse_sizes("--steps", "8, 2^4 1e3,8") == [8, 16, 1000]
    assert parse_sizes("--steps", "2..4,10:30:10,4:100:x5") == [2, 3, 4, 10, 20, 30, 100]
    assert parse_sizes("--states", "3-40", powers_of_two=True) == [4, 8, 16, 32]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give a PROBLEM"),
        (["--family", "code", "--steps", 8], "needs --states"),
        (["--family", "code", "--steps", "8,x", "--states", 4], "cannot take 'x'"),
        (["--family", "code", "--steps", "9:3", "--states", 4], "must rise"),
        (["--family", "code", "--steps", "1:99999", "--states", 4], "stride"),
        (["--family", "code", "--steps", 8, "--states", 12], "power of two"),
        ([PAPER, "--family", "code"], "not both"),
        ([PAPER, "--states", 4], "need --family"),
        ([PAPER, "--error-budget", 2], "error_budget"),
        ([PAPER, "--classical-ns", 0], "classical_ns"),
        ([PAPER, "--stride", 2], "needs a window"),
        ([PAPER, "-o", "report.doc"], "Cannot tell the format"),
        ([PAPER, "--formulas"], "needs --family"),
    ],
)
def test_mistakes_are_named(arguments, message):
    assert message in run("estimate", *arguments, status=2).stderr


def test_a_mistake_is_found_without_cirq():
    script = (
        "import sys; from click.testing import CliRunner; from qvcompile.cli.main import main;"
        "result = CliRunner().invoke(main, 'estimate --family code --steps 8 --states 12'.split());"
        "sys.exit(result.exit_code != 2 or bool({'cirq', 'sympy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_refused_figure_changes_no_file(tmp_path):
    table = [
        "estimate",
        PAPER,
        "--levels",
        "logical",
        "--figure",
        "layout",
        "-o",
        tmp_path / "a.md",
    ]
    assert "--figure needs -o" in run(*table, status=2).output
    assert "was counted" in run(*table, "-o", tmp_path / "a.png", status=2).output
    assert not list(tmp_path.iterdir())
