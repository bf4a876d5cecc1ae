"""What Jupyter shows of a problem, a compiled program, a simulation or a decode."""

import base64
import contextlib
import html
from collections.abc import Mapping
from typing import Any

from qvcompile.decoding.result import Decoding
from qvcompile.display import shortened
from qvcompile.errors import QVCompileError
from qvcompile.estimates.report.magnitudes import number_text, plain
from qvcompile.files.formats.results import NOTEBOOK_DPI, image, one_line
from qvcompile.pictures.draw import draw
from qvcompile.targets.service import time_text
from qvcompile.trellis.problem import Problem

# Showing a value must be quick, so a trellis of more branches is not decoded for its picture.
_MOST_BRANCHES = 2**20

Facts = Mapping[str, object]


def as_html(subject: Any) -> str:
    """Returns a table of facts and, where that is quick to make, a picture."""
    if isinstance(subject, Problem):
        facts, figure = _problem_facts(subject), "trellis" if _is_small(subject) else None
    elif isinstance(subject, Decoding):
        facts, figure = _decode_facts(subject), "trellis" if _is_small(subject.problem) else None
    elif hasattr(subject, "compiled"):
        facts, figure = _simulation_facts(subject), "shots"
    else:
        facts, figure = _program_facts(subject), "layout" if subject.target.graph else "circuit"
    left = 'style="text-align: left"'
    rows = (
        f"<tr><th {left}>{name}</th><td {left}>{_cell(value)}</td></tr>"
        for name, value in facts.items()
        if value is not None
    )
    parts = [f"<b>{html.escape(type(subject).__name__)}</b>", "<table>", *rows, "</table>"]
    with contextlib.suppress(QVCompileError):  # The facts hold even if the picture meets a limit.
        if figure is not None:
            png = base64.b64encode(image(draw(subject, figure), "png", NOTEBOOK_DPI)).decode()
            parts.append(f'<img alt="The {figure}" src="data:image/png;base64,{png}">')
    return "\n".join(["<div>", *parts, "</div>"])


def _cell(value: object) -> str:
    text = number_text(plain(value)) if isinstance(value, int | float) else str(value)
    return html.escape(one_line(shortened(text, 200))).replace("$", "<span>$</span>")


def _is_small(problem: Problem) -> bool:
    return problem.steps * problem.num_states * problem.fanout <= _MOST_BRANCHES


def _problem_facts(problem: Problem) -> Facts:
    return {
        "Steps, N": problem.steps,
        "States, |Q|": problem.num_states,
        "Branches from a state, F": problem.fanout,
        "Paths": problem.num_paths if _is_small(problem) else None,
    }


def _program_facts(compiled: Any) -> Facts:
    counts, duration = compiled.counts, compiled.duration_ns
    return {
        "Target": f"{compiled.target.name} with {compiled.target.gateset}",
        "Strategy": compiled.strategy,
        "Iterations": compiled.iterations,
        "Qubits": counts.qubits,
        "Two-qubit gates": counts.two_qubit_gates,
        "Depth": counts.depth,
        "Duration (modelled)": duration and time_text(duration),
        "Fidelity (modelled)": compiled.estimated_fidelity,
        "Cannot run": compiled.why_not,
    }


def _simulation_facts(result: Any) -> Facts:
    return {
        "Ideal success": result.success,
        "Measured success": result.measured_success,
        "95% interval": result.interval and "{:.3g} to {:.3g}".format(*result.interval),
        "Shots": result.shots or None,
        "Simulator": result.sampler or result.simulator,
    }


def _decode_facts(found: Decoding) -> Facts:
    is_small = _is_small(found.problem)
    controls = (found.controls if is_small else None) or {}
    return {
        "Path": found.problem.label(found.path),
        "Cost": f"{found.cost:.6g}",
        "As cheap as classical Viterbi's": ("yes" if found.agrees else "no") if is_small else None,
        "Strategy": found.strategy,
        "Simulator": found.simulator,
        "Windows": len(found.windows) or None,
        "Shots": found.shots,
        "Oracle calls": found.oracle_calls,
        "Mean shots to draw this path": found.shots_per_hit,
        **{f"The same for the control {name}": shots for name, shots in controls.items()},
    }
