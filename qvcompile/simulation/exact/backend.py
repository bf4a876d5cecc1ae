"""Shots of ideal runs, drawn without building a circuit."""

import collections
import functools
import math
from collections.abc import Sequence

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.simulation.exact.spectrum import (
    Spectrum,
    class_probabilities,
    find_spectrum,
    phase_spectrum,
)
from qvcompile.simulation.exact.tilted_paths import ThresholdSampler, TiltedPaths
from qvcompile.strategies.parts.floors import ExponentialFloor
from qvcompile.strategies.parts.preparations import Preparation
from qvcompile.strategies.parts.runs import PhaseRun, ThresholdRun
from qvcompile.strategies.parts.shot_log import Backend
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.problem import Path, Problem

_MOST_BINOMIAL_TRIALS = 2**62


class ExactBackend(Backend):
    """Stands in for a perfect quantum computer, on one problem with one preparation."""

    def __init__(
        self, problem: Problem, preparation: Preparation, rng: np.random.Generator
    ) -> None:
        self._problem, self._preparation, self._rng = problem, preparation, rng
        self._sharpness = preparation.sharpness
        self._last_phase_run: tuple[PhaseRun, Floats] | None = None
        self._last_marked: tuple[float, float] | None = None
        self._branches_drawn = 0
        # Whether a miss was heralded affects only the count of discarded shots. It is drawn from a
        # separate random stream, so that it cannot change the search.
        (self._herald_rng,) = rng.spawn(1)

    def sample(self, run: PhaseRun, shots: int) -> collections.Counter[Path | None]:
        """Counts the paths that `shots` runs measure. None stands for heralded shots."""
        assert run.preparation == self._preparation
        is_plain_sampling = run.iterations == 0 and run.preparation.is_loaded
        if is_plain_sampling:
            self.name, log_kept = self._loaded.name, self._loaded.log_total - self._log_normaliser
        else:
            self.name, chances = self._phase_spectrum.name, self._class_probabilities(run)
            log_kept = math.log(max(chances.sum(), 1e-300)) if run.preparation.is_loaded else 0.0
        if not (kept := self._unheralded(shots, log_kept)):
            return collections.Counter({None: shots})
        if is_plain_sampling:
            branches = self._loaded.draw(kept, self._rng)[0]
        else:
            classes = self._rng.choice(len(chances), kept, p=chances / chances.sum())
            branches = self._phase_spectrum.draw(classes, self._rng)
        tally: collections.Counter[Path | None] = collections.Counter()
        for row, times in collections.Counter(map(tuple, branches.tolist())).items():
            tally[self._problem.path_along(row)] += times
        return tally + collections.Counter({None: shots - kept})

    def search(self, runs: Sequence[ThresholdRun]) -> list[Path | None]:
        """Takes a shot of each run. Returns the paths below the threshold, and None if heralded."""
        return [path for path in map(self._searched, runs) if path or self._is_miss_heralded()]

    def _is_miss_heralded(self) -> bool:
        """Draws whether a shot that missed was heralded.

        Iterations scale all unmarked amplitudes alike, so the share of heralded shots among the
        misses is the same as in the prepared state.
        """
        if not self._preparation.is_loaded:
            return False
        assert self._last_marked is not None
        heralded = -math.expm1(self._log_path_share)
        return self._herald_rng.random() * -math.expm1(self._last_marked[1]) < heralded

    def _searched(self, run: ThresholdRun) -> Path | None:
        assert run.preparation == self._preparation
        if self._last_marked is None or self._last_marked[0] != run.threshold:
            self._last_marked = run.threshold, self._log_marked_share(run.threshold)
        if self._rng.random() >= grover_success(self._last_marked[1], run.iterations):
            return None
        if self._spectrum is None:
            branches: Ints = self._threshold_sampler.draw_below(run.threshold)
        else:
            weights = self._log_weights_below(self._spectrum, run.threshold)
            chosen = np.argmax(weights + self._rng.gumbel(size=len(weights)), keepdims=True)
            (branches,) = self._spectrum.draw(chosen, self._rng)
        return self._problem.path_along(branches.tolist())

    def _log_marked_share(self, threshold: float) -> float:
        if self._spectrum is None:
            self.name = self._threshold_sampler.name
            return self._threshold_sampler.log_weight_below(threshold) - self._log_normaliser
        self.name = self._spectrum.name
        weights = self._log_weights_below(self._spectrum, threshold)
        return float(np.logaddexp.reduce(weights, initial=-np.inf)) - self._log_normaliser

    def _log_weights_below(self, spectrum: Spectrum, threshold: float) -> Floats:
        marked = slice(np.searchsorted(spectrum.costs, threshold))
        return np.log(spectrum.counts[marked]) - self._sharpness * spectrum.costs[marked]

    def _class_probabilities(self, run: PhaseRun) -> Floats:
        if self._last_phase_run is None or self._last_phase_run[0] != run:
            chances = class_probabilities(self._problem, self._phase_spectrum, run)
            self._last_phase_run = run, chances
        return self._last_phase_run[1]

    def _unheralded(self, shots: int, log_chance: float) -> int:
        """Draws how many shots are not heralded. Only those take time, so the limit is on them."""
        log_expected = math.log(shots) + min(log_chance, 0.0)
        steps = len(self._problem.lattice.sections)
        affordable = (limits.MAX_DRAWN_BRANCHES - self._branches_drawn) // steps
        if log_expected > math.log(max(affordable, 1)):
            raise LimitError(
                f"This decode needs more than {limits.MAX_DRAWN_BRANCHES // steps:,} unheralded "
                "shots, the most that are simulated at this length. Use the strategy 'preloaded' "
                f"or {limits.FOR_LONG_FRAMES}, a shorter frame or fewer shots."
            )
        if shots < _MOST_BINOMIAL_TRIALS:
            kept = int(self._rng.binomial(shots, math.exp(min(log_chance, 0.0))))
        else:
            kept = int(self._rng.poisson(math.exp(log_expected)))
        self._branches_drawn += kept * steps
        return kept

    @functools.cached_property
    def _log_path_share(self) -> float:
        if self._spectrum is None:
            return self._loaded.log_total - self._log_normaliser
        return self._log_marked_share(math.inf)

    @functools.cached_property
    def _log_normaliser(self) -> float:
        floor = self._preparation.floor(self._problem)
        assert isinstance(floor, ExponentialFloor)
        return floor.log_normaliser

    @functools.cached_property
    def _spectrum(self) -> Spectrum | None:
        return find_spectrum(self._problem)

    @functools.cached_property
    def _phase_spectrum(self) -> Spectrum:
        return phase_spectrum(self._problem, self._preparation)

    @functools.cached_property
    def _loaded(self) -> TiltedPaths:
        self._check_sampled_size()
        return TiltedPaths(self._problem.lattice, self._sharpness)

    @functools.cached_property
    def _threshold_sampler(self) -> ThresholdSampler:
        self._check_sampled_size()
        return ThresholdSampler(self._problem.lattice, self._sharpness, self._rng)

    def _check_sampled_size(self) -> None:
        steps = self._problem.steps
        branches = sum(len(section.source) for section in self._problem.lattice.sections)
        if steps > limits.MAX_SAMPLED_STEPS or branches > limits.MAX_SAMPLED_BRANCHES:
            raise LimitError(
                f"This trellis has {steps:,} steps and {branches:,} branches; quantum decoders are "
                f"simulated on up to {limits.MAX_SAMPLED_STEPS:,} and "
                f"{limits.MAX_SAMPLED_BRANCHES:,}. Split the frame, use the strategy 'classical', "
                "or ask `estimate` what a quantum decode would cost."
            )


def grover_success(log_share: float, iterations: int) -> float:
    """Returns sin²((2j + 1)·θ) where sin²θ is the marked share, however small that is."""
    if log_share > -60:
        log_angle = math.log(math.asin(math.exp(min(log_share, 0.0) / 2)))
    else:
        log_angle = log_share / 2
    return math.sin(math.exp(min(math.log(2 * iterations + 1) + log_angle, 700))) ** 2
