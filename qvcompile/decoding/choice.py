"""Which strategy suits a problem."""

from qvcompile.decoding.hardware import Hardware
from qvcompile.options import RunOptions, Stopping
from qvcompile.strategies.adaptive import ADAPTIVE
from qvcompile.strategies.detuned import DETUNED
from qvcompile.strategies.minimum import MINIMUM
from qvcompile.strategies.parts.strategy import Strategy
from qvcompile.strategies.sampling import SAMPLING
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.problem import Problem

# Up to here a run of the phase oracle is short, and its resonance easy to hit.
_SHORT_FRAME_PATHS = 2**9


def suitable_strategy(
    problem: Problem, given: RunOptions, stop: Stopping, hardware: Hardware
) -> Strategy:
    """Returns the strategy for a problem, judging by its size and the options that were given."""
    if given.omega is not None:
        return DETUNED
    if given.precision is not None:
        return MINIMUM
    if given.iterations is not None or given.reflection_angle is not None:
        return ADAPTIVE
    is_short = problem.num_paths <= _SHORT_FRAME_PATHS
    if stop.shots or not hardware.is_ideal or (is_short and hardware.wants_circuits):
        # A threshold oracle's arithmetic is too deep for today's devices.
        return ADAPTIVE if isinstance(problem, CodeProblem) else SAMPLING
    is_hard = isinstance(problem, CodeProblem) and not problem.is_soft
    return ADAPTIVE if is_hard and is_short else MINIMUM
