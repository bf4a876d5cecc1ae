"""The groups in which options travel. Public functions take keywords, and build these at once."""

import numbers
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from qvcompile.errors import QVCompileError, unknown_name, whole_number

ENCODINGS = ("branch", "state")
DEFAULT_FAILURE_RATE = 1e-3
LOWERINGS = ("optimized", "paper")
MAX_EFFORT = 3
# In the order in which they are applied.
MITIGATIONS = ("cancel-phases", "postselect", "decouple")


@dataclass(frozen=True)
class Options:
    """How to compile.

    Attributes:
        lowering: "optimized", or "paper" for the paper's own construction.
        effort: 0 to 3. Each level searches several times longer than the one below.
        seed: Fixes every random choice.
        encoding: "branch", "state", or None for the cheaper one that fits.
    """

    lowering: str = "optimized"
    effort: int = 1
    seed: int = 0
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.lowering not in LOWERINGS:
            raise unknown_name("lowering", self.lowering, LOWERINGS)
        if self.encoding not in (None, *ENCODINGS):
            raise unknown_name("encoding", self.encoding, ENCODINGS)
        whole_number("seed", self.seed)
        if whole_number("effort", self.effort) > MAX_EFFORT:
            raise QVCompileError(f"effort runs from 0 to {MAX_EFFORT}, not {self.effort}.")


@dataclass(frozen=True)
class RunOptions:
    """What shapes one run, as `compile_strategy` describes it. None is chosen blindly."""

    iterations: int | None = None
    omega: float | Sequence[float] | None = None
    reflection_angle: float | Sequence[float] | None = None
    threshold: float | None = None
    precision: float | None = None
    crossover: float | None = None
    sharpness: float | None = None

    def __post_init__(self) -> None:
        if (beta := self.sharpness) is None:
            return
        if not isinstance(beta, numbers.Real) or not 0 < float(beta) < 1e100:
            raise QVCompileError(f"sharpness must be a number above 0, not {beta!r}.")
        object.__setattr__(self, "sharpness", float(beta))

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Stopping:
    """When a decode stops: at a chance of missing a best path, or after fixed shots."""

    failure_rate: float = DEFAULT_FAILURE_RATE
    shots: int | None = None

    def __post_init__(self) -> None:
        rate = self.failure_rate
        if not isinstance(rate, numbers.Real) or not 0 < float(rate) < 1:
            raise QVCompileError(f"failure_rate must lie between 0 and 1, not {rate!r}.")
        object.__setattr__(self, "failure_rate", float(rate))
        if self.shots is not None:
            object.__setattr__(self, "shots", whole_number("shots", self.shots, 1))


def mitigation_methods(methods: Collection[str] | None) -> tuple[str, ...]:
    """Checks some names of methods, or one string of them with commas."""
    names = methods.replace(",", " ").split() if isinstance(methods, str) else list(methods or ())
    for name in names:
        if name not in MITIGATIONS:
            raise unknown_name("mitigation", name, MITIGATIONS)
    return tuple(name for name in MITIGATIONS if name in names)
