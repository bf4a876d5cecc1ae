"""Which strategy suits a problem, and where one does not."""

import warnings

from qvcompile import limits
from qvcompile.decoding.hardware import Hardware
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning
from qvcompile.plans import budgets
from qvcompile.plans.plan import Plan
from qvcompile.plans.runs import ThresholdRun
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.problem import Problem

# Up to here a run of the phase oracle is short, and its resonance easy to hit.
_SHORT_FRAME_PATHS = 2**9


def suitable_strategy(problem: Problem, given: set[str], hardware: Hardware) -> str:
    """Returns the strategy for a problem, judging by its size and the options that were given."""
    is_code = isinstance(problem, CodeProblem)
    if "omega" in given:
        return "detuned"
    if "precision" in given:
        return "minimum"
    if given & {"iterations", "reflection_angle"}:
        return "adaptive"
    is_short = problem.num_paths <= _SHORT_FRAME_PATHS
    if "shots" in given or not hardware.is_ideal or (is_short and hardware.wants_circuits):
        # A threshold oracle's arithmetic is too deep for today's devices.
        return "adaptive" if is_code else "sampling"
    is_hard = isinstance(problem, CodeProblem) and not problem.is_soft
    return "adaptive" if is_hard and is_short else "minimum"


def check_options(plan: Plan, given: set[str]) -> None:
    """Refuses to fix what the strategy must choose for itself as it goes."""
    if isinstance(plan.run, ThresholdRun):
        if fixed := sorted(given & {"iterations", "shots"}):
            raise QVCompileError(
                f"The strategy {plan.strategy!r} chooses its own {' and '.join(fixed)}. Set its "
                "failure_rate instead."
            )
    elif plan.strategy == "adaptive" and ("omega" in given or len(plan.run.schedule.angle) > 1):
        raise QVCompileError(
            "The strategy 'adaptive' chooses its own omega, and takes one reflection_angle. "
            "'detuned' repeats any run that you give it."
        )


def check_frame_length(plan: Plan) -> None:
    """Refuses or warns of frames that are too long for a blind phase oracle."""
    if plan.strategy not in ("adaptive", "detuned"):
        return
    size = f"about 2^{plan.view.num_paths.bit_length() - 1} paths"
    if plan.strategy == "adaptive" and plan.view.hard_bits is None:
        most, reason = limits.MAX_SCANNED_PATHS, "With real costs it must try about √L values of ω"
    else:
        most, reason = limits.MAX_PHASE_DECODED_PATHS, "No blind ω works on long frames"
    if plan.view.num_paths > most:
        raise LimitError(
            f"The strategy {plan.strategy!r} takes up to 2^{most.bit_length() - 1} paths, not "
            f"{size}. {reason}. Use the strategy 'minimum'."
        )
    if plan.view.num_paths > budgets.PHASE_ORACLE_MOST_PATHS:
        warnings.warn(
            f"Among {size} a blind ω seldom finds the best one. Use the strategy 'minimum'.",
            QVCompileWarning,
            stacklevel=3,
        )
