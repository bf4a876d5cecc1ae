"""What a strategy is: a preparation, an oracle and a rule."""

import abc
import contextlib
import dataclasses
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from qvcompile.display import short_repr
from qvcompile.errors import DoesNotFitError, LimitError, QVCompileError, QVCompileWarning
from qvcompile.ir.schedule import Schedule
from qvcompile.options import RunOptions, Stopping
from qvcompile.strategies.parts.budgets import Budget, ceil_exp
from qvcompile.strategies.parts.preparations import Guided, Preparation
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.runs import PhaseRun, Run
from qvcompile.strategies.parts.shot_log import ShotLog
from qvcompile.trellis.problem import Problem

# Gives −ln of the share of a run's successes that survive a device's noise.
Loss: TypeAlias = Callable[[Run], float]
# To skip hopeless rivals without compiling them, assume that a larger run's loss per unit of size
# is at least this share of a smaller run's.
_LEAST_LOSS_SHARE = 0.7


class Rival(NamedTuple):
    """One of several runs that compete to be the best under a device's noise.

    Attributes:
        given: The options that ask for it.
        size: About how many times the gates of the preparation it has.
        log_gain: Returns ln of the factor by which, without noise, it beats the preparation alone.
    """

    given: RunOptions
    size: float
    log_gain: Callable[[], float]


class Oracle(abc.ABC):
    """What each iteration does before it reflects. `options` are the `RunOptions` that it takes."""

    options: ClassVar[tuple[str, ...]] = ()

    @abc.abstractmethod
    def set_out(self, problem: Problem, strategy: "Strategy", given: RunOptions) -> "Plan":
        """Checks the options, and makes a plan. Missing options are chosen without decoding."""

    def rivals(self, problem: Problem, strategy: "Strategy", given: RunOptions) -> Iterable[Rival]:
        """Returns the runs among which a device's noise should decide, if there are several."""
        return ()

    def run_length(self, prior: Prior, rule: "Rule") -> int:
        """Returns the iterations of a typical run."""
        return 0


class Rule(abc.ABC):
    """Chooses runs and stops. It sees a plan and its own shots, and never the trellis."""

    # Under noise it stops after so many shots, even if its rule asks for more.
    most_noisy_shots: ClassVar[float] = math.inf

    @abc.abstractmethod
    def search(self, plan: "Plan", stop: Stopping, log: ShotLog, rng: np.random.Generator) -> bool:
        """Takes a decode's shots. Returns whether, without noise, the failure bound holds."""

    @abc.abstractmethod
    def budget(self, prior: Prior, failure_rate: float) -> Budget | None:
        """Returns what a decode spends at the likely cost, or None if the frame is too long."""

    def noisy_shots(self, prior: Prior, failure_rate: float, log_fidelity: float) -> int:
        """Returns the shots that hold as many error-free ones as the `budget` asks for."""
        budget = self.budget(prior, failure_rate)
        assert budget is not None
        return ceil_exp(math.log(budget.shots) - log_fidelity)

    def check(self, plan: "Plan", stop: Stopping) -> None:  # noqa: B027
        """Refuses, before anything is compiled, a decode that this rule cannot make."""

    def schedule(self, prior: Prior, angle: float, has_omega: bool = False) -> Schedule:
        """Returns this rule's default run of the phase oracle."""
        # Loaded amplitudes start near the answer, so a long run would overshoot.
        iterations = 1 if prior.preparation.is_loaded else prior.full_iterations(angle)
        return Schedule(iterations, (prior.resonance(prior.error_classes()[0], angle),), (angle,))


@dataclass(frozen=True)
class Strategy:
    """A way to decode. If the user gives an ω, the strategy `with_omega` is used instead."""

    name: str
    preparation: type[Preparation]
    oracle: Oracle
    rule: Rule
    with_omega: "Strategy | None" = None

    def under(self, given: RunOptions) -> "Strategy":
        """Returns the strategy that these options ask for."""
        # Cheap angles keep only the loading's probabilities. A local reflection also depends on how
        # each draw is made, so it cannot use them.
        is_local = given.reflection == "local" or given.reflected_bits is not None
        if given.cheap_angles and self.preparation is Guided and not is_local:
            from qvcompile.passes.clifford_t.cheap_guided import CheapGuided  # It loads Cirq.

            return dataclasses.replace(self, preparation=CheapGuided)
        return self.with_omega if self.with_omega and given.omega is not None else self

    def plan(self, problem: Problem, given: RunOptions, loss: Loss | None = None) -> "Plan":
        """Plans a decode. With a noisy device's `loss`, it picks the run that does best there."""
        strategy, subject = self.under(given), repr(self.name)
        if self.with_omega is not None:
            subject += " without omega" if strategy is self else " with omega"
        refuse_options(subject, *(n for n in given.given if n not in strategy.options))
        if (
            loss is not None
            and len(rivals := [*strategy.oracle.rivals(problem, strategy, given)]) > 1
        ):
            given = strategy._best_rival(problem, rivals, loss)
        return strategy.oracle.set_out(problem, strategy, given)

    def _best_rival(self, problem: Problem, rivals: Sequence[Rival], loss: Loss) -> RunOptions:
        """Compiles the small rivals first. Their loss tells which larger ones cannot win."""
        first, *others = sorted(rivals, key=lambda rival: rival.size)

        def loss_of(rival: Rival) -> float:
            return loss(self.oracle.set_out(problem, self, rival.given).run)

        lost = loss_of(first)
        best, best_score, loss_by_size = first, first.log_gain() - lost, lost / first.size
        for rival in others:
            if rival.log_gain() - _LEAST_LOSS_SHARE * loss_by_size * rival.size <= best_score:
                continue
            with contextlib.suppress(DoesNotFitError, LimitError):
                lost = loss_of(rival)
                loss_by_size = lost / rival.size
                if (score := rival.log_gain() - lost) > best_score:
                    best, best_score = rival, score
        if best.given.iterations == 0:
            warnings.warn(
                f"On this device no round of {self.name!r} would win what its gates lose to noise "
                "(modelled), so it takes none. Give iterations to have some anyway.",
                QVCompileWarning,
                stacklevel=6,
            )
        return best.given

    @property
    def options(self) -> tuple[str, ...]:
        """The `RunOptions` that it takes."""
        return ("crossover", *["sharpness"] * self.preparation.is_loaded, *self.oracle.options)


@short_repr
@dataclass(frozen=True)
class Plan:
    """A strategy, what it may know, and a typical run, which its rule repeats or varies."""

    strategy: Strategy
    given: RunOptions
    prior: Prior
    run: Run

    @property
    def settled(self) -> dict[str, Any]:
        """The options that reproduce `run`, with every automatic choice filled in."""
        run = self.run
        given = self.given.given.items()
        values: dict[str, Any] = {n: float(v) for n, v in given if isinstance(v, numbers.Real)}
        values |= run.schedule.options if isinstance(run, PhaseRun) else vars(run)
        if isinstance(run, PhaseRun) and run.iterations:
            bits = run.schedule.local_bits
            values |= {"reflection": "local" if bits else "whole"}
            values |= {"reflected_bits": bits} if bits else {}
        return {name: values[name] for name in self.strategy.options if name in values}


def refuse_options(subject: str, *names: str) -> None:
    """Refuses options that a strategy would otherwise ignore."""
    if names:
        raise QVCompileError(f"The strategy {subject} takes no {' or '.join(names)}.")
