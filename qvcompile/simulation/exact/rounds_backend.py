"""Shots of ideal rounds after guided loading, drawn without building a circuit."""

import cmath
import collections
import functools

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.ir.guide import linear_guide
from qvcompile.simulation.exact.guided_backend import GuidedBackend
from qvcompile.simulation.exact.guided_paths import GuidedPaths
from qvcompile.strategies.parts.rounds import Complexes, LocalRounds
from qvcompile.strategies.parts.runs import PhaseRun
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.problem import Path, Problem

_MOST_DRAWN_AT_ONCE = 2**16


class RoundsBackend(GuidedBackend):
    """Stands in for a perfect quantum computer that makes one run, with rounds."""

    def __init__(
        self,
        problem: Problem,
        run: PhaseRun,
        rng: np.random.Generator,
        kind: type[GuidedPaths] = GuidedPaths,
    ) -> None:
        super().__init__(problem, rng, kind)
        self._problem, self._run, self._walk = problem, run, self._paths.walk
        self.name = "guided walk" if run.schedule.local_bits is None else "state vector of draws"

    def sample(self, run: PhaseRun, shots: int) -> collections.Counter[Path | None]:
        """Counts the paths that `shots` runs measure."""
        assert run == self._run
        if shots * self._walk.num_steps > limits.MAX_DRAWN_BRANCHES:
            raise LimitError(
                f"Up to {limits.MAX_DRAWN_BRANCHES // self._walk.num_steps:,} shots with rounds "
                f"are simulated at this length, not {shots:,}. Take fewer, or decode in windows."
            )
        draw = self._whole_shots if run.schedule.local_bits is None else self._local_shots
        return collections.Counter(dict(zip(*draw(shots), strict=True)))

    def _whole_shots(self, shots: int) -> tuple[list[Path], list[int]]:
        """Draws from guided loading, and keeps each path in proportion to its gain."""
        frequencies, weights = self._amplitude_factor
        # Each round adds at most 2 to the factor's size.
        most_gain = min(np.abs(weights).sum(), 2 * self._run.iterations + 1) ** 2
        beta, kept = self._run.preparation.sharpness, list[Ints]()
        while (missing := shots - sum(map(len, kept))) > 0:
            count = min(int(missing * most_gain) + 16, _MOST_DRAWN_AT_ONCE)
            labels, costs = self._paths.draw(count, beta)
            gains = np.abs(np.exp(1j * np.outer(costs, frequencies)) @ weights) ** 2
            kept.append(labels[self._rng.random(count) * most_gain < gains][:missing])
        rows, times = np.unique(np.concatenate(kept), axis=0, return_counts=True)
        return list(map(self._paths.path, rows.tolist())), times.tolist()

    @functools.cached_property
    def _amplitude_factor(self) -> tuple[Floats, Complexes]:
        """The f and w for which the rounds multiply a path's amplitude by Σ w·exp(i·f·cost).

        The oracle raises every f by ω. The reflection adds some of the loaded state, whose f is 0.
        """
        frequencies, weights = np.zeros(1), np.ones(1, np.complex128)
        for count, omega, angle in self._run.schedule.runs():
            for _ in range(count):
                frequencies = frequencies + float(omega)
                added = (cmath.exp(1j * angle) - 1) * weights @ self._mean_phases(frequencies)
                frequencies, weights = np.append(frequencies, 0), np.append(weights, added)
        return frequencies, weights

    def _mean_phases(self, frequencies: Floats) -> Complexes:
        """Returns the mean of exp(i·f·cost) under guided loading, by a pass over the trellis."""
        nodes, sums = np.zeros(1, np.int64), np.ones((1, len(frequencies)), np.complex128)
        for step in range(self._walk.num_steps):
            if len(nodes) > limits.MAX_FOLLOWED_PATHS:
                raise _too_large(f"{limits.MAX_FOLLOWED_PATHS:,} states a step")
            onward = self._walk.branches(step, nodes)
            logs = self._paths.log_shares(step, onward, self._run.preparation.sharpness)[:, None]
            terms = sums[onward.parents] * np.exp(logs + 1j * np.outer(onward.costs, frequencies))
            nodes, places = np.unique(onward.targets, return_inverse=True)
            sums = np.zeros((len(nodes), len(frequencies)), np.complex128)
            np.add.at(sums, places, terms)
        return np.asarray(sums.sum(axis=0))

    def _local_shots(self, shots: int) -> tuple[list[Path], list[int]]:
        chances, message = self._local_outcomes
        drawn = self._rng.choice(len(chances), shots, p=chances / chances.sum())
        values, times = np.unique(drawn, return_counts=True)
        return self._problem.paths_of(
            np.bitwise_count(values[:, None] & message) & 1
        ), times.tolist()

    @functools.cached_property
    def _local_outcomes(self) -> tuple[Floats, Ints]:
        """The chance of each value of the draws, and each message bit as a parity of the draws."""
        choices, form = linear_guide(self._problem), self._problem.linear_form
        assert choices is not None and form is not None
        if 1 << len(choices) > limits.MAX_LISTED_PATHS:
            raise _too_large(f"{limits.MAX_LISTED_PATHS:,} paths")
        beta, drawn = self._run.preparation.sharpness, gf2.Span(c.parity for c in choices)
        model = LocalRounds(choices, form.frame.outputs, form.llr[None], beta, len(choices))
        message = np.array([drawn.express(parity) for parity in form.frame.message])
        return model.chances(self._run.schedule)[0], message


def _too_large(limit: str) -> LimitError:
    return LimitError(
        f"Rounds with this reflection are simulated on up to {limit}. Decode in shorter windows, "
        "or with no iterations."
    )
