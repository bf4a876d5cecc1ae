"""Each export, opened by the tool that it is for and read by its own readout map."""

import collections
import dataclasses
import json
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import cases
import cirq
import cirq_google
import numpy as np
import pytest
import reference
import trellises
from cirq_google.api import v2

import qvcompile
from qvcompile.errors import LimitError
from qvcompile.exports.export import render
from qvcompile.exports.formats import ENDINGS, FORMATS

TARGETS = [("willow", "cz"), ("weber", "sycamore"), ("rainbow", "sqrt-iswap"), (None, "cz")]
PROBLEM = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, ["6", "7"]), "11010010")


@pytest.fixture(scope="module")
def compiled():
    return qvcompile.compile(PROBLEM, "willow", iterations=9, omega=0.6)


def readout_in(text):
    return json.loads(re.search(r"qvcompile\.readout (\{.*\})", text)[1])


def read_by_hand(readout, row):
    """Follows docs/exports.md, and nothing of qvcompile."""
    if "parities" in readout:
        return tuple(sum(row[bit] for bit in bits) % 2 for bits in readout["parities"])
    node, spelt = 0, ""
    for step in readout["steps"]:
        value = sum(row[bit] << place for place, bit in enumerate(step["bits"]))
        ((_, _, node, label),) = [b for b in step["branches"] if b[:2] == [node, value]]
        spelt += label
    return tuple(map(int, spelt))


@pytest.mark.parametrize("format", ["qasm2", "qasm3"])
@pytest.mark.parametrize("seed", range(6))
def test_qiskit_gets_the_models_distribution_from_qasm(format, seed):
    qiskit = pytest.importorskip("qiskit")
    from qiskit.quantum_info import Statevector

    case = [
        *(cases.random_code_case(seed, most_bits=4) for _ in TARGETS),
        trellises.random_hmm_case(seed, most_states=3, most_steps=2),
        trellises.random_table_case(3),
    ][seed]
    device, gateset = TARGETS[min(seed, 3)]
    program = qvcompile.compile(case.problem, device, gateset=gateset, iterations=2, omega=0.8)
    text = render(program, format).decode()
    loaded = (
        qiskit.qasm2.loads(text, strict=True) if format == "qasm2" else qiskit.qasm3.loads(text)
    )
    assert loaded.num_nonlocal_gates() == program.counts.two_qubit_gates
    wires = {
        loaded.find_bit(step.clbits[0]).index: loaded.find_bit(step.qubits[0]).index
        for step in loaded.data
        if step.name == "measure"
    }
    state = Statevector(loaded.remove_final_measurements(inplace=False))
    found = collections.defaultdict(float)
    for value, chance in enumerate(state.probabilities([wires[bit] for bit in sorted(wires)])):
        if chance > 1e-12:
            row = [value >> bit & 1 for bit in sorted(wires)]
            found[read_by_hand(readout_in(text), row)] += chance
    cases.assert_same_distribution(found, reference.distribution(case.costs, [0.8] * 2))


def test_cirq_opens_the_json_without_qvcompile(compiled, tmp_path):
    qvcompile.export(compiled, tmp_path / "circuit.json")
    assert cirq.read_json(tmp_path / "circuit.json") == compiled.circuit
    script = (
        "import sys; sys.modules['qvcompile'] = None; import cirq, cirq_google\n"
        "device = cirq_google.engine.create_device_from_processor_id('willow_pink')\n"
        "device.validate_circuit(cirq.read_json('circuit.json'))"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


@pytest.mark.parametrize(("device", "gateset"), TARGETS[:3])
def test_the_proto_holds_the_circuit(device, gateset):
    program = qvcompile.compile(PROBLEM, device, gateset=gateset, iterations=2)
    proto = v2.program_pb2.Program.FromString(render(program, "proto"))
    circuit = cirq_google.CIRCUIT_SERIALIZER.deserialize(proto)
    program.target.device.validate_circuit(circuit)
    expected = cases.circuit_distribution(program)
    cases.assert_same_distribution(cases.circuit_distribution(program, circuit), expected, 1e-5)
    assert readout_in(circuit.tags[0])["key"] == "path"


@pytest.mark.parametrize("format", FORMATS)
def test_the_readout_map_travels_with_every_format(compiled, format):
    text = render(compiled, format).decode(errors="replace")
    readout = json.loads(text)["readout"] if format in ("cirq", "program") else readout_in(text)
    assert readout["qubits"] == [str(qubit) for qubit in compiled.measured_qubits]
    for row in np.eye(4, dtype=int).tolist():
        assert read_by_hand(readout, row) == compiled.read(row).message


def test_diagrams_draw_a_loop_once():
    program = qvcompile.compile(PROBLEM, iterations=10**9 + 1)
    assert re.search(r"Repeat [\d,]{11,} times", render(program, "text").decode())
    assert re.search(r"repeat [\d,]{11,} times", render(program, "svg").decode())


def test_names_stay_text():
    names = ["</metadata><script>", "a\nOPENQASM é"]
    model = qvcompile.HMM([0.5, 0.5], [[0.5, 0.5]] * 2, [[0.9, 0.1], [0.2, 0.8]], states=names)
    program = qvcompile.compile(qvcompile.HMMProblem(model, [0, 1]), iterations=1)
    picture = ElementTree.fromstring(render(program, "svg"))
    assert not picture.findall(".//{*}script")
    assert readout_in(picture.find("{*}metadata").text)["steps"][0]["branches"][0][3] == names[0]
    assert render(program, "qasm2").decode("ascii").count("\nOPENQASM") == 0


@pytest.mark.parametrize("ending", sorted(set(ENDINGS) - {".qvc", ".txt", ".svg"}))
def test_a_refused_export_leaves_the_earlier_file(ending, tmp_path):
    (path := tmp_path / f"out{ending}").write_text("earlier")
    with pytest.raises(LimitError, match="program file"):
        qvcompile.export(qvcompile.compile(PROBLEM, iterations=10**7), path)
    assert path.read_text() == "earlier"


def test_an_interrupted_export_leaves_the_earlier_file(compiled, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    (path := tmp_path / "out.qasm").write_text("earlier")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        qvcompile.export(compiled, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_gates_that_a_format_cannot_hold_are_named(compiled):
    extra = cirq.Moment(cirq.CCZ(*compiled.measured_qubits[:3]))
    with pytest.raises(qvcompile.QVCompileError, match="CCZ"):
        render(dataclasses.replace(compiled, rolled=extra + compiled.rolled), "qasm2")


def test_bad_arguments(compiled, tmp_path):
    with pytest.raises(qvcompile.QVCompileError, match=r"\.qasm3"):
        qvcompile.export(compiled, tmp_path / "out.xyz")
    with pytest.raises(qvcompile.QVCompileError, match="Did you mean 'svg'"):
        qvcompile.export(compiled, tmp_path / "out", format="sgv")
    with pytest.raises(qvcompile.QVCompileError, match="what compile"):
        qvcompile.export(PROBLEM, tmp_path / "out.json")
