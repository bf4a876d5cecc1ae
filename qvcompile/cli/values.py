"""The kinds of value that options take."""

import math
import re
from typing import TYPE_CHECKING, Any

import click

from qvcompile.errors import QVCompileError
from qvcompile.files.formats.atomic import check_writable
from qvcompile.options import GATESETS, UNBOUNDED, Option, mitigation_methods
from qvcompile.trellis.names import folded, one_of

if TYPE_CHECKING:
    _ParamType = click.ParamType[Any]
else:
    _ParamType = click.ParamType  # Older releases of click take no type argument.


class Name(click.Choice[str]):
    """One of a few names, in any letter case. A wrong one is answered with the nearest."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return one_of("value", value, self.choices)
        except QVCompileError as error:
            self.fail(str(error), param, ctx)


class Device(Name):
    """A device's name. Google's processor id, and Python's None, stand for it too."""

    def __init__(self) -> None:
        super().__init__(["willow", "weber", "rainbow", "all-to-all"])

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        name = {"willowpink": "willow", "none": "all-to-all"}.get(folded(value), value)
        return super().convert(name, param, ctx)


class Counts(_ParamType):
    """A comma-separated list of whole numbers."""

    name = "numbers"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return [click.INT.convert(item, param, ctx) for item in re.findall(r"[^\s,\[\]]+", value)]


class Angles(_ParamType):
    """One angle in radians, or a comma-separated list. "pi" and "pi/2" are understood."""

    name = "angles"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        angles = []
        for item in re.split(r"\s*,\s*|\s+", str(value).strip("[] ")):
            multiple = re.fullmatch(r"(-?)([\d.]*)\*?(?:pi|π)(?:/([\d.]+))?", item.lower())
            try:
                if multiple is None:
                    angles.append(float(item))
                else:
                    sign, times, parts = multiple.groups()
                    angles.append(float(sign + (times or "1")) * math.pi / float(parts or 1))
            except (ValueError, ZeroDivisionError):
                angles.append(math.nan)
            if not math.isfinite(angles[-1]):
                self.fail(f"{item!r} is not an angle in radians, such as 0.68 or pi/2.", param, ctx)
        return angles[0] if len(angles) == 1 else tuple(angles)


class Qubits(_ParamType):
    """Grid qubits as row,column pairs: "4,5" or "q(4,5) q(4,6)" or "4_5,4_6".

    A coupler is two of them, as in "4,3-4,4".
    """

    name = "qubits"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        qubit = r"[q(\s]*(\d{1,6})[,_\s]+(\d{1,6})[)\s]*"
        part = re.compile(rf"{qubit}(?:-{qubit})?")
        if not part.search(value) or re.search(r"[^(),;\s]", part.sub("", value)):
            examples = "such as 4,5, or of couplers, such as 4,3-4,4"
            self.fail(f"{value!r} is not a list of ROW,COLUMN pairs, {examples}.", param, ctx)
        return [
            ((int(a), int(b)), (int(c), int(d))) if c else (int(a), int(b))
            for a, b, c, d in part.findall(value)
        ]


class InputPath(click.types.StringParamType):
    """A file to read, which no output may replace."""


class OutputPath(_ParamType):
    """A file to write. One that cannot be written is refused before any work starts."""

    name = "file"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            if value != "-":
                check_writable(value)
        except QVCompileError as error:
            self.fail(str(error), param, ctx)
        return str(value)


# How click reads each kind of value that an `Option` may take.
TYPES: dict[Any, dict[str, Any]] = {
    bool: {"is_flag": True, "default": None},
    "angles": {"type": Angles()},
    "calibration": {"type": InputPath(), "note": "The file is as cirq.to_json writes it."},
    "counts": {"type": Counts()},
    "device": {"type": Device()},
    "gateset": {"type": Name(GATESETS)},
    "input": {"type": InputPath()},
    "mitigations": {"callback": lambda _, __, value: value and list(mitigation_methods(value))},
    "qubits": {
        "type": Qubits(),
        "multiple": True,
        "note": "As in 4,3-4,4. May be repeated.",
    },
}


def flag_settings(option: Option) -> dict[str, Any]:
    """Returns the arguments of `click.option` that read and explain a declared option."""
    takes = option.takes
    settings = dict(TYPES.get(takes, {"type": takes}))
    if isinstance(takes, tuple):
        settings["type"] = Name(takes)
    elif isinstance(takes, range):
        settings["type"] = click.IntRange(takes[0], None if takes.stop == UNBOUNDED else takes[-1])
    text = re.sub(r"`(\w+)`", lambda name: flag_of(name[1]), option.help)
    text = f"{text} {settings.pop('note', '')}".strip()
    return {**settings, "metavar": option.metavar, "help": text}


def flag_of(name: str) -> str:
    """Returns the flag of a Python keyword, such as --failure-rate for failure_rate."""
    return "--" + name.replace("_", "-")
