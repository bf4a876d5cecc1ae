"""The phase oracle and the reflection, on classes of paths that share a cost.

Paths of one cost keep the ratios of their amplitudes, so each class needs only one number.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.ir.schedule import Schedule
from qvcompile.simulation.exact import matrix_power
from qvcompile.simulation.exact.matrix_power import Complexes
from qvcompile.trellis.arrays import Floats

# The time of one step's NumPy calls and of one amplitude's update, in BLAS multiplications.
_STEP_OVERHEAD, _AMPLITUDE_UPDATE = 20_000, 16


def amplified(costs: Floats, weights: Sequence[int] | Floats, schedule: Schedule) -> Floats:
    """Returns the probability of each class after a run.

    Args:
        costs: The cost of each class.
        weights: Proportional to each class's probability in the prepared state. Give whole
            numbers for runs of over a million iterations, which would magnify a float's error.
        schedule: The run.

    Raises:
        LimitError: If the run has too many classes and iterations.
    """
    runs = schedule.runs()
    work = sum(min(_stepping(len(costs), n), _squaring(len(costs), n)) for n, _, _ in runs)
    if work > limits.MAX_AMPLIFICATION_WORK:
        raise LimitError(
            f"Simulating 2^{math.log2(schedule.iterations):.0f} iterations of the phase oracle on "
            f"{len(costs):,} distinct costs is past the limit. Use fewer iterations or a shorter "
            f"frame, or decode with the strategy {limits.FOR_LONG_FRAMES}."
        )
    shares = np.array(weights, dtype=np.float64)
    prepared = np.sqrt(shares / shares.sum())
    state = prepared.astype(np.complex128)
    for count, omega, angle in runs:
        phases = np.exp(1j * float(omega) * costs)
        mirror = (1 - cmath.exp(1j * angle)) * prepared
        if _stepping(len(costs), count) <= _squaring(len(costs), count):
            for _ in range(count):
                state *= phases
                state = (prepared @ state) * mirror - state
        elif count.bit_length() <= matrix_power.PLAIN_SQUARINGS:
            iteration = (np.outer(mirror, prepared) - np.eye(len(costs))) * phases
            state = matrix_power.apply_plain_power(iteration, count, state)
        else:
            limbs = matrix_power.limbs_needed(count.bit_length())
            precise = _precise_iteration(costs, weights, float(omega), angle, limbs)
            state = matrix_power.apply_power(precise, count, state)
    probabilities = np.abs(state) ** 2
    return np.asarray(probabilities / probabilities.sum())


def _stepping(classes: int, count: int) -> int:
    return count * (_STEP_OVERHEAD + _AMPLITUDE_UPDATE * classes)


def _squaring(classes: int, count: int) -> int:
    bits = count.bit_length()
    precise = max(0, bits - matrix_power.PLAIN_SQUARINGS)
    products = bits + precise * matrix_power.limbs_needed(bits) ** 2 // 3
    return products * (_STEP_OVERHEAD + classes**3)


def _precise_iteration(
    costs: Floats, weights: Sequence[int] | Floats, omega: float, angle: float, limbs: int
) -> list[Complexes]:
    """Returns one iteration's matrix in fixed point."""
    import mpmath

    bits = limbs * matrix_power.LIMB_BITS

    def fixed(values: Sequence[mpmath.mpf]) -> np.ndarray:
        return np.array([int(mpmath.ldexp(value, bits)) for value in values], dtype=object)

    with mpmath.workprec(bits + 64):
        total = mpmath.fsum(map(mpmath.mpf, weights))
        prepared = [mpmath.sqrt(mpmath.mpf(weight) / total) for weight in weights]
        phases = [mpmath.expj(mpmath.mpf(omega) * cost) for cost in costs.tolist()]
        # The float nearest π stands for π itself.
        mirror = 2 if angle == math.pi else 1 - mpmath.expj(angle)
        row = [mirror * size * phase for size, phase in zip(prepared, phases, strict=True)]
        real, imaginary = (
            (np.outer(fixed(prepared), fixed([part(entry) for entry in row])) >> bits)
            - np.diag(fixed([part(phase) for phase in phases]))
            for part in (mpmath.re, mpmath.im)
        )
    return matrix_power.to_limbs(real, imaginary, limbs)
