"""Writes a sweep's error rates as a table or a figure."""

import csv
import io
import json
import os
import pathlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qvcompile.errors import QVCompileError
from qvcompile.estimates.report.names import IMAGE_FORMATS
from qvcompile.estimates.report.rows import Row
from qvcompile.files.formats.atomic import write_bytes, write_text


def report_format(path: str | os.PathLike[str]) -> str:
    """Returns the format that a file's name asks for."""
    ending = pathlib.PurePath(path).suffix.lower().lstrip(".")
    if ending not in ("csv", "json", *IMAGE_FORMATS):
        raise QVCompileError(
            f"Cannot tell the format of {path}. End its name in .jsonl for the results to resume "
            "from, in .csv or .json for a table, or in .png, .svg or .pdf for the plots."
        )
    return ending


def save_report(rows: Sequence[Row], path: str | os.PathLike[str]) -> None:
    """Writes the rows in the format that the file's name ends in."""
    format = report_format(path)
    if format == "json":
        write_text(path, json.dumps({"rows": rows}, indent=2) + "\n")
    elif format == "csv":
        flat, table = [dict(_cells(row)) for row in rows], io.StringIO()
        writer = csv.DictWriter(table, list(flat[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(flat)
        write_text(path, table.getvalue())
    else:
        from qvcompile.sweeps.plots import error_rate_figure

        image = io.BytesIO()
        error_rate_figure(rows).savefig(image, format=format, dpi=160)
        write_bytes(path, image.getvalue())


def _cells(row: Row, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, Mapping):
            yield from _cells(value, f"{key}_")
        elif key.endswith("_interval"):
            rate = prefix + key.removesuffix("_interval")
            yield from zip((f"{rate}_low", f"{rate}_high"), value, strict=True)
        else:
            yield prefix + key, value
