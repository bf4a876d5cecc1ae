"""What commands print: results on standard output, warnings and progress on standard error.

Strings are always shown as they are. Nothing in them is read as markup or as a terminal code.
"""

import contextlib
import json
import math
import numbers
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import click

from qvcompile.cli.spool import spooled

_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# Python reads no integer of over 4,300 digits from JSON.
_MOST_JSON_BITS = 14_000
_NUMBER = re.compile(r"[-+≤≥<>~]? ?[\d,.]+(e[-+]?\d+)?%?|-?")


def printable(text: str) -> str:
    """Spells out the control characters that a terminal would obey."""
    return _CONTROL_CHARACTERS.sub(lambda found: repr(found[0])[1:-1], text)


def print_text(text: str = "") -> None:
    """Prints a line or more, unwrapped."""
    click.echo(printable(text))


def warn(message: str) -> None:
    """Prints a warning to standard error."""
    click.echo(f"Warning: {printable(message)}", err=True)


def note(message: str) -> None:
    """Prints a remark, such as the name of a file just written, to standard error."""
    click.echo(printable(message), err=True)


def print_json(document: Any) -> None:
    """Prints one strict JSON document.

    NumPy values are converted, NaN and ±∞ become null, and vast integers strings like "1e+5000".
    """
    click.echo(_json(document))


def print_json_list(key: str, items: Iterable[Any]) -> None:
    """Prints the document {key: items} as `print_json` would, one item at a time."""
    click.echo(f"{{\n  {json.dumps(key)}: [", nl=False)
    for index, item in enumerate(items):
        click.echo(",\n"[not index :] + textwrap.indent(_json(item), "    "), nl=False)
    click.echo("\n  ]\n}")


def print_fields(fields: Mapping[str, object], *, title: str | None = None) -> None:
    """Prints one name and value a line, leaving out those that are None."""
    shown = {name: cell_text(value) for name, value in fields.items() if value is not None}
    width = max(map(len, shown), default=0)
    lines = [f"{name:<{width}}  {value}" for name, value in shown.items()]
    print_text("\n".join([title, *lines] if title else lines))


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], *, title: str | None = None
) -> None:
    """Prints a table with numbers to the right. No cell is ever cut short."""
    from rich.cells import cell_len

    widths, numeric = list(map(cell_len, columns)), [True] * len(columns)
    with spooled([cell_text(value) for value in row] for row in rows) as cells:
        for row in cells:
            widths = list(map(max, widths, map(cell_len, row)))
            numeric = [
                so_far and bool(_NUMBER.fullmatch(c))
                for so_far, c in zip(numeric, row, strict=True)
            ]

        def line(row: Sequence[str]) -> str:
            blanks = (
                " " * (width - cell_len(cell)) for width, cell in zip(widths, row, strict=True)
            )
            parts = zip(row, blanks, numeric, strict=True)
            return "  ".join(
                pad + cell if right else cell + pad for cell, pad, right in parts
            ).rstrip()

        rule = "─" if (sys.stdout.encoding or "").lower().startswith("utf") else "-"
        head = [line(columns), rule * (sum(widths) + 2 * len(widths) - 2)]
        print_text("\n".join([title, *head] if title else head))
        for row in cells:
            print_text(line(row))


def cell_text(value: object) -> str:
    """Spells a value for people: 12,345 or 0.6736 or yes, and "-" for None."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        whole = int(value)
        return f"{whole:,}" if abs(whole) < 10**12 else f"{Decimal(whole):.3e}"
    if isinstance(value, numbers.Real):
        return f"{float(value):.6g}"
    return printable(str(value))


@contextlib.contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Shows progress on standard error, if that is a terminal.

    Yields:
        A function `update(done=None, total=None, description=None)`. Without `done` or
        `description` it counts one more.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    ) as display:
        task = display.add_task(description, total=total)

        def update(
            done: int | None = None, total: int | None = None, description: str | None = None
        ) -> None:
            advance = 1 if done is None and description is None else None
            display.update(
                task, completed=done, total=total, description=description, advance=advance
            )

        yield update


def _json(value: Any) -> str:
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, int) and value.bit_length() > _MOST_JSON_BITS:
        return f"{Decimal(value):.16e}"
    return None if isinstance(value, float) and not math.isfinite(value) else value


def runnable_text(runnable: bool | None, why_not: str | None) -> str | None:
    """Says whether Google's service would take a circuit."""
    return "yes, within the service's limits" if runnable else why_not and f"no. {why_not}"
