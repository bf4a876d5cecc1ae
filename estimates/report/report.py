"""Rows of estimates, and every way to show them."""

import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from qvcompile.display import MOST_REPR_CHARACTERS
from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.estimates.report import formats, page, prose
from qvcompile.estimates.report.growth import fitted_growth, judged_claims
from qvcompile.estimates.report.names import FIGURES, SCOPES, TEXT_FORMATS, format_of
from qvcompile.estimates.report.rows import VARIABLES, Row, at, series
from qvcompile.estimates.report.tables import comparison_tables, cost_tables, growth_tables
from qvcompile.files.formats.atomic import write_text
from qvcompile.files.formats.results import IMAGE_FORMATS, image, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qvcompile.compiler.compiled import CompiledProgram


class Report:
    """What `estimate` returns. Print it, show it in Jupyter, or save it.

    `Report(first.rows + second.rows)` sets several estimates side by side.

    Args:
        rows: Rows, as `estimate --json` prints them.
        layout: A compiled program to draw on its device, with the row that it belongs to.

    Attributes:
        rows: One dict of plain values per case. docs/estimates.md lists the keys.

    Example:
        >>> report = qvcompile.estimate_family("code", [8, 16], 4, 2, levels=["logical"])
        >>> report.save("costs.csv")
    """

    def __init__(
        self, rows: Iterable[Row], layout: "tuple[CompiledProgram, Row] | None" = None
    ) -> None:
        self.rows = list(rows)
        self._layout = layout
        if not self.rows:
            raise QVCompileError("A report needs at least one row.")

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        if len(text := self.render()) <= MOST_REPR_CHARACTERS:
            return text
        note = "\n… Print the report to see all of it."
        return text[: MOST_REPR_CHARACTERS - len(note)].rpartition("\n")[0] + note

    def _repr_html_(self) -> str:
        return page.fragment(self.rows, self._svgs())

    @property
    def verdict(self) -> list[str]:
        """The findings in a few sentences, the most important first."""
        return prose.verdict(self.rows)

    @property
    def figures(self) -> list[str]:
        """The names of the figures that these rows allow."""
        names = [variable for variable in VARIABLES if series(self.rows, variable)]
        names += ["components"] * any(at(row, "run.logical.t_equivalent") for row in self.rows)
        return names + ["layout"] * (self._layout is not None)

    def render(self, format: str = "text", *, per: str = "run") -> str:
        """Writes the report out as text.

        Args:
            format: "text", "json", "csv", "markdown", "latex" or "html".
            per: What the tables count: one "iteration", one "run", or a whole "decode".

        Returns:
            The whole document.
        """
        for kind, name, choices in (("format", format, TEXT_FORMATS), ("scope", per, SCOPES)):
            if name not in choices:
                raise unknown_name(kind, name, choices)
        rows = self.rows
        if format == "json":
            return json.dumps(self._document(), indent=2, allow_nan=False) + "\n"
        if format == "csv":
            return formats.as_csv(rows)
        if format == "html":
            return page.page(rows, self._svgs())
        if not any(row[per] for row in rows):
            per = "run"  # Sampling has no iteration, and the phase oracle may have no decode.
        tables = [*cost_tables(rows, per), *comparison_tables(rows), *growth_tables(rows)]
        spell = {
            "text": formats.as_text,
            "markdown": formats.as_markdown,
            "latex": formats.as_latex,
        }
        return spell[format]([prose.title(rows), prose.subtitle(rows)], self.verdict, tables)

    def figure(self, name: str | None = None) -> "Figure":
        """Draws one of the report's figures.

        Args:
            name: One of `figures`. By default the first.

        Returns:
            A Matplotlib figure.
        """
        from qvcompile.estimates.report import diagrams, plots

        if name is not None and name not in FIGURES:
            raise unknown_name("figure", name, FIGURES)
        name = name or next(iter(self.figures), "components")
        if name not in self.figures:
            raise QVCompileError(
                f"The figure {name!r} needs {FIGURES[name]}. This estimate has: "
                f"{', '.join(self.figures) or 'none'}."
            )
        if name == "layout" and self._layout is not None:
            return diagrams.layout_figure(*self._layout)
        if name == "components":
            return diagrams.component_figure(self.rows)
        return plots.cost_figure(self.rows, name)

    def save(
        self, path: str | os.PathLike[str], *, per: str = "run", figure: str | None = None
    ) -> None:
        """Writes the report, or one figure, in the format that the file's name ends in.

        Args:
            path: The file: .html, .json, .csv, .md, .tex or .txt, or for a figure .png, .svg or
                .pdf.
            per: What the tables count: one "iteration", one "run", or a whole "decode".
            figure: One of `figures`. By default the first.
        """
        format = format_of(path)
        if format in IMAGE_FORMATS:
            save_figure(self.figure(figure), path)
        else:
            write_text(path, self.render(format, per=per))

    def _document(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "verdict": self.verdict,
            "growth": fitted_growth(self.rows),
            "claims": judged_claims(self.rows),
            "assumptions": prose.assumptions(self.rows),
            "versions": prose.versions(),
        }

    def _svgs(self) -> dict[str, bytes]:
        return {name: image(self.figure(name), "svg") for name in self.figures}
