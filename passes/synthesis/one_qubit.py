"""One-qubit unitaries as four Python numbers, which multiply far faster than small arrays."""

import cmath
import math

import cirq

from qvcompile.ir.operations import Scalar

Matrix = tuple[complex, complex, complex, complex]

IDENTITY: Matrix = (1, 0, 0, 1)
_TOLERANCE = 1e-11
_DIGITS = 13


def matrix_of(gate: cirq.Gate) -> Matrix | None:
    """Returns the gate's unitary up to phase, or None if it has none."""
    if isinstance(gate, cirq.ZPowGate) and isinstance(gate.exponent, float):
        return 1, 0, 0, cmath.rect(1, math.pi * gate.exponent)
    if (unitary := cirq.unitary(gate, None)) is None:
        return None
    (a, b), (c, d) = unitary.tolist()
    return a, b, c, d


def product(later: Matrix, earlier: Matrix) -> Matrix:
    a, b, c, d = later
    e, f, g, h = earlier
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


def adjoint(matrix: Matrix) -> Matrix:
    a, b, c, d = matrix
    return a.conjugate(), c.conjugate(), b.conjugate(), d.conjugate()


def is_diagonal(matrix: Matrix) -> bool:
    return abs(matrix[1]) < _TOLERANCE


def is_identity(matrix: Matrix) -> bool:
    """Whether the matrix is a global phase."""
    return is_diagonal(matrix) and abs(matrix[0] - matrix[3]) < _TOLERANCE


def exponents(matrix: Matrix) -> tuple[float, float, float]:
    """Returns (x, z, axis) such that the matrix is Z^(z + axis) X^x Z^-axis, up to phase."""
    a, b, c, d = matrix
    if is_diagonal(matrix):
        return 0.0, _half_turns(d / a), 0.0
    if abs(a) < _TOLERANCE:
        return 1.0, 0.0, _half_turns(c / b) / 2
    x = round(2 / math.pi * math.atan2(abs(c), abs(a)), _DIGITS)
    # The determinant keeps z accurate where the diagonal is small.
    return x, _half_turns((a * d - b * c) / (a * a)), -_half_turns(1j * b / a) + 0.0


def phased_xz(x: Scalar, z: Scalar, axis: Scalar) -> cirq.PhasedXZGate:
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)


def around_symbol(before: Matrix, power: Scalar, after: Matrix) -> tuple[cirq.PhasedXZGate, Matrix]:
    """Writes after · Z^power · before as a gate and a fixed remainder, the identity if possible."""
    (x0, z0, axis0), (x1, z1, axis1) = exponents(before), exponents(after)
    if x1 == 0:
        return phased_xz(x0, power + (z0 + z1), axis0), IDENTITY
    if x0 == 0:
        return phased_xz(x1, power + (z0 + z1), (axis1 - z0) - power), IDENTITY
    if math.isclose(x0, 0.5, abs_tol=_TOLERANCE) and math.isclose(x1, 0.5, abs_tol=_TOLERANCE):
        # Between two quarter turns, a rotation about Z is one about X.
        x = power + (z0 + axis0 - axis1 - 1)
        return phased_xz(x, z1 + axis1 - axis0 - 1, axis0 + 0.5), IDENTITY
    return phased_xz(x0, power + z0, axis0), after


def _half_turns(value: complex) -> float:
    return round(cmath.phase(value) / math.pi, _DIGITS) + 0.0
