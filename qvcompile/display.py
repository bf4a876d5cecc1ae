"""How values show themselves: briefly at the prompt, and with a picture in Jupyter."""

import dataclasses
import functools
import importlib
from typing import Any, TypeVar

MOST_REPR_CHARACTERS = 2000

_Class = TypeVar("_Class", bound=type)


class Pictured:
    """A value that Jupyter shows as a table and a picture. Its repr is kept short."""

    def __init_subclass__(cls) -> None:
        if "__repr__" in vars(cls):
            short_repr(cls)

    def _repr_html_(self) -> str:
        # The pictures are built on every other package, so they are found only when asked for.
        return str(importlib.import_module("qvcompile.pictures.notebook").as_html(self))


def shortened(text: str, most: int) -> str:
    """Returns a text with as much of its middle left out as it takes to fit."""
    tail = (most - 1) // 3
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"


def short_repr(kind: _Class) -> _Class:
    """Keeps a class's repr from flooding the screen. Each field of a dataclass keeps a share."""
    whole: Any = kind.__repr__

    @functools.wraps(whole)
    def brief(value: Any) -> str:
        text = whole(value)
        if len(text) > MOST_REPR_CHARACTERS and dataclasses.is_dataclass(value):
            names = [field.name for field in dataclasses.fields(value) if field.repr]
            share = MOST_REPR_CHARACTERS // (2 * len(names))
            parts = (f"{name}={shortened(repr(getattr(value, name)), share)}" for name in names)
            text = f"{type(value).__name__}({', '.join(parts)})"
        return shortened(text, MOST_REPR_CHARACTERS)

    kind.__repr__ = brief  # type: ignore[method-assign, assignment]
    return kind
