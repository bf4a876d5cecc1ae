"""The program file: a whole CompiledProgram as versioned JSON, with its loops rolled up."""

import dataclasses
import hashlib
import json
import os
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import cirq
import networkx as nx

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning, whole_number
from qvcompile.exports import circuit_data
from qvcompile.exports.cirq_json import holds_circuit
from qvcompile.exports.readout_map import readout_from_dict, readout_to_dict
from qvcompile.files.formats.document import read_document
from qvcompile.files.hardware.calibration import calibration_from_dict
from qvcompile.files.problems.load import PROGRAM_FORMAT, PROGRAM_VERSION, check_program_version
from qvcompile.files.problems.problem_dict import problem_from_dict
from qvcompile.ir.readout import ParityReadout
from qvcompile.ir.rolled import moment_runs
from qvcompile.ir.schedule import Schedule
from qvcompile.options import ENCODINGS
from qvcompile.passes.compilation import Options
from qvcompile.strategies.catalogue import plan_for
from qvcompile.targets.calibration import timed_gates
from qvcompile.targets.resolve import resolve_target
from qvcompile.targets.target import Target
from qvcompile.trellis import gf2
from qvcompile.trellis.listed_problem import lattice_from_dict, lattice_to_dict

_BUNDLED = "bundled"
_CHECKED = (
    "problem",
    "encoding",
    "lowering",
    "strategy",
    "schedule",
    "readout",
    "target",
    "circuit",
)


def load_program(path: str | os.PathLike[str]) -> CompiledProgram:
    """Reopens a program file, or a Cirq JSON file that qvcompile exported.

    Nothing in the file is evaluated, and it cannot choose what code runs.

    Args:
        path: The .qvc or .json file.

    Returns:
        The program, ready to simulate, export, or read shots with.

    Raises:
        QVCompileError: If the file is no program, is damaged, or comes from a newer qvcompile.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> qvcompile.export(qvcompile.compile(problem, iterations=2), "run.qvc")
        >>> qvcompile.load_program("run.qvc").iterations
        2
    """
    return program_from_dict(read_document(path), str(path))


def program_to_dict(compiled: CompiledProgram) -> dict[str, Any]:
    """Returns the contents of a program file."""
    data = {
        "format": PROGRAM_FORMAT,
        "version": PROGRAM_VERSION,
        "problem": compiled.problem.to_dict() or {"lattice": lattice_to_dict(compiled.problem)},
        "encoding": compiled.encoding,
        "lowering": compiled.lowering,
        "strategy": _strategy_to_dict(compiled),
        "schedule": compiled.schedule
        and {k: v for k, v in vars(compiled.schedule).items() if v is not None},
        "readout": readout_to_dict(compiled),
        "target": _target_to_dict(compiled.target),
        "circuit": circuit_data.circuit_to_dict(compiled.rolled),
    }
    return data | {"checksum": {part: _checksum(data[part]) for part in _CHECKED}}


def program_from_dict(data: Mapping[str, Any], name: str) -> CompiledProgram:
    """The inverse of `program_to_dict`. Errors call the file `name`."""
    if data.get("format") != PROGRAM_FORMAT:
        raise QVCompileError(
            f"{name} is not a program file. `qvcompile compile -o program.qvc` writes one."
        )
    check_program_version(data, name)
    try:
        compiled = _build(data)
        _check(compiled, data)
    except LimitError:
        raise
    except KeyError as error:
        raise QVCompileError(f"{name} is damaged: the key {error} is missing.") from None
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError) as error:
        raise QVCompileError(f"{name} is damaged: {str(error).rstrip('.')}.") from None
    # The format does not require a checksum, so a file without one is accepted.
    if (stored := data.get("checksum")) is not None:
        stored = stored if isinstance(stored, Mapping) else {}
        if edited := [part for part in _CHECKED if stored.get(part) != _checksum(data[part])]:
            warnings.warn(
                f"{name} was edited after it was compiled: the checksum fails for its "
                f"{' and '.join(edited)}. Results may be wrong. Compile it again.",
                QVCompileWarning,
                stacklevel=3,
            )
    return compiled


def _checksum(part: Any) -> str:
    """Hashes a part of the file, ignoring layout, the order of keys, and 1.0 written as 1."""
    plain = json.loads(json.dumps(part), parse_float=_without_point)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def _without_point(digits: str) -> float:
    return int(value) if (value := float(digits)).is_integer() else value


def _build(data: Mapping[str, Any]) -> CompiledProgram:
    stored = data["problem"]
    is_listed = isinstance(stored, Mapping) and "lattice" in stored
    problem = lattice_from_dict(stored["lattice"]) if is_listed else problem_from_dict(stored)
    circuit = circuit_data.circuit_from_dict(data["circuit"])
    runs = moment_runs(circuit)
    measurements = [op for body, _ in runs for m in body for op in m if cirq.is_measurement(op)]
    if len(measurements) != 1 or list(circuit[-1]) != measurements:
        raise ValueError("the circuit does not end in its one measurement")
    if data["encoding"] not in ENCODINGS:
        raise ValueError(f"there is no encoding {data['encoding']!r}")
    readout = readout_from_dict(data["readout"], len(measurements[0].qubits))
    schedule = None
    if (given := data["schedule"]) is not None:
        schedule = Schedule.blind(problem, given["iterations"], given["omega"], given["angle"])
        if (bits := given.get("local_bits")) is not None:
            schedule = dataclasses.replace(schedule, local_bits=whole_number("local_bits", bits, 1))
    options = dict(data["strategy"] or {})
    strategy = None if data["strategy"] is None else str(options.pop("name"))
    return CompiledProgram(
        problem,
        _target_from_dict(data["target"]),
        circuit,
        readout,
        data["encoding"],
        schedule,
        lowering=Options(data["lowering"]).lowering,
        strategy=strategy,
        strategy_options=options,
    )


def _check(compiled: CompiledProgram, data: Mapping[str, Any]) -> None:
    """Refuses parts that are well formed, but do not belong together."""
    problem, readout, graph = compiled.problem, compiled.readout, compiled.target.graph
    if isinstance(readout, ParityReadout):
        rank = len(gf2.Span(readout.parities).basis)
        fits = (problem.is_linear or "lattice" in data["problem"]) and (
            problem.num_free_bits == rank == len(readout.parities)
        )
    else:
        fits = readout_to_dict(compiled) == data["readout"]
    if not fits:
        raise ValueError("the readout map does not belong to the problem")
    if compiled.strategy is not None:
        plan_for(problem, compiled.strategy, **compiled.strategy_options)
    if graph is not None and (outside := compiled.rolled.all_qubits() - set(graph)):
        raise ValueError(f"the circuit uses {min(outside)}, which the device lacks")
    if "moments" in data and not holds_circuit(data, compiled.circuit):
        raise ValueError("its Cirq circuit was changed after the export")


def _strategy_to_dict(compiled: CompiledProgram) -> dict[str, Any] | None:
    if compiled.strategy is None:
        return None
    data = {"name": compiled.strategy, **compiled.strategy_options}
    if "threshold" in data:  # JSON has no infinity.
        data["threshold"] = max(-sys.float_info.max, min(data["threshold"], sys.float_info.max))
    return data


def _target_to_dict(target: Target) -> dict[str, Any]:
    data: dict[str, Any] = {"name": target.name, "gateset": target.gateset}
    if target.graph is None:
        return data | ({"error_budget": target.error_budget} if target.is_clifford_t else {})
    spell = circuit_data.qubit_to_data
    if target.processor_id and target.noise is resolve_target(target.processor_id).noise:
        calibration = _BUNDLED
    else:
        calibration = json.loads(cirq.to_json(target.noise, indent=None))
    if target.gate_times:
        data["gate_ns"] = [target.gate_times.get(kind, 0.0) for kind in timed_gates(target.gateset)]
    return data | {
        "processor_id": target.processor_id,
        "qubits": [spell(qubit) for qubit in target.graph],
        "couplers": [[spell(first), spell(second)] for first, second in target.graph.edges],
        "calibration": calibration,
    }


def _target_from_dict(data: Mapping[str, Any]) -> Target:
    name, gateset = str(data["name"]), str(data["gateset"])
    if "qubits" not in data:
        return resolve_target(None, gateset, error_budget=data.get("error_budget"))
    read = circuit_data.qubit_from_data
    graph = nx.Graph(name=name)
    graph.add_nodes_from(map(read, data["qubits"]))
    graph.add_edges_from((read(first), read(second)) for first, second in data["couplers"])
    processor_id, calibration = data["processor_id"], data["calibration"]
    bundled = resolve_target(None if processor_id is None else str(processor_id))
    if calibration == _BUNDLED:
        calibration = bundled.noise
    elif calibration is not None:
        calibration = calibration_from_dict(calibration, "its calibration")
    target = resolve_target(graph, gateset, calibration=calibration)
    if "gate_ns" in data:
        times = dict(zip(timed_gates(gateset), map(float, data["gate_ns"]), strict=True))
        target = dataclasses.replace(target, gate_times=times)
    return dataclasses.replace(target, device=bundled.device, processor_id=bundled.processor_id)
