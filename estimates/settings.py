"""The checked options of an estimate."""

import functools
import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from qvcompile.errors import QVCompileError, unknown_name, whole_number
from qvcompile.options import (
    CLIFFORD_T,
    DEFAULT_FAILURE_RATE,
    ESTIMATING,
    STRATEGY_ONLY,
    CostOptions,
    Options,
    RunOptions,
    Stopping,
    TargetOptions,
    WindowOptions,
    has_cheap_angles,
)
from qvcompile.options import LEVELS as LEVELS
from qvcompile.strategies.adaptive import ADAPTIVE
from qvcompile.strategies.catalogue import strategy_named
from qvcompile.strategies.guided_search import GUIDED_SEARCH
from qvcompile.strategies.minimum import MINIMUM
from qvcompile.strategies.parts.prior import ASSUMED_CROSSOVER
from qvcompile.strategies.parts.strategy import Strategy
from qvcompile.trellis.windows import Windows

if TYPE_CHECKING:
    from qvcompile.targets.target import Target

# The surface code corrects nothing from here up.
_THRESHOLD = 0.01

_SEARCH_OPTIONS = (*Options.declared(), "passes")
_CIRCUIT_OPTIONS = (*TargetOptions.declared(), *_SEARCH_OPTIONS)


@dataclass(frozen=True, eq=False)
class Settings(CostOptions, WindowOptions):
    """The options of `estimate`. `compiler` holds those of `compile`.

    `cheap_angles` is not for users. A row sets it to price guided loading with the angles that a
    Clifford+T circuit would use.
    """

    strategy: str | None = None
    encoding: str | None = None
    lowering: str = "optimized"
    failure_rate: float = DEFAULT_FAILURE_RATE
    compiler: Mapping[str, Any] = field(default_factory=dict)
    cheap_angles: bool = False

    # Caches know settings by identity, since `compiler` may hold anything.
    __eq__, __hash__ = object.__eq__, object.__hash__

    @classmethod
    def of(cls, **options: Any) -> "Settings":
        """Sorts keyword options into ours and the compiler's. None stands for the default."""
        if unknown := [name for name in options if name not in ("strategy", *ESTIMATING)]:
            raise unknown_name("option", unknown[0], ["strategy", *ESTIMATING])
        given = {name: value for name, value in options.items() if value is not None}
        if isinstance(given.get("levels"), str):
            given["levels"] = given["levels"].split(",")
        if "avoid" in given:
            given["avoid"] = list(given["avoid"])
        ours = {name: given.pop(name) for name in cls.__dataclass_fields__ if name in given}
        return cls(**ours, compiler=given)

    def __post_init__(self) -> None:
        Options(self.lowering, encoding=self.encoding)
        strategy_named(self.strategy or ADAPTIVE.name)
        super().__post_init__()
        for level in self.levels or [""]:
            if level not in LEVELS:
                raise unknown_name("level", level, LEVELS)
        _check_rate("error_budget", self.error_budget, 1e-100, 1)
        _check_rate("physical_error", self.physical_error, 1e-9, _THRESHOLD)
        _check_rate("classical_ns", self.classical_ns, 1e-9, 1e12)
        Stopping(self.failure_rate)
        Windows.of(self.window, self.stride)
        whole_number("iterations", self.compiler.get("iterations", 0))
        if self.strategy is None and (stray := self._only(STRATEGY_ONLY)):
            raise QVCompileError(f"{' and '.join(stray)} can only be given with a strategy.")

    @property
    def chosen_strategy(self) -> Strategy:
        """The strategy that is costed. By default it is the paper's own."""
        return strategy_named(self.strategy or ADAPTIVE.name).under(RunOptions(**self.run_options))

    @functools.cached_property
    def usual_run(self) -> "Settings":
        """These settings without the run's options, which do not change an iteration's gates."""
        if not self.run_options:
            return self
        return replace(self, compiler=self._only([*_CIRCUIT_OPTIONS, "precision"]))

    @functools.cached_property
    def minimum_finding(self) -> "Settings":
        """These settings with minimum finding as the strategy, from guided loading if set."""
        is_guided = issubclass(self.chosen_strategy.preparation, GUIDED_SEARCH.preparation)
        strategy = GUIDED_SEARCH if is_guided else MINIMUM
        kept = [*_CIRCUIT_OPTIONS, *strategy.options]
        compiler = self._only(set(kept) - {"iterations", "threshold"})
        return replace(self, strategy=strategy.name, compiler=compiler)

    @property
    def windows(self) -> Windows | None:
        return Windows.of(self.window, self.stride)

    @property
    def crossover(self) -> float:
        """The bit error rate of hard decisions."""
        return float(self.compiler.get("crossover", ASSUMED_CROSSOVER))

    @functools.cached_property
    def target(self) -> "Target":
        from qvcompile.targets.resolve import resolve_target

        options = TargetOptions.among(self.compiler)
        if options.get("gateset") == CLIFFORD_T:
            options["error_budget"] = self.error_budget
        return resolve_target(**options)

    @property
    def search_options(self) -> dict[str, Any]:
        """The options that set how the compiler works."""
        return self._only(_SEARCH_OPTIONS)

    @property
    def run_options(self) -> dict[str, Any]:
        """The options that shape one run."""
        gateset = self.target.gateset if "gateset" in self.compiler else None
        is_cheap = self.cheap_angles or has_cheap_angles(gateset, self.encoding, self.lowering)
        return RunOptions.among(self.compiler) | ({"cheap_angles": True} if is_cheap else {})

    def _only(self, names: Collection[str]) -> dict[str, Any]:
        return {name: value for name, value in self.compiler.items() if name in names}


def _check_rate(name: str, value: object, least: float, above: float) -> None:
    if not isinstance(value, numbers.Real) or not least <= float(value) < above:
        raise QVCompileError(f"{name} must be at least {least} and below {above}, not {value!r}.")
