"""The commands `compile` and `simulate`."""

import json
import pathlib

import cirq
import pytest
from cirq_google import engine
from commands import EXAMPLES, document, run

import qvcompile

PAPER = [EXAMPLES / "paper.toml", "--device", "willow", "--iterations", 3, "--omega", 0.68]
WORD = ["--code", "6,7", "--received", "11101001"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_summary_counts_the_circuit_that_is_written():
    found = document("compile", *PAPER, "-o", "circuit.json", "-o", "circuit.SVG", "--verify")
    circuit = cirq.read_json("circuit.json")
    engine.create_device_from_processor_id("willow_pink").validate_circuit(circuit)
    assert found["two_qubit_gates"] == sum(op.gate == cirq.CZ for op in circuit.all_operations())
    assert (found["qubits"], found["depth"]) == (len(circuit.all_qubits()), len(circuit))
    assert found["files"] == {"circuit.json": "cirq", "circuit.SVG": "svg"}
    assert found["verified"] and 0 < found["estimated_fidelity"] < 1
    assert f"{found['two_qubit_gates']} two-qubit" in run("compile", "circuit.json").stdout


def test_explain_shows_the_ir_and_counts_after_each_pass():
    found = document("compile", *WORD, "--explain")
    first, *_, last = found["passes"]
    assert first["unlowered"] > 0 and "reflect" in first["ir"]
    assert (last["two_qubit_gates"], last["depth"]) == (found["two_qubit_gates"], found["depth"])
    wide = document("compile", "--code", "5,7", "--steps", "8", "--explain")
    lowered = next(step for step in wide["passes"] if step["name"] == "lower_reflection")
    assert lowered["qubits"] == wide["qubits"] > 8
    text = run("compile", *WORD, "--explain").stdout
    assert "IR after find_parities" in text
    assert all(step["name"] in text for step in found["passes"])


def test_standard_output_holds_only_the_export():
    assert run("compile", *WORD, "-o", "-", "--format", "qasm3").stdout.startswith("OPENQASM 3.0;")
    assert isinstance(
        cirq.read_json(json_text=run("compile", *WORD, "-o", "-").stdout), cirq.Circuit
    )


def test_a_failure_changes_no_file():
    pathlib.Path("a.qvc").write_text("earlier")
    run("compile", *WORD, "--iterations", 10**7, "-o", "a.qvc", "-o", "a.qasm", status=2)
    assert [path.read_text() for path in pathlib.Path().iterdir()] == ["earlier"]


def test_the_problem_is_not_overwritten():
    problem = json.dumps({"received": "1101", "code": {"generators": ["5", "7"]}})
    pathlib.Path("p.json").write_text(problem)
    assert "replace PROBLEM" in run("compile", "p.json", "-o", "./p.json", status=2).stderr
    assert pathlib.Path("p.json").read_text() == problem


def test_simulate_lists_paths_beside_the_classical_answer():
    found = document("simulate", *PAPER, "--top", 0)
    assert found["success"] == pytest.approx(0.6736, abs=1e-4)
    assert found["paths"][0]["message"] == found["classical"]["message"] == "0000"
    assert [path["best"] for path in found["paths"]] == [True] + [False] * 15
    assert "0.6736" in run("simulate", *PAPER).stdout
    assert document("simulate", EXAMPLES / "weather.toml")["classical"]["states"][0] == "Sun"


def test_noise_with_own_calibration_and_an_uncalibrated_gate():
    cirq.to_json(engine.load_median_device_calibration("rainbow"), "today.json")
    options = ["--device", "rainbow", "--gateset", "cz", "--calibration", "today.json"]
    result = run("simulate", *WORD, *options, "--iterations", 1, "--noise", "--shots", 20)
    assert "95% interval" in result.stdout and "noise model of rainbow" in result.stdout
    assert "too good" in result.stderr


def test_qiskits_counts_are_read_into_messages():
    qiskit = pytest.importorskip("qiskit")
    run("compile", *WORD, "--device", "weber", "-o", "run.qvc", "-o", "run.qasm")
    sampler = qiskit.primitives.StatevectorSampler(seed=1)
    (result,) = sampler.run([qiskit.qasm2.load("run.qasm")], shots=4000).result()
    pathlib.Path("counts.json").write_text(json.dumps(result.data.path.get_counts()))
    found = document("simulate", "run.qvc", "--shots-file", "counts.json", "--reverse-bits")
    for path in found["paths"]:
        assert path["shots"] / 4000 == pytest.approx(path["probability"], abs=0.03)
    assert found["success"] == qvcompile.simulate(qvcompile.load_program("run.qvc")).success


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["compile", *WORD, "-o", "circuit.xyz"], ".qasm3"),
        (["compile", *WORD, "--format", "svg"], "needs -o"),
        (["compile", *WORD, "-o", "-", "--json"], "standard output"),
        (["compile", "run.qvc", "--verify"], "no IR"),
        (["simulate", "run.qvc", "--omega", 1], "--omega cannot change"),
        (["simulate", "run.qvc", "--noise"], "no noise model"),
        (["simulate", *WORD, "--noise"], "needs a device"),
        (["simulate", *WORD, "--shots-file", "shots.csv"], "program file"),
        (["simulate", "--code", "5,7", "--steps", 30], "shorter frame"),
    ],
)
def test_mistakes_are_named(arguments, cause):
    run("compile", *WORD, "-o", "run.qvc")
    assert cause in run(*arguments, status=2).stderr
