"""Runs a strategy on one frame or window."""

import functools
from dataclasses import dataclass

import numpy as np

from qvcompile.decoding.choice import suitable_plans
from qvcompile.decoding.hardware import Hardware
from qvcompile.decoding.result import Decoding
from qvcompile.errors import DoesNotFitError, LimitError, QVCompileError, most_telling
from qvcompile.options import RunOptions, Stopping
from qvcompile.simulation.exact.backend import ExactBackend
from qvcompile.simulation.exact.guided_backend import GuidedBackend
from qvcompile.simulation.exact.guided_paths import GuidedPaths, HopelessWordError
from qvcompile.simulation.exact.rounds_backend import RoundsBackend
from qvcompile.strategies.catalogue import CLASSICAL, strategy_named
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.strategies.parts.rounding import rounded
from qvcompile.strategies.parts.runs import PhaseRun, ThresholdRun
from qvcompile.strategies.parts.shot_log import Backend, Progress, ShotLog
from qvcompile.strategies.parts.strategy import Plan, refuse_options
from qvcompile.trellis.decoders.cheapest_paths import cheapest_paths
from qvcompile.trellis.decoders.classical import best_path, classical_decoder
from qvcompile.trellis.problem import Problem


@dataclass(frozen=True)
class Decoder:
    """The options of `decode`. With no strategy, the best one that fits is chosen."""

    strategy: str | None
    given: RunOptions
    stop: Stopping
    hardware: Hardware
    rng: np.random.Generator
    top: int = 0

    def decode(self, problem: Problem, progress: Progress | None = None) -> Decoding:
        if self.strategy == CLASSICAL:
            return self._classically(problem)
        refusals: list[QVCompileError] = []
        hopeless = None
        for plan in self.plans(problem):
            if hopeless and isinstance(plan.run.preparation, Guided):
                continue
            try:
                return self._by_plan(problem, plan, progress)
            except HopelessWordError as refusal:
                hopeless = refusal
            except (DoesNotFitError, LimitError) as refusal:
                refusals.append(refusal)
        raise hopeless or most_telling(refusals)

    def plans(self, problem: Problem) -> list[Plan]:
        if self.strategy is None:
            return suitable_plans(problem, self.given, self.stop, self.hardware)
        hardware, loss = self.hardware, None
        if hardware.wants_circuits and hardware.target.is_calibrated:
            loss = functools.partial(hardware.programs.loss, problem)
        return [strategy_named(self.strategy, CLASSICAL).plan(problem, self.given, loss)]

    def _classically(self, problem: Problem) -> Decoding:
        unused = self.given.given | {"crossover": None, "shots": self.stop.shots}
        unused |= {"noise": self.hardware.noise or None, "sampler": self.hardware.sampler}
        unused["log"] = self.hardware.log
        refuse_options(repr(CLASSICAL), *(n for n, value in unused.items() if value is not None))
        name = f"classical {classical_decoder(problem)}"
        best, ranked = best_path(problem), cheapest_paths(problem, self.top) if self.top else []
        # Among tied paths, the answer comes first.
        paths = tuple(dict.fromkeys([best, *ranked]))[: self.top]
        return Decoding(problem, best, CLASSICAL, name, failure_bound=0.0, paths=paths)

    def _by_plan(self, problem: Problem, plan: Plan, progress: Progress | None) -> Decoding:
        rule, rounding, hardware = plan.strategy.rule, plan.prior.rounding, self.hardware
        rule.check(plan, self.stop)
        is_search = isinstance(plan.run, ThresholdRun)
        priced = rounded(problem, rounding.resolution) if is_search else problem
        backend = _backend(priced, plan, hardware, self.rng)
        backend.paths_wanted = self.top
        log = ShotLog(backend, progress)
        is_proven = rule.search(plan, self.stop, log, self.rng) and hardware.is_ideal
        is_proven = is_proven and not backend.is_approximate
        is_timed = hardware.wants_circuits and hardware.target.rates is not None
        why_not = backend.why_not
        if is_timed and not hardware.runs_every_circuit:
            why_not = why_not or hardware.programs.survey(priced, plan.run).why_not
        has_counts = backend.runs_circuits and not is_search
        best = log.best if priced is problem else rounding.undone(log.best, problem)
        others = [p if priced is problem else problem.repriced(p) for p in log.cheapest(self.top)]
        return Decoding(
            problem,
            best,
            plan.strategy.name,
            backend.name,
            log.shots,
            log.oracle_calls,
            log.discarded,
            mode=None if is_search else log.mode,
            failure_bound=self.stop.failure_rate if is_proven else None,
            precision=rounding.precision,
            jobs=backend.jobs,
            runnable=why_not is None if is_timed else None,
            why_not=why_not,
            crossover=self.given.crossover,
            sharpness=self.given.sharpness,
            shots_per_hit=log.shots / log.seen[log.best] if has_counts else None,
            paths=tuple(sorted(others, key=lambda path: path.cost)),
        )


def _backend(problem: Problem, plan: Plan, hardware: Hardware, rng: np.random.Generator) -> Backend:
    """Returns what takes the shots. If there is a device, the run must fit it."""
    if hardware.runs_every_circuit or (
        hardware.wants_circuits
        and hardware.programs.survey(problem, plan.run).is_quick
        and hardware.simulator == "auto"
    ):
        from qvcompile.decoding.circuit_backend import CircuitBackend

        return CircuitBackend(problem, hardware, rng)
    if not isinstance(plan.run.preparation, Guided):
        return ExactBackend(problem, plan.run.preparation, rng)
    kind = GuidedPaths
    if plan.run.preparation.has_cheap_angles:
        from qvcompile.simulation.exact.cheap_paths import CheapPaths

        kind = CheapPaths
    if isinstance(plan.run, PhaseRun) and plan.run.iterations:
        return RoundsBackend(problem, plan.run, rng, kind)
    return GuidedBackend(problem, rng, kind)
