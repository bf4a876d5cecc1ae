"""Guided loading, then rounds of the phase oracle and a reflection.

The rounds raise the chance of a best path by interference, in a circuit that is shallow enough for
a noisy device. No lower bound on that chance is known, so a decode with rounds has no failure
bound.
"""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, whole_number
from qvcompile.ir.guide import linear_guide
from qvcompile.ir.schedule import Schedule
from qvcompile.options import RunOptions
from qvcompile.strategies.guided import UntilProven
from qvcompile.strategies.parts.budgets import Budget, shots_to_see
from qvcompile.strategies.parts.oracles import NoOracle
from qvcompile.strategies.parts.pilots import Pilot, pilot_for, remembered_gain, tuned_angles
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.strategies.parts.prior import ASSUMED_CROSSOVER, Prior
from qvcompile.strategies.parts.runs import PhaseRun
from qvcompile.strategies.parts.strategy import Oracle, Plan, Rival, Rule, Strategy
from qvcompile.trellis.problem import Problem

# On a noisy device it may pay to reflect only a frame's last bits. These numbers of bits are tried.
_PARTS = (8, 12, 16)
_MOST_CHOSEN_ROUNDS = 2


class GuidedRounds(Oracle):
    """A few rounds of the phase oracle. Without noise: one round, with the whole reflection."""

    options = ("iterations", "omega", "reflection_angle", "reflection", "reflected_bits")

    def set_out(self, problem: Problem, strategy: Strategy, given: RunOptions) -> Plan:
        plan, schedule = NoOracle().set_out(problem, strategy, given), _schedule(problem, given)
        if not schedule.iterations:
            return plan
        if given.omega is None or given.reflection_angle is None:
            schedule = tuned_angles(
                pilot_of(problem, plan, schedule.local_bits).shortened(),
                schedule,
                tunes_omega=given.omega is None,
                tunes_angle=given.reflection_angle is None,
            )
        # The angles suit one sharpness, so a decode may not change it.
        sharpness = plan.run.preparation.sharpness
        prior = Prior.of(problem, given.crossover, strategy.preparation, sharpness)
        return Plan(strategy, given, prior, PhaseRun(schedule, plan.run.preparation))

    def rivals(self, problem: Problem, strategy: Strategy, given: RunOptions) -> Iterator[Rival]:
        asked, size = _schedule(problem, given), problem.num_free_bits
        has_local = given.draws_parities and linear_guide(problem) is not None
        shapes = [asked.local_bits]
        if has_local and given.reflection != "whole" and given.reflected_bits is None:
            parts = [bits for bits in _PARTS if bits < size - 1]
            shapes = [*parts, size] if given.reflection else [*parts, size, None]
        counts = [asked.iterations]
        if given.given.keys().isdisjoint(("iterations", "omega", "reflection_angle")):
            counts = list(range(1, _MOST_CHOSEN_ROUNDS + 1))
            yield Rival(dataclasses.replace(given, iterations=0), 1.0, lambda: 0.0)
        for rounds in filter(None, counts):
            for bits in shapes:
                kind = "whole" if bits is None else "local"
                own = dataclasses.replace(
                    given, iterations=rounds, reflection=kind, reflected_bits=bits
                )
                # A round undoes and redoes the loading. For a code, the whole reflection and its
                # oracle take about as many gates again.
                share = (2 if has_local else 1) if bits is None else bits / size
                gain = functools.partial(self._log_gain, problem, strategy, own)
                yield Rival(own, 1 + 2 * rounds * share, gain)

    def run_length(self, prior: Prior, rule: Rule) -> int:
        return 1

    def _log_gain(self, problem: Problem, strategy: Strategy, given: RunOptions) -> float:
        plan = self.set_out(problem, strategy, given)
        assert isinstance(plan.run, PhaseRun)
        return remembered_gain(pilot_of(problem, plan, given.reflected_bits), plan.run.schedule)


class AsManyAsGuided(UntilProven):
    """Takes the shots that would prove the answer at one sharpness if there were no rounds."""

    def budget(self, prior: Prior, failure_rate: float) -> Budget:
        """Returns what a decode with one round spends."""
        needed = shots_to_see(prior.log_floor(prior.typical_cost, prior.preparation), failure_rate)
        shots = min(
            max(needed, super().budget(prior, failure_rate).shots), limits.MAX_UNPROVEN_SHOTS
        )
        return Budget(shots, 1, shots, "modelled")


def pilot_of(problem: Problem, plan: Plan, local_bits: int | None) -> Pilot:
    """Returns made-up frames from the channel that a plan assumes."""
    crossover = None if problem.hard_bits is None else plan.given.crossover or ASSUMED_CROSSOVER
    return pilot_for(problem, crossover, plan.run.preparation.sharpness, local_bits)


def _schedule(problem: Problem, given: RunOptions) -> Schedule:
    """Checks the options for the rounds. An angle that is not given stays 0 until it is tuned."""
    omega = 0.0 if given.omega is None else given.omega
    angle = 0.0 if given.reflection_angle is None else given.reflection_angle
    is_listed = any(np.size(values) > 1 for values in (omega, angle))
    rounds = 1 if given.iterations is None and not is_listed else given.iterations
    schedule = Schedule.blind(problem, rounds, omega, angle)
    if schedule.iterations > limits.MAX_GUIDED_ROUNDS:
        raise LimitError(
            f"The strategy 'guided-phase' takes up to {limits.MAX_GUIDED_ROUNDS} rounds, not "
            f"{schedule.iterations:,}. For long runs use 'guided-search'."
        )
    if given.reflection != "local" and given.reflected_bits is None:
        return schedule
    if given.reflection == "whole":
        raise QVCompileError("reflected_bits is for the local reflection, not the whole one.")
    if linear_guide(problem) is None:
        raise QVCompileError(
            "The local reflection needs a linear code or channel, where every value of the qubits "
            "spells a path. This trellis is loaded from tables, and a phase on each qubit would "
            "lead to values that spell none. Use the reflection 'whole'."
        )
    size = problem.num_free_bits
    bits = size if given.reflected_bits is None else given.reflected_bits
    return dataclasses.replace(
        schedule, local_bits=min(whole_number("reflected_bits", bits, 1), size)
    )


GUIDED_PHASE = Strategy("guided-phase", Guided, GuidedRounds(), AsManyAsGuided())
