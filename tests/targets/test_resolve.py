import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest

from qvcompile import QVCompileError
from qvcompile.targets.resolve import resolve_target


@pytest.mark.parametrize(
    ("name", "qubits", "gateset"),
    [("willow", 105, "cz"), ("weber", 53, "sycamore"), ("rainbow", 23, "sycamore")],
)
def test_bundled_devices_default_to_their_best_calibrated_gate(name, qubits, gateset):
    target = resolve_target(name)
    assert (target.num_qubits, target.gateset, target.is_calibrated) == (qubits, gateset, True)


def test_cz_on_weber_is_known_to_be_uncalibrated():
    assert not resolve_target("weber", "cz").is_calibrated


def test_a_device_object_keeps_its_calibration():
    device = cirq_google.engine.create_device_from_processor_id("willow_pink")
    assert resolve_target(device).is_calibrated


def test_graph_nodes_become_qubits_and_islands_are_dropped():
    graph = nx.grid_2d_graph(2, 2)
    graph.add_edge((8, 8), (8, 9))
    assert set(resolve_target(graph).graph) == set(cirq.GridQubit.square(2))
    assert set(resolve_target(nx.path_graph(3)).graph) == set(cirq.LineQubit.range(3))


def test_a_calibration_of_the_users_own_is_read():
    calibration = cirq_google.engine.load_median_device_calibration("weber")
    own = resolve_target("weber", calibration=calibration)
    assert own.rates.readout == resolve_target("weber").rates.readout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"device": "wilow"}, "Did you mean 'willow'"),
        ({"device": "willow", "gateset": "sycamore"}, "does not run sycamore"),
        ({"device": "willow", "avoid": [(0, 0)]}, "no such qubit"),
        ({"avoid": [(0, 0)]}, "need a device"),
        ({"device": "willow", "avoid": cirq.GridQubit(6, 6)}, "list of qubits"),
        ({"device": "willow", "gateset": ["sycamore"]}, "Unknown gateset"),
        ({"device": nx.Graph([(1, 2.5), (2.5, "2.5")])}, "Several nodes"),
        ({"device": nx.path_graph(cirq.LineQid.range(3, dimension=3))}, "3 levels"),
        ({"device": 3}, "device must be"),
        ({"device": "willow", "calibration": "today"}, "calibration must be"),
    ],
)
def test_bad_targets_are_named(arguments, message):
    with pytest.raises(QVCompileError, match=message):
        resolve_target(**arguments)


def test_qubits_to_avoid_may_be_an_array():
    assert resolve_target("willow", avoid=np.array([[6, 6], [6, 7]])).num_qubits == 103


def test_a_dead_qubit_in_a_calibration_must_be_avoided():
    dead = cirq.GridQubit(6, 6)
    noise = resolve_target("willow").noise.with_params(t1_ns={dead: 0.0})
    with pytest.raises(QVCompileError, match=r"no T1 .* q\(6, 6\)"):
        resolve_target("willow", calibration=noise)
    assert dead not in resolve_target("willow", calibration=noise, avoid=[dead]).rates.idle_per_ns
