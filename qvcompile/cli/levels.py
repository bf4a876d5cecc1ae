"""Lists and ranges of channel levels on the command line."""

import re
from decimal import Decimal
from typing import Any

import click

from qvcompile import limits

_NUMBER = r"([-+]?(?:\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})(?:e[-+]?\d{1,2})?)"
_ITEM = re.compile(rf"{_NUMBER}(?::{_NUMBER}(?::{_NUMBER})?)?")


class Levels(click.ParamType):
    """Real numbers, and ranges FIRST:LAST:STEP that include both ends."""

    name = "list"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        levels: list[float] = []
        for item in re.split(r"[,\s]+", str(value).strip("[], ").lower()):
            if (found := _ITEM.fullmatch(item)) is None:
                self.fail(f"{item!r} is not a number or a range FIRST:LAST:STEP.", param, ctx)
            # Decimal, so that 0.1:0.3:0.1 holds the very 0.3 that a list would.
            first, last = Decimal(found[1]), Decimal(found[2] or found[1])
            step = Decimal(found[3] or 1)
            if step <= 0 or (first != last and last - first < step):
                self.fail(
                    f"In {item!r}, FIRST:LAST:STEP must rise by at least one step.", param, ctx
                )
            if len(levels) + (count := int((last - first) / step) + 1) > limits.MAX_SWEEP_POINTS:
                self.fail(f"The limit is {limits.MAX_SWEEP_POINTS:,} values.", param, ctx)
            levels += [float(first + index * step) for index in range(count)]
        return levels
