"""One strategy's run on one workload: its length, its bloqs and its compiled circuit."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from qvcompile.compiler.compile import compile_plan, plan_on
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import DoesNotFitError, QVCompileError
from qvcompile.estimates.bloqs.core.style import Bloqs, Style
from qvcompile.estimates.bloqs.from_ir import Converter
from qvcompile.estimates.bloqs.from_shape import shape_bloqs
from qvcompile.estimates.costs.device.counts import LOOPED_ITERATIONS
from qvcompile.estimates.costs.logical.counts import Pricing, price
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.channel import Frames, tried_frames
from qvcompile.estimates.workloads.families import representative
from qvcompile.estimates.workloads.shape import Shape
from qvcompile.estimates.workloads.variant import Variant
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.ir.program import Program
from qvcompile.options import Options, RunOptions
from qvcompile.strategies.catalogue import plan_for, strategy_named
from qvcompile.strategies.parts.budgets import Budget, shots_to_see
from qvcompile.strategies.parts.floors import Floor
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.rounding import DEFAULT_PRECISION, default_precision
from qvcompile.strategies.parts.run_frontend import run_program
from qvcompile.strategies.parts.strategy import Strategy
from qvcompile.targets.resolve import resolve_target
from qvcompile.targets.target import Target

_T = TypeVar("_T")
_MOST_FITTED_STATES = 16
# Enough steps that the cheap first and last ones do not decide the encoding.
_TRIAL_STEPS = 16


@dataclass(frozen=True)
class StrategyRun:
    """The run that `settings` describe. With no strategy, it is the one that `compile` makes.

    Attributes:
        program: Its circuit, where that was compiled beforehand.
    """

    workload: Workload
    settings: Settings
    program: CompiledProgram | None = None

    @property
    def strategy(self) -> Strategy:
        return self.settings.chosen_strategy

    @functools.cached_property
    def variant(self) -> Variant:
        return Variant.of(self.strategy, self.settings.encoding, self.settings.lowering)

    @functools.cached_property
    def shape(self) -> Shape:
        """The workload's sizes, with those that depend on the run."""
        cost_bits = self.workload.cost_bits(self._options.get("precision", DEFAULT_PRECISION))
        is_drawn = self.variant.is_guided and self.variant.uses_parities(self.workload.shape)
        controls = self.workload.controls if is_drawn else 1
        return dataclasses.replace(self.workload.shape, cost_bits=cost_bits, controls=controls)

    @functools.cached_property
    def prior(self) -> Prior:
        channel = map(self.settings.run_options.get, ("crossover", "sharpness"))
        return self.workload.prior(self.variant, self.strategy.preparation, *channel)

    @property
    def frames(self) -> Frames:
        return tried_frames(self.workload, self.settings.crossover, self.variant.is_loaded)

    @property
    def channel_prior(self) -> Prior:
        """The prior of an error-free word.

        An early error in the user's own word would make the estimate too low.
        """
        if not self.variant.is_loaded:
            return self.prior
        return StrategyRun(self.workload.noiseless, self.settings).prior

    def budget(self, frames: Frames, prior: Prior) -> Budget | None:
        """Returns a decode's mean cost over the frames, or None if they are too long for it."""
        rule, rate = self.strategy.rule, self.settings.failure_rate
        budgets = list(filter(None, self._each(frames, prior, lambda p: rule.budget(p, rate))))
        if not budgets:
            return None
        columns = zip(*((b.shots, b.iterations, b.oracle_calls) for b in budgets), strict=True)
        shots, longest, calls = map(frames.mean, columns)
        return Budget(shots, longest, calls, "modelled")

    def noisy_shots(self, log_fidelity: float) -> tuple[int, float]:
        """Returns the mean shots of a decode in which only a share of them is free of errors.

        With it comes the share of frames on which the decode stops at its limit on shots.
        """
        rule, rate = self.strategy.rule, self.settings.failure_rate
        # A shot that is all noise is still a guess, so a decode needs no more than guessing does.
        log_guess = -math.log(self.workload.num_paths)
        log_fidelity = max(log_fidelity, log_guess - 10)  # Lower still, the counts only get longer.

        def shots(prior: Prior) -> int:
            most = max(shots_to_see(log_guess, rate), rule.noisy_shots(prior, rate, 0.0))
            return min(rule.noisy_shots(prior, rate, log_fidelity), most)

        frames, limit = self.frames, rule.most_noisy_shots
        needed = self._each(frames, self.channel_prior, shots)
        cut_short = np.average([count > limit for count in needed], weights=frames.shares)
        return frames.mean([int(min(count, limit)) for count in needed]), float(cut_short)

    def _each(self, frames: Frames, prior: Prior, count: Callable[[Prior], _T]) -> list[_T]:
        """Returns `count` for each frame, given a prior that expects that frame's best cost."""
        floors = [prior.floor] * len(frames.shares)
        if self.variant.is_heralded and frames.words:
            # With heralds, a path's chance depends on where the errors lie, so each word needs its
            # own floor.
            floors = [prior.preparation.floor(word) for word in frames.words]

        @functools.cache
        def counted(excess: float, floor: Floor) -> _T:
            cost = prior.cost_floor + excess
            return count(dataclasses.replace(prior, expected_cost=cost, floor=floor))

        return list(map(counted, frames.excesses, floors))

    @functools.cached_property
    def iterations(self) -> int:
        options = self._options
        if self.is_listed:
            return plan_for(self.workload.problem, self.strategy.name, **options).run.iterations
        # A small trellis of the family refuses the same options as a large one.
        plan_for(representative(self.workload.family, 2, 2, 2), self.strategy.name, **options)
        listed = max(np.size(options.get(name, 0)) for name in ("omega", "reflection_angle"))
        usual = (
            listed
            if listed > 1
            else self.strategy.oracle.run_length(self.prior, self.strategy.rule)
        )
        return int(options.get("iterations", usual))

    @property
    def length_basis(self) -> str:
        """Whether `iterations` is "counted", or "modelled" on a smaller trellis."""
        is_given = "iterations" in self._options or not self.variant.iterates
        has_paths = self.workload.own is None or self.shape.message_bits
        is_exact = self.is_listed or is_given or (has_paths and not self.variant.is_loaded)
        return "counted" if is_exact else "modelled"

    def encoded(self, encoding: str) -> "StrategyRun":
        """Returns the same run in the encoding that the compiler chose."""
        if encoding == self.variant.encoding:
            return self
        return StrategyRun(self.workload, dataclasses.replace(self.settings, encoding=encoding))

    @property
    def is_listed(self) -> bool:
        return self.workload.is_listed(self.variant)

    def logical_basis(self, style: Style) -> str:
        """Says whether the run's logical counts are "counted", "bounded" or "modelled"."""
        shape, variant = self.workload.shape, self.variant
        is_exact = shape.is_regular and not variant.is_loaded
        if variant.has_threshold:
            is_exact &= shape.is_hard
        elif variant.uses_parities(shape):
            # Sizes do not tell which parities are equal, and so share a rotation.
            is_exact &= style.hamming_weight
        if self.is_listed or is_exact:
            return "counted"
        # A smaller table may take a larger block of QROAM.
        return "modelled" if style.qroam else "bounded"

    def bloqs(self, style: Style, *, with_data: bool = False) -> Bloqs:
        """Returns its parts. Only with data can they be decomposed."""
        if self.is_listed or with_data:
            is_hard = self.workload.shape.is_hard
            return Converter(self._program.width, style, with_data, is_hard).parts(self._program)
        return self.sized_bloqs(style)

    def sized_bloqs(self, style: Style) -> Bloqs:
        """Returns its parts from the trellis's sizes alone."""
        bloqs = shape_bloqs(self.shape, self.variant, style, self._angle)
        if self.variant.iterates:
            return bloqs
        nothing = bloqs.oracle.joined("Nothing", [])
        return dataclasses.replace(bloqs, oracle=nothing, reflection=nothing)

    def priced(self, runs: int, iterations: int) -> Pricing:
        """Returns the cheapest construction for so many runs and iterations in all."""
        return price(
            functools.cache(self.bloqs),
            runs,
            iterations,
            paper=self.variant.is_paper,
            phasing=self.settings.phasing,
            error_budget=self.settings.error_budget,
            synthesis=self.settings.synthesis,
            cheap_angles=self.strategy.preparation.has_cheap_angles,
        )

    @property
    def has_fitted_steps(self) -> bool:
        """Whether most of its gates load tables that are small enough for `fit_steps`."""
        variant = self.variant
        is_tables = not variant.is_paper and not variant.uses_parities(self.shape)
        is_mostly_loading = variant.is_loaded and not variant.has_threshold
        return is_tables and is_mostly_loading and self.workload.states <= _MOST_FITTED_STATES

    def encoding_at_any_length(self) -> str:
        """Returns the usual encoding or, with fitted steps, the one that a short frame compiles to.

        Fitted steps need no look-ups in the state encoding, which often saves most of the gates.
        """
        is_counted = "device" in self.settings.levels and not self.settings.target.is_clifford_t
        if self.settings.encoding is None and is_counted and self.has_fitted_steps:
            with contextlib.suppress(QVCompileError):  # There may be no frame of that length.
                short = Workload.of(self.workload.problem, _TRIAL_STEPS)
                return StrategyRun(short, self.settings).compiled(resolve_target()).encoding
        return self.variant.encoding

    def compiled(self, target: Target, like: CompiledProgram | None = None) -> CompiledProgram:
        """Compiles the run. With `like`, uses that encoding and enough iterations for a loop."""
        if self.program is not None and like is None:
            return self.program
        settings, search = self.settings, self.settings.search_options
        given = self._options if like is None else self._uniform(LOOPED_ITERATIONS)
        is_free = self.workload.is_given or self.has_fitted_steps
        chosen = settings.encoding if is_free else self.variant.encoding
        passes, encoding = search.pop("passes", None), like.encoding if like else chosen
        options = Options(settings.lowering, encoding=encoding, **search)
        strategy = None if settings.strategy is None else strategy_named(settings.strategy)
        problem = self.workload.problem
        return compile_plan(problem, strategy, RunOptions(**given), target, options, passes)

    @functools.cached_property
    def _program(self) -> Program:
        """A run of one iteration, from which the parts of any run can be read."""
        problem = self.workload.problem
        options = self._uniform(1) if self.variant.iterates else self._options
        run = plan_for(problem, self.strategy.name, **options).run
        return run_program(problem, run, self.variant.encoding, self.variant.lowering)

    @functools.cached_property
    def _options(self) -> dict[str, Any]:
        """The run's options. Every length rounds costs as finely as the user's own problem."""
        options, own = self.settings.run_options, self.workload.own
        if "reflection" in self.strategy.options:
            return self._with_rounds_settled(options)
        if own is None or not self.variant.has_threshold:
            return options
        return {"precision": default_precision(own)} | options

    def _with_rounds_settled(self, options: dict[str, Any]) -> dict[str, Any]:
        """Lets the device choose the rounds for the user's own frame, so that all levels agree.

        Other rows take the choice that suits a machine without noise, because they are scaled from
        each other and so must be alike.
        """
        usual = {"reflection": "local" if "reflected_bits" in options else "whole"}
        if self.workload.is_given and self.is_listed and "device" in self.settings.levels:
            target, given = self.settings.target, RunOptions(**options)
            search = Options.among(self.settings.search_options)
            how = Options(self.settings.lowering, encoding=self.settings.encoding, **search)
            with contextlib.suppress(DoesNotFitError):
                plan = plan_on(self.workload.problem, self.strategy, given, target, how)
                return (
                    usual | options | (plan.settled if plan.run.iterations else {"iterations": 0})
                )
        is_listed = any(np.size(options.get(name, 0)) > 1 for name in ("omega", "reflection_angle"))
        return usual | ({} if is_listed else {"iterations": 1}) | options

    @property
    def _angle(self) -> float:
        """The dearest of its reflections' angles: any other than π takes a rotation."""
        # Only its price matters where guided-phase has yet to tune it.
        usual = 1.0 if "reflection" in self.strategy.options else math.pi
        angles = np.ravel(self._options.get("reflection_angle", usual)).tolist()
        return float(next((angle for angle in angles if angle != math.pi), math.pi))

    def _uniform(self, iterations: int) -> dict[str, Any]:
        options = {**self._options, "iterations": iterations}
        if "omega" in options:
            options["omega"] = float(np.ravel(options["omega"])[0])
        if "reflection_angle" in options:
            options["reflection_angle"] = self._angle
        return options


def run_of_program(program: CompiledProgram, settings: Settings) -> StrategyRun:
    """Returns the program as a run, to be costed as `settings` say."""
    if program.strategy is not None:
        options = program.strategy_options
    elif program.schedule is not None:
        options = program.schedule.options
    else:
        raise QVCompileError("This program is no strategy's run. Cost its IR with program_bloq.")
    settings = dataclasses.replace(
        settings,
        strategy=program.strategy,
        encoding=program.encoding,
        lowering=program.lowering,
        compiler={"device": program.target, "gateset": program.target.gateset, **options},
    )
    return StrategyRun(Workload.of(program.problem), settings, program)
