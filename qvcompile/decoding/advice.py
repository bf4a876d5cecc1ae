"""What to try in place of a circuit that the device cannot run."""

import contextlib
from collections.abc import Mapping
from typing import Any

from qvcompile.compiler.compile import compile_run
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.counts import duration_ns
from qvcompile.decoding.programs import Programs
from qvcompile.errors import DoesNotFitError, LimitError
from qvcompile.options import Options, RunOptions
from qvcompile.strategies.guided import GUIDED
from qvcompile.targets.service import why_not_runnable
from qvcompile.targets.target import Target
from qvcompile.trellis.problem import Problem
from qvcompile.trellis.windows import Windows

_WINDOW_SIZES = (32, 16, 8, 4, 2, 1)


def what_can_run(problem: Problem, target: Target, keywords: Mapping[str, Any]) -> str | None:
    """Finds a circuit that the device can run, and returns a sentence that names it, or None.

    Guided loading has no oracle, so its circuits are the shortest. It is tried on the whole frame,
    and then on ever shorter windows. `keywords` are those of `compile`, for its effort and seed.
    """
    options = Options.from_arguments(keywords, lowering="optimized", encoding=None)
    flags = f"--strategy {GUIDED.name}"
    if whole := _runnable(problem, target, options):
        return f"{flags} can run. It takes {_size(whole)}."
    for size in (
        size for size in _WINDOW_SIZES if size < problem.steps and Windows.apply_to(problem)
    ):
        if first := _runnable(Windows(size, size).slider(problem).window(), target, options):
            return f"decode {flags} --window {size} can run. Its first window takes {_size(first)}."
    return None


def _runnable(problem: Problem, target: Target, options: Options) -> CompiledProgram | None:
    with contextlib.suppress(DoesNotFitError, LimitError):
        run = GUIDED.plan(problem, RunOptions()).run
        # Routing takes long and only adds gates, so try without it first.
        rough, rates = Programs(target, options).unrouted(problem, run), target.rates
        if not (rates and why_not_runnable(duration_ns(rough.rolled, rates), rough.counts.depth)):
            compiled = compile_run(problem, run, target, options)
            return None if compiled.why_not else compiled
    return None


def _size(compiled: CompiledProgram) -> str:
    counts, fidelity = compiled.counts, compiled.estimated_fidelity
    text = f"{counts.two_qubit_gates:,} two-qubit gates on {counts.qubits} qubits"
    return text if fidelity is None else f"{text}, with a modelled fidelity of {fidelity:.2g}"
