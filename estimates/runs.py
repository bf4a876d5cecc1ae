"""One strategy's run on one workload: its length, its bloqs and its compiled circuit."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvcompile.compiler.compile import compile
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.strategies import compile_strategy
from qvcompile.estimates.bloqs.from_ir import Converter
from qvcompile.estimates.bloqs.from_shape import shape_bloqs
from qvcompile.estimates.bloqs.style import Bloqs, Style
from qvcompile.estimates.device import LOOPED_ITERATIONS
from qvcompile.estimates.families import representative
from qvcompile.estimates.logical import Pricing, price
from qvcompile.estimates.repeats import run_length
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.shape import Shape
from qvcompile.estimates.variant import Variant
from qvcompile.estimates.workload import Workload
from qvcompile.ir.program import Program
from qvcompile.plans.blind import BlindView
from qvcompile.plans.plan import Plan
from qvcompile.plans.rounding import DEFAULT_PRECISION
from qvcompile.plans.run_frontend import run_program
from qvcompile.targets.target import Target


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
    def strategy(self) -> str:
        return self.settings.strategy or "adaptive"

    @functools.cached_property
    def variant(self) -> Variant:
        settings = self.settings
        variant = Variant.of(self.strategy, settings.encoding, settings.lowering)
        if self.strategy == "preloaded" and "omega" in settings.run_options:
            return dataclasses.replace(variant, has_threshold=False)
        return variant

    @functools.cached_property
    def view(self) -> BlindView:
        crossover = self.settings.run_options.get("crossover")
        return self.workload.view(loaded=self.variant.is_loaded, crossover=crossover)

    @functools.cached_property
    def iterations(self) -> int:
        options = self.settings.run_options
        if self.is_listed:
            return Plan.of(self.workload.problem, self.strategy, **options).run.iterations
        # A small trellis of the family refuses the same options as a large one.
        Plan.of(representative(self.workload.family, 2, 2, 2), self.strategy, **options)
        listed = max(np.size(options.get(name, 0)) for name in ("omega", "reflection_angle"))
        usual = listed if listed > 1 else run_length(self.strategy, self.view)
        return int(options.get("iterations", usual))

    def encoded(self, encoding: str) -> "StrategyRun":
        """Returns the same run in the encoding that the compiler chose."""
        if encoding == self.variant.encoding:
            return self
        return StrategyRun(self.workload, dataclasses.replace(self.settings, encoding=encoding))

    @property
    def is_listed(self) -> bool:
        return self.workload.is_listed(self.variant)

    @property
    def logical_basis(self) -> str:
        """Whether its logical counts are "counted" or "bounded"."""
        shape, variant = self.workload.shape, self.variant
        is_plain = not variant.is_loaded and (shape.is_hard or not variant.has_threshold)
        return "counted" if self.is_listed or (shape.is_regular and is_plain) else "bounded"

    def bloqs(self, style: Style, *, with_data: bool = False) -> Bloqs:
        """Returns its parts. Only with data can they be decomposed."""
        if self.is_listed or with_data:
            return Converter(self._program.width, style, with_data).parts(self._program)
        bloqs = shape_bloqs(self._shape, self.variant, style, self._angle)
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
        )

    def compiled(self, target: Target, like: CompiledProgram | None = None) -> CompiledProgram:
        """Compiles it as it is, or as `like` with enough equal iterations to make a loop."""
        if self.program is not None and like is None:
            return self.program
        settings, problem = self.settings, self.workload.problem
        options = settings.run_options if like is None else self._uniform(LOOPED_ITERATIONS)
        options = {**options, **settings.search_options, "lowering": settings.lowering}
        chosen = settings.encoding if self.workload.is_given else self.variant.encoding
        options["encoding"] = chosen if like is None else like.encoding
        if settings.strategy is None:
            return compile(problem, target, **options)
        return compile_strategy(problem, settings.strategy, target, **options)

    @functools.cached_property
    def _program(self) -> Program:
        """A run of one iteration, from which the parts of any run can be read."""
        problem = self.workload.problem
        options = self._uniform(1) if self.variant.iterates else self.settings.run_options
        run = Plan.of(problem, self.strategy, **options).run
        return run_program(problem, run, self.variant.encoding, self.variant.lowering)

    @property
    def _shape(self) -> Shape:
        """The workload's sizes, with room for a precision finer than the default."""
        shape = self.workload.shape
        precision = self.settings.run_options.get("precision", DEFAULT_PRECISION)
        extra = max(math.ceil(math.log2(DEFAULT_PRECISION) - math.log2(precision)), 0)
        return (
            shape
            if shape.is_hard
            else dataclasses.replace(shape, cost_bits=shape.cost_bits + extra)
        )

    @property
    def _angle(self) -> float:
        """The dearest of its reflections' angles: any other than π takes a rotation."""
        angles = np.ravel(self.settings.run_options.get("reflection_angle", math.pi)).tolist()
        return float(next((angle for angle in angles if angle != math.pi), math.pi))

    def _uniform(self, iterations: int) -> dict[str, Any]:
        options = {**self.settings.run_options, "iterations": iterations}
        if "omega" in options:
            options["omega"] = float(np.ravel(options["omega"])[0])
        if "reflection_angle" in options:
            options["reflection_angle"] = self._angle
        return options
