"""Huge powers of a unitary matrix, without the error growing with the exponent.

Each squaring doubles the error that came before it, so the early ones need more bits than a
double has. A matrix is held as a list of *limbs*: complex arrays of small whole numbers, where
limb i counts units of 2^(−20·(i + 1)). BLAS multiplies those exactly, and fast.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Complexes: TypeAlias = NDArray[np.complex128]

LIMB_BITS = 20
# Doubles serve for this many squarings, and leave an error of about 1e-10.
PLAIN_SQUARINGS = 20
_GUARD_BITS = 45
_BASE = 1 << LIMB_BITS


def limbs_needed(squarings: int) -> int:
    """Returns how many limbs keep the result accurate after so many squarings."""
    return -(-(squarings + _GUARD_BITS) // LIMB_BITS)


def to_limbs(real: NDArray[Any], imaginary: NDArray[Any], count: int) -> list[Complexes]:
    """Splits arrays of Python integers, in units of 2^(−20·count), into limbs."""
    parts, limbs = np.array([real, imaginary], dtype=object), []
    for _ in range(count - 1):
        carry = (parts + _BASE // 2) >> LIMB_BITS
        limbs.append(parts - (carry << LIMB_BITS))
        parts = carry
    floats = [limb.astype(np.float64) for limb in (parts, *reversed(limbs))]
    return [pair[0] + 1j * pair[1] for pair in floats]


def apply_power(limbs: Sequence[Complexes], exponent: int, vector: Complexes) -> Complexes:
    """Returns matrix^exponent @ vector."""
    while exponent.bit_length() > PLAIN_SQUARINGS:
        if exponent & 1:
            vector = _value(limbs) @ vector
        limbs = _squared(limbs[: limbs_needed(exponent.bit_length())])
        exponent >>= 1
    return apply_plain_power(_value(limbs), exponent, vector)


def apply_plain_power(matrix: Complexes, exponent: int, vector: Complexes) -> Complexes:
    """Returns matrix^exponent @ vector, in doubles."""
    while exponent:
        if exponent & 1:
            vector = matrix @ vector
        if exponent := exponent >> 1:
            matrix = matrix @ matrix
    return vector


def _value(limbs: Sequence[Complexes]) -> Complexes:
    value = np.zeros_like(limbs[0])
    for limb in reversed(limbs):
        value = (value + limb) / _BASE
    return value


def _squared(limbs: Sequence[Complexes]) -> list[Complexes]:
    result, carry = [], np.zeros_like(limbs[0])
    for order in reversed(range(len(limbs))):
        total = sum((limbs[first] @ limbs[order - first] for first in range(order + 1)), carry)
        carry = np.rint(total / _BASE)
        result.append(total - carry * _BASE)
    # The lowest order only fed the carry.
    return [carry, *reversed(result[1:])]
