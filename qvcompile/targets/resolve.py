"""Turns what users pass as `device` into a Target."""

import collections
import functools
import numbers
from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

import cirq
import cirq_google
import networkx as nx
import numpy as np
from cirq_google import engine

from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.options import CLIFFORD_T, DEFAULT_ERROR_BUDGET, GATESETS
from qvcompile.targets.calibration import ErrorRates, GateTimes, completed
from qvcompile.targets.gatesets import NATIVE_GATES, accepts
from qvcompile.targets.target import Target
from qvcompile.trellis.names import one_of

PROCESSORS = {"willow": "willow_pink", "weber": "weber", "rainbow": "rainbow"}
ALL_TO_ALL = "all-to-all"

DeviceLike: TypeAlias = "str | cirq.Device | nx.Graph | Target | None"
CalibrationLike: TypeAlias = cirq_google.Calibration | cirq_google.GoogleNoiseProperties | None


def resolve_target(
    device: DeviceLike = None,
    gateset: str | None = None,
    *,
    avoid: Iterable[Hashable] = (),
    calibration: CalibrationLike = None,
    error_budget: float | None = None,
) -> Target:
    """Returns the target for a device name, `cirq.Device`, networkx graph or None.

    Args:
        device: Where to run. Graph nodes may be qubits, integers, (row, column) or names.
        gateset: The native gate. By default, the accepted one with the lowest calibrated error.
        avoid: Qubits to leave out, spelt like graph nodes, and couplers, as pairs of them.
        calibration: Replaces the bundled calibration.
        error_budget: For the gateset "clifford-t", the error that its rotations may share.
    """
    avoided = _avoided(avoid)
    if gateset is not None:
        gateset = one_of("gateset", gateset, GATESETS)
    if error_budget is not None:
        if gateset != CLIFFORD_T or isinstance(device, Target):
            raise QVCompileError(f"error_budget needs the gateset {CLIFFORD_T}.")
        if not isinstance(error_budget, numbers.Real) or not 0 < float(error_budget) < 1:
            raise QVCompileError(f"error_budget must lie between 0 and 1, not {error_budget!r}.")
    if isinstance(device, Target):
        if avoided or calibration is not None or gateset not in (None, device.gateset):
            raise QVCompileError("A Target already fixes gateset, avoid and calibration.")
        return device
    if isinstance(device, str):
        device = _named(device)
    if device is None or device is cirq.UNCONSTRAINED_DEVICE:
        if avoided or calibration is not None:
            raise QVCompileError("avoid and calibration need a device.")
        budget = float(error_budget or DEFAULT_ERROR_BUDGET)
        return Target(ALL_TO_ALL, gateset or "cz", error_budget=budget)
    if gateset == CLIFFORD_T:
        raise QVCompileError(
            f"The gateset {CLIFFORD_T} is for error correction, and takes no device."
        )
    if isinstance(device, nx.Graph):
        name, couplers, hardware = device.name or "the graph", device, None
    elif isinstance(device, cirq.Device) and device.metadata is not None:
        name, couplers, hardware = type(device).__name__, device.metadata.nx_graph, device
    else:
        raise QVCompileError(
            f"device must be one of {', '.join(PROCESSORS)}, a cirq.Device with metadata, a "
            f"networkx graph or None, not {device!r}."
        )
    processor = None
    if isinstance(hardware, cirq_google.GridDevice):
        for short_name, processor_id in PROCESSORS.items():
            if set(_bundled_device(processor_id).metadata.nx_graph) == set(couplers):
                name, processor = short_name, processor_id
                break
    graph = _usable_graph(name, couplers, avoided)
    noise = _noise(calibration, processor, hardware)
    if noise is not None and (unknown := [q for q in graph if not noise.t1_ns.get(q, 0) > 0]):
        raise QVCompileError(
            f"The calibration has no T1 for {len(unknown)} qubits of {name}, such as "
            f"{unknown[0]}. Avoid them, or use this device's calibration."
        )
    chosen = _choose_gateset(name, gateset, graph, hardware, noise)
    if noise is not None:
        _drop_uncalibrated(graph, ErrorRates.of(noise, chosen))
    return Target(
        name, chosen, graph, hardware, processor, noise, None if noise else _gate_times(hardware)
    )


def _named(name: str) -> cirq.Device | None:
    if name.lower() in (ALL_TO_ALL, "none"):
        return None
    processor = PROCESSORS.get(name.lower(), name.lower())
    if processor not in PROCESSORS.values():
        raise unknown_name("device", name, [*PROCESSORS, ALL_TO_ALL])
    return _bundled_device(processor)


@functools.cache
def _bundled_device(processor_id: str) -> cirq_google.GridDevice:
    device = engine.create_device_from_processor_id(processor_id)
    assert isinstance(device, cirq_google.GridDevice)
    return device


@functools.cache
def _bundled_noise(processor_id: str) -> cirq_google.GoogleNoiseProperties:
    return engine.load_device_noise_properties(processor_id)


def _noise(
    calibration: CalibrationLike, processor: str | None, device: cirq.Device | None
) -> cirq_google.GoogleNoiseProperties | None:
    if calibration is None:
        return _bundled_noise(processor) if processor else None
    if isinstance(calibration, cirq_google.GoogleNoiseProperties):
        return calibration
    if not isinstance(calibration, cirq_google.Calibration):
        raise QVCompileError(
            "calibration must be a cirq_google.Calibration or GoogleNoiseProperties, not "
            f"{type(calibration).__name__}."
        )
    # A Calibration holds no gate times.
    if processor:
        times = _bundled_noise(processor).gate_times_ns
    else:
        times = _gate_times(device) or _bundled_noise("weber").gate_times_ns
    return cirq_google.noise_properties_from_calibration(
        completed(calibration), gate_times_ns=times
    )


def _gate_times(device: cirq.Device | None) -> GateTimes | None:
    """Returns the gate times that a device states, if it does."""
    if not isinstance(device, cirq_google.GridDevice) or not device.metadata.gate_durations:
        return None
    # The specifications of Rainbow and Weber give a measurement 4 ms, where it takes 4 µs. So a
    # device that is cut from a bundled one takes its times from that one's calibration.
    for processor in PROCESSORS.values():
        if _bundled_device(processor).metadata.gate_durations == device.metadata.gate_durations:
            return _bundled_noise(processor).gate_times_ns
    return engine.virtual_engine_factory.extract_gate_times_ns_from_device(device)


def _avoided(avoid: Iterable[Hashable] | None) -> list[Any]:
    if avoid is None:
        return []
    if isinstance(avoid, str) or not isinstance(avoid, Iterable):
        raise QVCompileError(f"avoid must be a list of qubits, such as [(4, 5)], not {avoid!r}.")
    return list(avoid.tolist() if isinstance(avoid, np.ndarray) else avoid)


def _qubit(node: Hashable) -> cirq.Qid:
    if isinstance(node, cirq.Qid):
        if node.dimension != 2:
            raise QVCompileError(f"{node} is not a qubit: it has {node.dimension} levels.")
        return node
    if isinstance(node, numbers.Integral):
        return cirq.LineQubit(int(node))
    match node:
        case (numbers.Integral() as row, numbers.Integral() as column):
            return cirq.GridQubit(int(row), int(column))
    return cirq.NamedQubit(str(node))


def _usable_graph(name: str, couplers: nx.Graph, avoided: list[Any]) -> nx.Graph:
    graph = nx.Graph()
    # Sorted, so that a compilation does not depend on the order of a set.
    graph.add_nodes_from(sorted(map(_qubit, couplers)))
    if len(graph) < len(couplers):
        ((twice, _),) = collections.Counter(map(_qubit, couplers)).most_common(1)
        raise QVCompileError(f"Several nodes of {name} stand for the qubit {twice}. Relabel them.")
    graph.add_edges_from(sorted(sorted(map(_qubit, e)) for e in couplers.edges() if e[0] != e[1]))
    parts = [_part(name, graph, given) for given in avoided]
    graph.remove_edges_from(part for part in parts if len(part) == 2)
    graph.remove_nodes_from(part[0] for part in parts if len(part) == 1)
    if not graph:
        raise QVCompileError(f"No qubit of {name} is left to use.")
    _keep_largest_piece(graph)
    return graph


def _part(name: str, graph: nx.Graph, given: Any) -> tuple[cirq.Qid, ...]:
    """Returns a qubit, or a coupler's two. Two numbers are a row and a column if they can be."""
    if (qubit := _qubit(given)) in graph:
        return (qubit,)
    if isinstance(given, tuple | list | set | frozenset) and len(given) == 2:
        first, second = map(_qubit, given)
        if graph.has_edge(first, second):
            return first, second
        if not isinstance(qubit, cirq.GridQubit):
            raise QVCompileError(f"Cannot avoid {first}-{second}: {name} has no such coupler.")
    raise QVCompileError(f"Cannot avoid {qubit}: {name} has no such qubit.")


def _drop_uncalibrated(graph: nx.Graph, rates: ErrorRates) -> None:
    """Removes qubits and couplers with no error rate. They are broken, but would look perfect."""
    if rates.two_qubit:
        graph.remove_edges_from([e for e in graph.edges if frozenset(e) not in rates.two_qubit])
    for known in filter(None, (rates.single_qubit, rates.readout)):
        graph.remove_nodes_from([qubit for qubit in graph if qubit not in known])
    if not graph:
        raise QVCompileError("The calibration has error rates for none of the usable qubits.")
    _keep_largest_piece(graph)


def _keep_largest_piece(graph: nx.Graph) -> None:
    graph.remove_nodes_from(set(graph) - max(nx.connected_components(graph), key=len))


def _choose_gateset(
    name: str,
    gateset: str | None,
    graph: nx.Graph,
    device: cirq.Device | None,
    noise: cirq_google.GoogleNoiseProperties | None,
) -> str:
    accepted = [key for key, gate in NATIVE_GATES.items() if _runs(device, graph, gate)]
    if not accepted or (gateset is not None and gateset not in accepted):
        raise QVCompileError(
            f"{name} does not run {gateset or 'a gate that qvcompile emits'}. Of "
            f"{', '.join(NATIVE_GATES)} it accepts: {', '.join(accepted) or 'none'}."
        )
    if gateset is not None or noise is None or len(accepted) == 1:
        return gateset or accepted[0]
    return min(accepted, key=lambda key: ErrorRates.of(noise, key).median_two_qubit)


def _runs(device: cirq.Device | None, graph: nx.Graph, gate: cirq.Gate) -> bool:
    if device is None or not graph.edges:
        return True
    first, second = next(iter(graph.edges))
    return accepts(device, gate.on(first, second)) or accepts(device, gate.on(second, first))
