"""Saving and reopening whole programs."""

import copy
import dataclasses
import json
import pathlib

import cases
import cirq
import networkx as nx
import numpy as np
import pytest
import trellises
from cirq_google import engine
from hypothesis import given, settings
from hypothesis import strategies as st

import qvcompile
from qvcompile.errors import QVCompileWarning
from qvcompile.exports.program_file import program_from_dict, program_to_dict

SAMPLES = pathlib.Path(__file__).parent / "samples"
STORED = {path.stem: json.loads(path.read_text()) for path in sorted(SAMPLES.glob("*.qvc"))}
PROBLEM = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, ["6", "7"]), "1101?010")


def reopened(compiled, path):
    qvcompile.export(compiled, path)
    again = qvcompile.load_program(path)
    for name in ("rolled", "readout", "encoding", "schedule", "duration_ns", "estimated_fidelity"):
        assert getattr(again, name) == getattr(compiled, name), name
    for name in ("name", "gateset", "num_qubits", "device", "processor_id"):
        assert getattr(again.target, name) == getattr(compiled.target, name), name
    rows = np.random.default_rng(0).integers(0, 2, (40, len(compiled.measured_qubits)))
    assert again.tally(rows) == compiled.tally(rows)
    assert qvcompile.viterbi(again.problem).cost == qvcompile.viterbi(compiled.problem).cost
    return again


@pytest.mark.parametrize("seed", range(15))
def test_any_problem_comes_back_whole(seed, tmp_path):
    make = [cases.random_code_case, trellises.random_hmm_case, trellises.random_table_case]
    device = [None, "willow", "weber", nx.path_graph("abcdefghijklmnop"), None][seed % 5]
    omega = [0.3, 0.5] if seed % 4 == 0 else 0.4
    compiled = qvcompile.compile(make[seed % 3](seed).problem, device, omega=omega)
    reopened(compiled, tmp_path / ("program.qvc" if seed % 2 else "circuit.json"))


@pytest.mark.parametrize("strategy", ["sampling", "minimum"])
def test_a_strategys_program_comes_back_whole(strategy, tmp_path):
    reopened(qvcompile.compile_strategy(PROBLEM, strategy), tmp_path / "program.qvc")


def test_loops_stay_rolled(tmp_path):
    again = reopened(qvcompile.compile(PROBLEM, iterations=10**30), tmp_path / "long.qvc")
    assert again.counts.two_qubit_gates > 10**30
    assert (tmp_path / "long.qvc").stat().st_size < 20_000


def test_own_calibration_and_avoided_qubits_are_kept(tmp_path):
    bundled = engine.load_device_noise_properties("rainbow")
    own = dataclasses.replace(bundled, t1_ns={q: t1 / 2 for q, t1 in bundled.t1_ns.items()})
    compiled = qvcompile.compile(PROBLEM, "rainbow", calibration=own, avoid=[(5, 3)])
    assert reopened(compiled, tmp_path / "own.qvc").target.noise == own


def test_gates_from_other_passes_are_kept(tmp_path):
    compiled = qvcompile.compile(PROBLEM, iterations=1)
    first, second = compiled.measured_qubits[:2]
    extra = cirq.Circuit(cirq.H(first), cirq.CNOT(first, second), cirq.XX(first, second) ** 0.3)
    qvcompile.export(
        dataclasses.replace(compiled, rolled=extra + compiled.rolled), tmp_path / "a.qvc"
    )
    found = qvcompile.load_program(tmp_path / "a.qvc").rolled[:3]
    np.testing.assert_allclose(found.unitary(), extra.unitary(), atol=1e-12)


@pytest.mark.parametrize(("name", "success"), [("code-v1", 0.7253), ("hmm-v1", 0.0469)])
def test_version_1_still_opens(name, success):
    result = qvcompile.simulate(qvcompile.load_program(SAMPLES / f"{name}.qvc"))
    assert result.success == pytest.approx(success, abs=1e-4)


def changed(document, place, value):
    document = node = copy.deepcopy(document)
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    return document


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (["version"], 2, "version 2.*Upgrade"),
        (["format"], "other", "not a program file"),
        (["lowering"], "fast", "damaged: Unknown lowering"),
        (["strategy"], {"name": None}, "damaged: Unknown strategy"),
        (["strategy"], {"name": "minimum", "iterations": -1}, "damaged: iterations"),
        (["circuit"], {}, "'qubits' is missing"),
        (["circuit", "gates", 0], ["os.system", 1], "no gate 'os.system'"),
        (["circuit", "gates", 0], ["phased-xz", "pi", 0, 0], "not a finite number"),
        (["circuit", "runs", 0, "moments"], [0], "measurement"),
        (["circuit", "runs", 0, "moments", 0], -1, "index"),
        (["readout", "parities"], [[0], [0], [1]], "does not belong"),
        (["readout", "parities", 0], [99], "past the 3"),
        (["problem"], {"code": {"generators": [5, 7]}, "received": "11"}, "does not belong"),
        (["target", "calibration"], {"cirq_type": "sympy.Symbol", "name": "x"}, "calibration"),
    ],
)
def test_damage_is_named(place, value, cause):
    with pytest.raises(qvcompile.QVCompileError, match=cause):
        program_from_dict(changed(STORED["code-v1"], place, value), "sample")


def test_an_edited_cirq_circuit_is_not_passed_off_as_the_original(tmp_path):
    qvcompile.export(qvcompile.compile(PROBLEM, iterations=1), path := tmp_path / "circuit.json")
    document = json.loads(path.read_text())
    del document["moments"][3]
    path.write_text(json.dumps(document))
    with pytest.raises(qvcompile.QVCompileError, match="changed after"):
        qvcompile.load_program(path)


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 9) | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)


@settings(derandomize=True, deadline=None, max_examples=250)
@given(st.sampled_from(sorted(STORED)), st.lists(st.integers(0, 99), min_size=1, max_size=6), JUNK)
def test_any_damage_is_refused_or_still_simulates(name, choices, junk):
    node, place = STORED[name], []
    for choice in choices:
        if isinstance(node, dict | list) and node:
            place.append(
                (list(node) if isinstance(node, dict) else range(len(node)))[choice % len(node)]
            )
            node = node[place[-1]]
    try:
        compiled = program_from_dict(changed(STORED[name], place, junk), "sample")
    except qvcompile.QVCompileError:
        return
    assert sum(qvcompile.simulate(compiled).probabilities.values()) == pytest.approx(1)
    assert 0 <= (compiled.estimated_fidelity or 0) <= 1


@pytest.mark.parametrize(
    ("place", "value"),
    [(["circuit", "runs", 0, "moments", 0], 1), (["problem", "received"], "00000000")],
)
def test_an_edit_fails_the_checksum(place, value, recwarn):
    document = json.loads(json.dumps(program_to_dict(qvcompile.compile(PROBLEM, iterations=1))))
    laid_out = json.dumps(document, indent=1, sort_keys=True).replace(".0,", ",")
    program_from_dict(json.loads(laid_out), "sample")
    assert not recwarn
    with pytest.warns(QVCompileWarning, match=f"checksum fails for its {place[0]}\\."):
        program_from_dict(changed(document, place, value), "sample")
    swapped = changed(document, ["readout", "parities"], document["readout"]["parities"][::-1])
    with pytest.warns(QVCompileWarning, match="for its readout"):
        program_from_dict(swapped, "sample")
