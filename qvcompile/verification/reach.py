"""Which frames `verify` can check. This is known before they are compiled, and needs no Cirq."""

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.trellis.problem import Problem


def check_reach(problem: Problem, *, by_parities: bool, by_steps: bool = False) -> None:
    """Refuses a frame that is too long to verify.

    Args:
        problem: The frame.
        by_parities: Whether a linear code's circuit can be checked without simulating it.
        by_steps: Whether the run only loads paths, so that its tables may be checked one by one.
    """
    if by_parities and problem.is_linear:
        if problem.num_free_bits > limits.MAX_VERIFIED_PATH_QUBITS:
            raise LimitError(
                f"The frame has {problem.num_free_bits:,} message bits, but up to "
                f"{limits.MAX_VERIFIED_PATH_QUBITS} can be verified. Verify a shorter frame."
            )
    elif problem.num_paths > limits.MAX_VERIFIED_PATHS and (problem.is_linear or not by_steps):
        raise LimitError(
            f"This circuit can be verified only by simulation, which follows up to "
            f"{limits.MAX_VERIFIED_PATHS:,} paths. Verify a shorter frame of the same trellis."
        )
