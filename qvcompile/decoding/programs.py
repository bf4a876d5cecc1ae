"""The circuits of a decode, which its windows share."""

import dataclasses
from collections.abc import Hashable
from typing import NamedTuple

import networkx as nx

from qvcompile.compiler.compile import compile_run, modelled_loss
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.counts import duration_ns
from qvcompile.compiler.template import Template, shared_template, template_key
from qvcompile.options import Options
from qvcompile.simulation.gates.state_vector import work
from qvcompile.strategies.parts.runs import PhaseRun, Run, ThresholdRun
from qvcompile.targets.service import why_not_runnable
from qvcompile.targets.target import Target
from qvcompile.trellis.problem import Problem

# Amplitude updates that take about a second. A threshold search runs dozens of circuits.
_QUICK_WORK = 2**32
_CIRCUITS_PER_SEARCH = 32


class Survey(NamedTuple):
    """Whether runs of a kind are quick to simulate gate by gate, and why hardware would refuse."""

    is_quick: bool
    why_not: str | None


class Programs:
    """Compiles runs for one target. Those that differ only in angles share a template."""

    def __init__(self, target: Target, options: Options) -> None:
        self._target, self._options = target, options
        self._templates: dict[Hashable, Template] = {}
        self._surveys: dict[tuple[int, type, type], Survey] = {}
        self._losses: dict[tuple[int, int, int | None], float] = {}

    def compiled(self, problem: Problem, run: Run) -> CompiledProgram:
        # A run with the local reflection gets no template. Symbols would keep some of its gates
        # from merging, and its depth matters most.
        is_local = isinstance(run, PhaseRun) and run.schedule.local_bits is not None
        key = None if self._target.is_clifford_t else template_key(problem, run, self._options)
        if is_local or key is None:
            return compile_run(problem, run, self._target, self._options)
        if key not in self._templates:
            self._templates[key] = shared_template(problem, run, self._target, self._options)
        return self._templates[key].bind_run(problem, run)

    def loss(self, problem: Problem, run: Run) -> float:
        """Returns the `modelled_loss` of one run of each shape and length."""
        local_bits = run.schedule.local_bits if isinstance(run, PhaseRun) else None
        if (key := (problem.steps, run.iterations, local_bits)) not in self._losses:
            self._losses[key] = modelled_loss(problem, run, self._target, self._options)
        return self._losses[key]

    def survey(self, problem: Problem, run: Run) -> Survey:
        """Says whether a run is quick to simulate, and can run. Cached by kind and length.

        Raises:
            DoesNotFitError: If the run needs more qubits than the target has.
        """
        if (key := (problem.steps, type(run), type(run.preparation))) not in self._surveys:
            self._surveys[key] = self._surveyed(problem, run)
        return self._surveys[key]

    def unrouted(self, problem: Problem, run: Run) -> CompiledProgram:
        """Compiles quickly, as if all of the target's qubits were coupled."""
        target = self._target
        couplers = None if target.graph is None else nx.complete_graph(target.graph)
        options = dataclasses.replace(self._options, effort=0)
        return compile_run(
            problem,
            run,
            Target(target.name, target.gateset, couplers, error_budget=target.error_budget),
            options,
        )

    def _surveyed(self, problem: Problem, run: Run) -> Survey:
        # Routing is slow and only adds gates. If the circuit is already too large without it, both
        # answers are known.
        rough, rates = self.unrouted(problem, run), self._target.rates
        budget = _QUICK_WORK // (_CIRCUITS_PER_SEARCH if isinstance(run, ThresholdRun) else 1)
        why_not = rates and why_not_runnable(duration_ns(rough.rolled, rates), rough.counts.depth)
        if work(rough.counts) > budget and (why_not or rates is None):
            return Survey(False, f"{why_not} That is before routing." if why_not else None)
        compiled = self.compiled(problem, run)
        return Survey(work(compiled.counts) <= budget, compiled.why_not)
