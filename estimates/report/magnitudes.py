"""Numbers of any size, in forms that JSON, CSV and people can read."""

from fractions import Fraction
from typing import Any, TypeAlias

import mpmath

# A JSON number, or past the range of a float, a string such as "1.5e+6020".
Plain: TypeAlias = int | float | str

_FLOAT_LIMIT = 10**300
_DIGITS = 12
_YEAR = 365.25 * 86400
_UNITS = (("yr", _YEAR), ("d", 86400), ("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3))


def plain(value: int | float | Fraction) -> Plain:
    """Returns a number that every JSON reader can hold, or failing that, its digits as text."""
    if value >= _FLOAT_LIMIT:
        # mpmath is slow to convert a long integer, so it gets the leading bits only.
        dropped = int(value).bit_length() - 64
        return str(mpmath.nstr(mpmath.ldexp(int(value) >> dropped, dropped), _DIGITS))
    return value if isinstance(value, int) else float(f"{float(value):.{_DIGITS}g}")


def real(value: Plain) -> Any:
    """Returns a plain number as an mpmath float, whose exponent has no bound."""
    return mpmath.mpf(value)


def log10(value: Plain) -> float:
    return float(mpmath.log10(real(value)))


def scientific(value: Plain, digits: int = 3) -> tuple[str, int]:
    """Returns the mantissa, to so many significant digits, and the power of ten."""
    exponent = int(mpmath.floor(mpmath.log10(real(value))))
    mantissa, carry = f"{float(real(value) / real(10) ** exponent):.{digits - 1}e}".split("e")
    return mantissa, exponent + int(carry)


def number_text(value: Plain) -> str:
    """Spells a number briefly: 12,345 or 0.67 or 1.23e20."""
    if value == 0 or (isinstance(value, int) and value < 10**6):
        return f"{int(value):,}"
    if 1e-3 <= real(value) < 10**6:
        return f"{float(f'{float(value):.3g}'):,.7g}"
    return "{}e{}".format(*scientific(value))


def fidelity_text(fidelity: Plain) -> str:
    return number_text(fidelity) if real(fidelity) >= 1e-3 else "<0.001"


def time_text(seconds: Plain) -> str:
    """Spells a time in the largest unit that it fills."""
    if 0 < real(seconds) < 1e-6:
        return f"{number_text(float(seconds) * 1e9)} ns"
    unit, size = next((pair for pair in _UNITS if real(seconds) >= pair[1]), ("µs", 1e-6))
    return f"{number_text(mpmath.nstr(real(seconds) / size, _DIGITS))} {unit}"
