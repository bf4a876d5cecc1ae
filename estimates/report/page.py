"""The HTML report: one file, with no script and nothing to fetch."""

import base64
import html
from collections.abc import Iterable, Mapping, Sequence

from qvcompile.estimates.report import prose
from qvcompile.estimates.report.formats import spelt_cells, with_powers
from qvcompile.estimates.report.names import SCOPES
from qvcompile.estimates.report.rows import Row
from qvcompile.estimates.report.tables import (
    Table,
    comparison_tables,
    cost_tables,
    growth_tables,
)
from qvcompile.files.formats.results import one_line

# Every rule is under .qvc, so that a notebook's own style is left alone.
_STYLE = """
.qvc { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
  max-width: 920px; margin: 0 auto; padding: 16px 24px 40px; }
.qvc h1 { font-size: 26px; line-height: 1.25; margin: 16px 0 4px; overflow-wrap: anywhere; }
.qvc h2 { font-size: 19px; margin: 36px 0 8px; padding-bottom: 4px; border-bottom: 1px solid #ddd; }
.qvc .quiet, .qvc figcaption { color: #555; font-size: 13.5px; margin: 0; }
.qvc .verdict { background: #f1f6fa; border-left: 4px solid #0072b2; margin-top: 20px;
  padding: 12px 20px; }
.qvc .verdict h2 { margin: 0; border: 0; font-size: 13px; text-transform: uppercase;
  letter-spacing: .06em; color: #0072b2; }
.qvc .verdict p { font-size: 18px; font-weight: 600; margin: 2px 0 6px; }
.qvc ul { margin: 6px 0; padding-left: 20px; }
.qvc li { margin: 3px 0; }
.qvc sup { line-height: 0; }
.qvc figure { margin: 12px 0; text-align: center; break-inside: avoid; }
.qvc img { max-width: 100%; height: auto; }
.qvc .table { overflow: auto; max-height: 900px; margin: 16px 0 24px; }
.qvc table { border-collapse: collapse; font-size: 13.5px; font-variant-numeric: tabular-nums;
  min-width: 60%; border-bottom: 1.5px solid #333; }
.qvc caption { text-align: left; font-weight: 600; padding-bottom: 6px; caption-side: top; }
.qvc th, .qvc td { padding: 3px 9px; text-align: right; white-space: nowrap; }
.qvc thead th { position: sticky; top: 0; background: #fff;
  box-shadow: inset 0 1.5px #333, inset 0 -1px #333; }
.qvc tbody th { padding-top: 10px; }
.qvc tbody tr:nth-child(even) td { background: #f7f7f7; }
.qvc .word { text-align: left; }
.qvc summary { cursor: pointer; font-weight: 600; margin: 8px 0; }
@media print { .qvc .table { max-height: none; } }
"""

_SECTIONS = {
    "steps": "Cost against the frame's length",
    "states": "Cost against the number of states",
    "fanout": "Cost against the fanout",
    "components": "Cost by component",
    "layout": "Device layout",
}
_CAPTIONS = {
    "components": "The number beside each bar is the run's total.",
    "layout": "Each coupler is as thick as its share of the two-qubit gates.",
}
_PLOT_CAPTION = (
    "Both axes are logarithmic. A Toffoli counts as four T gates. "
    "Times are those of the fastest surface-code model, where one meets the error budget."
)


def page(rows: Sequence[Row], figures: Mapping[str, bytes]) -> str:
    """Returns the whole document. `figures` holds SVG files by name."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_text(prose.title(rows))}</title>\n</head>\n"
        f"<body>\n{fragment(rows, figures)}\n</body>\n</html>\n"
    )


def fragment(rows: Sequence[Row], figures: Mapping[str, bytes]) -> str:
    """Returns the report as one element, for a page or a notebook."""
    lead, *others = map(_number, prose.verdict(rows))
    parts = [
        f"<h1>{_text(prose.title(rows))}</h1>",
        f'<p class="quiet">{_number(prose.subtitle(rows))}</p>',
        f'<div class="verdict"><h2>Verdict</h2><p>{lead}</p>{_list(others)}</div>',
        *(_figure(name, svg) for name, svg in figures.items()),
    ]
    if growth := growth_tables(rows):
        parts += ["<h2>Growth, and the paper's claims</h2>", *map(_table, growth)]
    parts += ["<h2>Tables</h2>", *map(_table, comparison_tables(rows))]
    if len(rows) == 1:
        parts += map(_table, cost_tables(rows, "run"))
    for per in SCOPES if len(rows) > 1 else ():
        if tables := "\n".join(map(_table, cost_tables(rows, per, in_full=True))):
            opened = " open" * (per == "run")
            parts.append(f"<details{opened}><summary>Per {per}</summary>\n{tables}\n</details>")
    made_with = ", ".join(f"{name} {version}" for name, version in prose.versions().items())
    parts += ["<h2>Assumptions</h2>", _list(map(_text, prose.assumptions(rows)))]
    parts += ["<h2>Versions</h2>", f"<p>{_text(made_with)}</p>"]
    return "\n".join([f'<style>{_STYLE}</style>\n<div class="qvc">', *parts, "</div>"])


def _figure(name: str, svg: bytes) -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    heading = _text(_SECTIONS[name])
    return (
        f'<h2>{heading}</h2>\n<figure><img alt="{heading}" src="{source}">'
        f"<figcaption>{_text(_CAPTIONS.get(name, _PLOT_CAPTION))}</figcaption></figure>"
    )


def _table(table: Table) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        styles = (' class="word"' * (index in table.words) for index in range(len(table.columns)))
        tagged = (f"<{tag}{s}>{cell}</{tag}>" for s, cell in zip(styles, cells, strict=True))
        return f"<tr>{''.join(tagged)}</tr>"

    body = [
        f'<tr><th class="word" colspan="{len(table.columns)}">{_text(cells[0])}</th></tr>'
        if len(cells) == 1
        else line("td", spelt_cells(table, cells, _text, _number))
        for cells in table.cells
    ]
    head = line("th", map(_text, table.columns))
    opening = f'<div class="table"><table><caption>{_text(table.title)}</caption>'
    return "\n".join([opening, f"<thead>{head}</thead><tbody>", *body, "</tbody></table></div>"])


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>"


def _text(text: str) -> str:
    return html.escape(one_line(text))


def _number(text: str) -> str:
    raised = with_powers(_text(text), "{}×10<sup>{}</sup>", "2<sup>{}</sup>")
    return raised.replace("<sup>-", "<sup>−")
