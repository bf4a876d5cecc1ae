"""Lists and ranges of channel levels on the command line."""

import re
from decimal import Decimal

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError

LEVELS_HELP = "A list such as 0.01,0.05, or a range FIRST:LAST:STEP."

_NUMBER = r"([-+]?(?:\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})(?:e[-+]?\d{1,2})?)"
_ITEM = re.compile(rf"{_NUMBER}(?::{_NUMBER}(?::{_NUMBER})?)?")


def parse_levels(option: str, text: str) -> list[float]:
    """Reads the value of `option`. Ranges include both ends."""
    levels: list[float] = []
    for item in re.split(r"[,\s]+", text.strip("[], ").lower()):
        if (found := _ITEM.fullmatch(item)) is None:
            raise QVCompileError(f"{option} cannot take {item!r}. {LEVELS_HELP}")
        # Decimal, so that 0.1:0.3:0.1 holds the very 0.3 that a list would.
        first, last, step = map(Decimal, (found[1], found[2] or found[1], found[3] or "1"))
        if step <= 0 or (first != last and last - first < step):
            raise QVCompileError(
                f"{option} cannot take {item!r}: FIRST:LAST:STEP must rise by at least one step."
            )
        count = int((last - first) / step) + 1
        if len(levels) + count > limits.MAX_SWEEP_POINTS:
            raise LimitError(f"{option} has over {limits.MAX_SWEEP_POINTS:,} values. Use fewer.")
        levels += [float(first + index * step) for index in range(count)]
    return levels
