"""The oracles that a strategy may iterate."""

import dataclasses
import math
import numbers
import warnings

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning, whole_number
from qvcompile.ir.schedule import Schedule
from qvcompile.options import RunOptions
from qvcompile.strategies.parts.budgets import search_span
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.rounding import Rounding, rounded
from qvcompile.strategies.parts.runs import NO_ITERATIONS, PhaseRun, ThresholdRun
from qvcompile.strategies.parts.strategy import Oracle, Plan, Rule, Strategy
from qvcompile.trellis.problem import Problem

# With more paths than this, the range of ω that amplifies the best path is so narrow that an ω
# chosen without decoding seldom hits it.
PHASE_ORACLE_MOST_PATHS = 2**24


class NoOracle(Oracle):
    """The prepared state is measured as it is."""

    def set_out(self, problem: Problem, strategy: Strategy, given: RunOptions) -> Plan:
        prior = Prior.of(problem, given.crossover, strategy.preparation, given.sharpness)
        return Plan(strategy, given, prior, PhaseRun(NO_ITERATIONS, prior.preparation))


class PhaseOracle(Oracle):
    """Multiplies each path's amplitude by exp(i·ω·cost)."""

    options = ("iterations", "omega", "reflection_angle")

    def set_out(self, problem: Problem, strategy: Strategy, given: RunOptions) -> Plan:
        prior = Prior.of(problem, given.crossover, strategy.preparation, given.sharpness)
        schedule = Schedule.blind(problem, given.iterations, given.omega, given.reflection_angle)
        usual = strategy.rule.schedule(prior, schedule.angle[0], given.omega is not None)
        if given.iterations is None and len(schedule.omega) == len(schedule.angle) == 1:
            schedule = dataclasses.replace(schedule, iterations=usual.iterations)
        if given.omega is None:
            schedule = dataclasses.replace(schedule, omega=usual.omega)
        return Plan(strategy, given, prior, PhaseRun(schedule, prior.preparation))

    def run_length(self, prior: Prior, rule: Rule) -> int:
        return rule.schedule(prior, math.pi).iterations


class ThresholdOracle(Oracle):
    """Flips the sign of each path whose rounded cost is below a threshold."""

    options = ("precision", "iterations", "threshold")

    def set_out(self, problem: Problem, strategy: Strategy, given: RunOptions) -> Plan:
        rounding, threshold = Rounding.of(problem, given.precision), given.threshold
        unit = rounding.resolution
        prior = Prior.of(
            rounded(problem, unit), given.crossover, strategy.preparation, given.sharpness
        )
        if threshold is None:
            threshold = (prior.likely_cost // unit + 1) * unit
        elif not isinstance(threshold, numbers.Real) or math.isnan(threshold):
            raise QVCompileError(f"threshold must be a number, not {threshold!r}.")
        if (iterations := given.iterations) is None:
            # A marked path costs at least one unit less than the threshold.
            dearest = float(np.ceil(threshold / unit) - 1) * unit
            enough = search_span(prior.log_probability(max(dearest, prior.cost_floor))) - 1
            iterations = min(self.run_length(prior, strategy.rule), enough)
        iterations = whole_number("iterations", iterations)
        run = ThresholdRun(float(threshold), iterations, unit, prior.preparation)
        return Plan(strategy, given, dataclasses.replace(prior, rounding=rounding), run)

    def run_length(self, prior: Prior, rule: Rule) -> int:
        """Returns the longest run of a decode whose best path has the usual cost."""
        cost = prior.usual_cost if prior.hard_bits is None else math.floor(prior.usual_cost)
        return search_span(prior.aim(cost)[1]) - 1


def check_frame_length(
    plan: Plan,
    most: int = limits.MAX_PHASE_DECODED_PATHS,
    reason: str = "On a long frame, the right ω cannot be found without decoding",
) -> None:
    """Refuses a frame of over `most` paths, and warns of one on which ω will seldom resonate."""
    size = f"about 2^{plan.prior.num_paths.bit_length() - 1} paths"
    if plan.prior.num_paths > most:
        raise LimitError(
            f"The strategy {plan.strategy.name!r} takes up to 2^{most.bit_length() - 1} paths, not "
            f"{size}. {reason}. Use the strategy {limits.FOR_LONG_FRAMES}."
        )
    if plan.prior.num_paths > PHASE_ORACLE_MOST_PATHS:
        warnings.warn(
            f"Among {size}, an ω chosen without decoding seldom finds the best one. Use the "
            f"strategy {limits.FOR_LONG_FRAMES}.",
            QVCompileWarning,
            stacklevel=4,
        )
