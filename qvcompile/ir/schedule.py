"""How many iterations a run has, and their angles."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qvcompile.display import short_repr
from qvcompile.errors import QVCompileError, whole_number
from qvcompile.ir.resonance import blind_omega
from qvcompile.trellis.problem import LARGEST_COST, Problem

if TYPE_CHECKING:  # The exact simulators run schedules without importing Cirq.
    from qvcompile.ir.operations import Scalar


@short_repr
@dataclass(frozen=True)
class Schedule:
    """The iterations of one run. `omega` and `angle` hold one value, or one per iteration.

    `local_bits` is the number of last draws of guided loading that a local reflection acts on.
    With None, the reflection is the paper's whole one.
    """

    iterations: int
    omega: tuple["Scalar", ...]
    angle: tuple[float, ...] = (math.pi,)
    local_bits: int | None = None

    @classmethod
    def blind(
        cls,
        problem: Problem,
        iterations: int | None = None,
        omega: float | Sequence[float] | None = None,
        angle: float | Sequence[float] | None = None,
    ) -> "Schedule":
        """Checks what is given, and fills in the rest without looking at the answer."""
        omegas = (0.0,) if omega is None else _angles("omega", omega)
        angles = (math.pi,) if angle is None else _angles("reflection_angle", angle)
        if iterations is None:
            listed = max(len(omegas), len(angles))
            iterations = listed if listed > 1 else grover_iterations(problem.num_paths)
        iterations = whole_number("iterations", iterations)
        for name, values in (("omega", omegas), ("reflection_angle", angles)):
            if len(values) not in (1, iterations):
                raise QVCompileError(
                    f"{name} has {len(values)} values, but there are {iterations} iterations. "
                    "Give one value, or one per iteration."
                )
        if omega is None:
            omegas = (blind_omega(problem, iterations, angles or (math.pi,)),)
        return cls(iterations, omegas, angles)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `compile` that give this schedule."""
        angles = {"omega": list(map(float, self.omega)), "reflection_angle": list(self.angle)}
        return {"iterations": self.iterations, **angles}

    def runs(self) -> list[tuple[int, "Scalar", float]]:
        """Returns (count, omega, angle) for each stretch of like iterations."""
        if self.iterations == 0:
            return []
        if len(self.omega) == len(self.angle) == 1:
            return [(self.iterations, self.omega[0], self.angle[0])]
        return [
            (1, self.omega[index % len(self.omega)], self.angle[index % len(self.angle)])
            for index in range(self.iterations)
        ]


def grover_iterations(num_paths: int) -> int:
    """Returns ⌊π/4·√L⌋, to double precision at any L."""
    numerator, denominator = (math.pi / 4).as_integer_ratio()
    return math.isqrt(num_paths * numerator**2) // denominator


def _angles(name: str, given: Any) -> tuple[float, ...]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for value in values:
        size: Any = abs(value) if isinstance(value, numbers.Real) else math.nan
        if not size < LARGEST_COST:
            raise QVCompileError(
                f"{name} must be a finite number in radians, not {reprlib.repr(value)}."
            )
    return tuple(map(float, values))
