"""Figures and tables as files. Matplotlib is imported only when a figure is made."""

import csv
import functools
import io
import os
import pathlib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qvcompile.errors import QVCompileError
from qvcompile.files.formats.atomic import write_bytes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

IMAGE_FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "#555555"

# Without dates, the same figure gives the same file.
NOTEBOOK_DPI = 90  # Enough for a screen, and it keeps a saved notebook small.
_METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def ending_of(path: str | os.PathLike[str], known: Iterable[str], advice: str) -> str:
    """Returns the ending of a file's name, in lower case, or refuses one that is not `known`."""
    if (ending := pathlib.PurePath(path).suffix.lower().lstrip(".")) not in known:
        raise QVCompileError(f"Cannot tell the format of {path}. End its name in {advice}.")
    return ending


def image_format(path: str | os.PathLike[str]) -> str:
    """Returns the format that a figure's file name asks for."""
    return ending_of(path, IMAGE_FORMATS, ".png, .svg or .pdf")


def new_figure(width: float, height: float) -> "Figure":
    """Returns an empty figure of so many inches, which needs no screen."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    # Jupyter knows how to show a figure only once pyplot has been used.
    vars(figure)["_repr_png_"] = functools.partial(image, figure, "png", NOTEBOOK_DPI)
    return figure


def finish(axes: "Axes", title: str, *, columns: int, lift: float = 6, drop: float = 0) -> None:
    """Sets a picture's title `lift` points above it, and its legend `drop` points below it."""
    from matplotlib.transforms import ScaledTranslation

    axes.set_title(title, fontsize=10, pad=lift)
    below = axes.transAxes + ScaledTranslation(0, -drop / 72, axes.figure.dpi_scale_trans)
    style: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "ncols": columns}
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, **style)


def image(figure: "Figure", format: str, dpi: int = 160) -> bytes:
    """Returns a figure as the contents of a file. A PDF embeds its fonts as journals ask."""
    import matplotlib

    stream = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "qvcompile", "pdf.fonttype": 42}):
        figure.savefig(stream, format=format, dpi=dpi, metadata=_METADATA.get(format))
    return stream.getvalue()


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Writes a figure in the format that the file's name ends in."""
    write_bytes(path, image(figure, image_format(path)))


def csv_text(rows: Sequence[Mapping[str, Any]], columns: Iterable[str]) -> str:
    """Returns some columns of flat rows as a table with a heading."""
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(columns), extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return stream.getvalue()


def flattened(row: Mapping[str, Any], separator: str) -> dict[str, Any]:
    """Turns {"run": {"depth": 4}} into {"run.depth": 4}, where the separator is a full stop."""
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if isinstance(value, Mapping):
            flat |= {key + separator + k: v for k, v in flattened(value, separator).items()}
        else:
            flat[key] = value
    return flat


def one_line(text: str) -> str:
    """Replaces line breaks and other control characters, which no format should obey."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)


def plain_text(text: str) -> str:
    """Keeps Matplotlib from reading a name, such as $x_1$, as mathematics."""
    return one_line(text).replace("$", r"\$")
