"""The readout map as plain data, complete enough to read shots without qvcompile."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import whole_number
from qvcompile.ir.readout import MEASUREMENT_KEY, BranchReadout, ParityReadout, Readout
from qvcompile.trellis import gf2
from qvcompile.trellis.lattice import Section
from qvcompile.trellis.problem import Problem


def readout_to_dict(compiled: CompiledProgram) -> dict[str, Any]:
    """Describes how a measured row becomes a path. docs/exports.md explains the keys."""
    readout, problem = compiled.readout, compiled.problem
    common: dict[str, Any] = {
        "key": MEASUREMENT_KEY,
        "qubits": [str(q) for q in compiled.measured_qubits],
    }
    if isinstance(readout, ParityReadout):
        parities = [list(gf2.support(mask)) for mask in readout.parities]
        heralds = {"heralds": list(readout.heralds)} if readout.heralds else {}
        return {**common, "parities": parities, **heralds}
    steps = zip(problem.lattice.sections, readout.fields, readout.values, strict=True)
    if problem.message_sums is not None:
        common["message_sums"] = [list(gf2.support(mask)) for mask in problem.message_sums]
    return {
        **common,
        "heralds": list(readout.heralds),
        "steps": [
            {"bits": list(bits), "branches": _branches(problem, section, values)}
            for section, bits, values in steps
        ],
    }


def readout_line(compiled: CompiledProgram) -> str:
    """Returns the map as one line of ASCII, for formats that have only comments or tags."""
    return f"qvcompile.readout {json.dumps(readout_to_dict(compiled))}"


def describe_readout(compiled: CompiledProgram) -> list[str]:
    """Tells people how to read a shot, in a few lines."""
    lines = ["The measured bits are not the message. Counting both from 0:"]
    readout, key = compiled.readout, MEASUREMENT_KEY
    if isinstance(readout, ParityReadout):
        # Any parities after the message's give an unknown start state.
        (path,) = compiled.problem.paths_of(np.zeros((1, len(readout.parities)), np.uint8))
        size = len(path.message)
        for index, mask in enumerate(readout.parities):
            terms = " ^ ".join(f"{key}[{bit}]" for bit in gf2.support(mask))
            name = f"message[{index}]" if index < size else f"initial_state[{index - size}]"
            lines.append(f"{name} = {terms}")
    else:
        for step, bits in enumerate(readout.fields):
            if bits:
                lines.append(f"branch {step} is chosen by {key}{list(bits)}, lowest bit first")
    if readout.heralds:
        lines.append(f"a 1 in {key}{list(readout.heralds)} discards the shot")
    return lines


def readout_from_dict(data: Mapping[str, Any], width: int) -> Readout:
    """The inverse of `readout_to_dict`, for rows of `width` bits."""

    def positions(listed: Any) -> tuple[int, ...]:
        if any(whole_number("A bit's position", position) >= width for position in listed):
            raise ValueError(f"the readout map uses a bit past the {width} that are measured")
        return tuple(listed)

    if "parities" in data:
        masks = (sum(1 << position for position in positions(row)) for row in data["parities"])
        return ParityReadout(tuple(masks), positions(data.get("heralds", ())))
    return BranchReadout(
        fields=tuple(positions(step["bits"]) for step in data["steps"]),
        values=tuple(
            tuple(whole_number("A branch's value", branch[1]) for branch in step["branches"])
            for step in data["steps"]
        ),
        heralds=positions(data["heralds"]),
    )


def _branches(problem: Problem, section: Section, values: tuple[int, ...]) -> list[list[Any]]:
    """Returns [node, value, next node, what the branch spells] for each branch."""
    spelt = problem.branch_labels(section)
    columns = (section.source.tolist(), map(int, values), section.target.tolist(), spelt)
    return [list(branch) for branch in zip(*columns, strict=True)]
