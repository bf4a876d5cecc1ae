"""Tables and sentences as terminal text, Markdown, LaTeX and CSV. Names always stay text."""

import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from qvcompile.estimates.report.rows import Row
from qvcompile.estimates.report.tables import Table
from qvcompile.files.formats.results import csv_text, flattened, one_line

_WIDTH = 80
_POWER = re.compile(r"(\d\.\d+)e(-?\d+)|\b2\^(\d+)")

_LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "µ": r"$\mu$",
    "·": r"$\cdot$",
    "²": "$^2$",
    "×": r"$\times$",
    "√": r"$\surd$",
    "–": "--",
}
_IN_NUMBERS = str.maketrans({sign: _LATEX[sign] for sign in "µ<"})


def with_powers(text: str, ten: str, two: str) -> str:
    """Respells 1.5e20 as `ten`, given the two parts, and 2^30 as `two`, given the power."""
    return _POWER.sub(lambda m: two.format(m[3]) if m[3] else ten.format(m[1], m[2]), text)


def as_text(heading: Sequence[str], verdict: Sequence[str], tables: Sequence[Table]) -> str:
    wrapped = [textwrap.fill(one_line(line), _WIDTH, subsequent_indent="  ") for line in heading]
    points = [textwrap.fill(f"- {one_line(s)}", _WIDTH, subsequent_indent="  ") for s in verdict]
    return "\n\n".join(["\n".join(wrapped), "\n".join(points), *map(_text_table, tables)]) + "\n"


def as_markdown(heading: Sequence[str], verdict: Sequence[str], tables: Sequence[Table]) -> str:
    blocks = [f"# {_markdown(heading[0])}", _markdown(heading[1])]
    blocks.append("\n".join(f"- {_markdown(sentence)}" for sentence in verdict))
    for table in tables:
        count = len(table.columns)
        rule = [":--" if index in table.words else "--:" for index in range(count)]
        lines = [list(map(_markdown, table.columns)), rule]
        for cells in table.cells:
            spelt = list(map(_markdown, cells))
            lines.append([f"**{spelt[0]}**", *[""] * (count - 1)] if len(cells) == 1 else spelt)
        blocks += [f"## {_markdown(table.title)}", "\n".join(f"| {' | '.join(x)} |" for x in lines)]
    return "\n\n".join(blocks) + "\n"


def as_latex(heading: Sequence[str], verdict: Sequence[str], tables: Sequence[Table]) -> str:
    """Returns tables to \\input. They need no package."""
    blocks = ["\n".join(f"% {_latex(line)}" for line in [*heading, *verdict])]
    for table in tables:
        count = len(table.columns)
        sides = "".join("l" if index in table.words else "r" for index in range(count))
        lines = [r"\begin{table}", r"\centering\small", rf"\caption{{{_latex(table.title)}.}}"]
        lines += [rf"\begin{{tabular}}{{{sides}}}", r"\hline"]
        lines += [" & ".join(map(_latex, table.columns)) + r" \\", r"\hline"]
        for cells in table.cells:
            if len(cells) == 1:
                spelt = [rf"\multicolumn{{{count}}}{{l}}{{\textbf{{{_latex(cells[0])}}}}}"]
            else:
                spelt = spelt_cells(table, cells, _latex, _latex_number)
            lines.append(" & ".join(spelt) + r" \\")
        blocks.append("\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}"]))
    return "\n\n".join(blocks) + "\n"


def as_csv(rows: Sequence[Row]) -> str:
    """Returns every value of every row, in columns such as "run.device.depth"."""
    flat = [{key: _csv_cell(v) for key, v in flattened(row, ".").items()} for row in rows]
    columns = list(dict.fromkeys(key for row in flat for key in row))
    # A part that one row lacks has its columns from the others.
    groups = {column[:cut] for column in columns for cut, c in enumerate(column) if c == "."}
    return csv_text(flat, (column for column in columns if column not in groups))


def spelt_cells(
    table: Table, cells: Sequence[str], word: Callable[[str], str], number: Callable[[str], str]
) -> list[str]:
    return [(word if index in table.words else number)(cell) for index, cell in enumerate(cells)]


def _text_table(table: Table) -> str:
    """A heading wider than its column takes two lines."""
    cells = [list(map(one_line, row)) for row in table.cells]
    widths, headings = [], []
    for index, heading in enumerate(table.columns):
        widest = max(len(row[index]) for row in cells if len(row) > 1)
        split = len(heading) > widest and index not in table.words and len(table.columns) > 4
        headings.append(["", *heading.rsplit(" ", split)][-2:])
        widths.append(max(widest, *map(len, headings[-1])))

    def line(row: Sequence[str], gap: str) -> str:
        if len(row) == 1:
            return f"\n{row[0]}"
        sides = ["<" if index in table.words else ">" for index in range(len(row))]
        return gap.join(map("{:{}{}}".format, row, sides, widths)).rstrip()

    gap = "  " if sum(widths) + 2 * (len(widths) - 1) <= _WIDTH else " "
    head = [line(row, gap) for row in zip(*headings, strict=True) if any(row)]
    rule = "-" * (sum(widths) + len(gap) * (len(widths) - 1))
    title = textwrap.fill(one_line(table.title), _WIDTH)
    return "\n".join([title, *head, rule, *(line(row, gap) for row in cells)])


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|#&$~!@])", r"\\\1", one_line(text))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in one_line(text))


def _latex_number(text: str) -> str:
    return with_powers(text, r"${}\times10^{{{}}}$", "$2^{{{}}}$").translate(_IN_NUMBERS)


def _csv_cell(value: Any) -> Any:
    if not isinstance(value, str):
        return " to ".join(map(str, value)) if isinstance(value, list) else value
    # A spreadsheet would run a name that starts like a formula.
    text = one_line(value)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) else text
