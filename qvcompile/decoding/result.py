"""What a decode returns."""

import functools
import math
from dataclasses import dataclass, field

from qvcompile.decoding.controls import log_chances, mean_shots
from qvcompile.decoding.guessing import chance_of_a_hit, chance_of_the_same_start
from qvcompile.display import Pictured, short_repr
from qvcompile.errors import LimitError
from qvcompile.strategies.catalogue import CLASSICAL
from qvcompile.trellis.decoders.classical import best_path
from qvcompile.trellis.problem import Path, Problem, cost_tolerance


@short_repr
@dataclass(frozen=True)
class Decoding(Pictured):
    """A decoder's answer, and what it spent.

    Attributes:
        problem: What was decoded.
        path: The cheapest path that was measured.
        strategy: The strategy that ran.
        simulator: What took the shots.
        shots: Runs of a circuit, discarded ones included.
        oracle_calls: Iterations over all shots.
        discarded: Shots that were heralded or gave no valid path.
        mode: The path measured most often, or None after a threshold search.
        failure_bound: An upper bound on the chance that the decode missed a path that is cheaper by
            more than `precision`. None where nothing proves a bound: for the phase oracle, fixed
            shots, noise, windows or circuits with synthesised rotations.
        precision: A threshold oracle rounds real costs, which may hide a path that is cheaper by
            up to this much. `failure_bound` does not cover such a miss.
        jobs: The circuits that were sent to a sampler.
        runnable: Whether Google's service would take the circuits, or None without a device.
        why_not: If the service would refuse them, the limit that one of the circuits exceeds.
        windows: Each window's own decoding, if there were several. Windows are not exact.
        stride: The steps kept from each of them but the last.
        crossover: The channel's bit error rate, if it was given. The `controls` use it.
        sharpness: The β that was given, if any. The `controls` use it too.
        shots_per_hit: The shots taken, divided by the shots that gave `path`, summed over windows.
            This is the figure to compare with the `controls`. None after a threshold search, or if
            no circuit ran.
        paths: The cheapest paths in order, if `top` asked for them. They are exact for the
            classical strategy. Any other gives those that it measured, and may have missed some.

    Example:
        >>> found = qvcompile.decode(qvcompile.CodeProblem("5,7", "11 11 00 10"), seed=1)
        >>> found.cost, found.agrees, found.controls["coins"]
        (1, True, 16.0)
    """

    problem: Problem = field(repr=False, compare=False)
    path: Path
    strategy: str
    simulator: str
    shots: int = 0
    oracle_calls: int = 0
    discarded: int = 0
    mode: Path | None = None
    failure_bound: float | None = None
    precision: float = 0.0
    jobs: int = 0
    runnable: bool | None = None
    why_not: str | None = None
    windows: tuple["Decoding", ...] = field(default=(), repr=False)
    stride: int = 0
    crossover: float | None = field(default=None, repr=False)
    sharpness: float | None = field(default=None, repr=False)
    shots_per_hit: float | None = None
    paths: tuple[Path, ...] = field(default=(), repr=False)

    @property
    def message(self) -> tuple[int, ...]:
        """The path's message bits. Empty for an HMM."""
        return self.path.message

    @property
    def states(self) -> tuple[int, ...]:
        """The path's state indices."""
        return self.path.states

    @property
    def cost(self) -> float:
        """The path's cost, unrounded."""
        return self.path.cost

    @functools.cached_property
    def classical(self) -> Path:
        """Viterbi's answer, or a tree search's. It is computed on first use, after the decode."""
        is_exact = self.strategy == CLASSICAL and not self.windows
        return self.path if is_exact else best_path(self.problem)

    @property
    def agrees(self) -> bool:
        """Whether the path is as cheap as the classical one. Tied paths agree."""
        return self.cost <= self.classical.cost + cost_tolerance(self.classical.cost)

    @functools.cached_property
    def controls(self) -> dict[str, float] | None:
        """The mean shots that three simple samplers need to draw `path`, summed over windows.

        "coins" draws all paths evenly, "gate_free" uses what was received but no two-qubit gate,
        and "noiseless" is guided loading drawn by a classical program. None if no shot was taken.
        """
        if not self.shots:
            return None
        parts = self.windows or (self,)
        return mean_shots([log_chances(w.problem, w.path, w.crossover, w.sharpness) for w in parts])

    @functools.cached_property
    def guessing(self) -> float:
        """The chance that luck would have found a best path too.

        Luck is allowed one random path for each shot and each oracle call of this decode. If the
        chance is near 1, `agrees` says nothing about the circuit. With windows, luck need only get
        the steps right that each window keeps.
        """
        if self.windows:
            *first, last = self.windows
            return last.guessing * math.prod(
                chance_of_the_same_start(w.problem, w.path, self.stride, w.shots + w.oracle_calls)
                for w in first
            )
        try:
            best = 1 + (self.classical.ties or 0)
        except LimitError:
            best = 1
        return chance_of_a_hit(best, self.problem.num_paths, self.shots + self.oracle_calls)
