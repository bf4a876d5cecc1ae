"""The tables of a report, as plain text that each format then spells in its own way."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from qvcompile.estimates.report.growth import CLAIMS, fitted_growth, judged_claims
from qvcompile.estimates.report.magnitudes import fidelity_text, number_text, time_text
from qvcompile.estimates.report.names import SCOPES
from qvcompile.estimates.report.rows import (
    CHOICES,
    GATE_NAMES,
    MODEL_NAMES,
    VARIABLES,
    Row,
    at,
    fastest,
    grouped,
    repeated_scope,
    rival,
    size_text,
    slowdown,
    varying,
)

NOT_MET, OUT_OF_RANGE = "not met", "out of range"

# A heading, and the key that it shows.
_DEVICE = {
    "qubits": "qubits",
    "2q gates": "two_qubit_gates",
    "1q gates": "single_qubit_gates",
    "depth": "depth",
    "2q depth": "two_qubit_depth",
    "time": "seconds",
    "fidelity": "fidelity",
    "noisy runs": "noisy_runs",
    "fits": "fits",
    "runnable": "runnable",
    "basis": "basis",
}
_LOGICAL = {
    "qubits": "qubits",
    "for QROAM": "qroam_qubits",
    "Toffoli": "toffoli",
    "T": "t",
    "rotations": "rotations",
    "Clifford": "clifford",
    "Toffoli depth": "toffoli_depth",
    "rotation depth": "rotation_depth",
    "phasing": "phasing",
    "basis": "basis",
}
_PHYSICAL = {
    "qubits": "qubits",
    "time": "seconds",
    "failure": "failure",
    "distance": "distance",
    "factories": "factories",
}

# What a sweep's tables leave out, so that they fit a terminal or a page.
_DETAILS = (
    "1q gates",
    "2q depth",
    "runnable",
    "for QROAM",
    "Clifford",
    "rotation depth",
    "phasing",
    "factories",
)


@dataclass(frozen=True)
class Table:
    """Cells of plain text.

    Attributes:
        title: Its caption.
        columns: The headings.
        cells: One list a row. A row of one cell is a heading within the table.
        words: The columns that hold words. In the others, 1.5e20 and 2^30 are numbers.
    """

    title: str
    columns: Sequence[str]
    cells: Sequence[Sequence[str]]
    words: frozenset[int] = frozenset()


def cost_tables(rows: Sequence[Row], per: str, *, in_full: bool = False) -> list[Table]:
    """Returns a table for each level of one scope, or for a single row, one of all scopes."""
    if len(rows) == 1:
        return [_single(rows[0])]
    tables = []
    for title, path, fields in _levels(rows, per):
        columns = {
            heading: _getter(f"{per}.{path}", key)
            for heading, key in fields.items()
            if in_full or heading not in _DETAILS
        }
        if in_full and per != "iteration":
            columns = {"iterations": _getter(per, "iterations"), **columns}
        tables.append(_by_row(f"{title}, per {per}", rows, columns))
    return tables


def comparison_tables(rows: Sequence[Row]) -> list[Table]:
    """Sets one decode beside the classical decoders."""

    def quantum_time(row: Row) -> str:
        if at(row, "decode.physical") is None:
            return "-"
        return time_text(fastest(row)["seconds"]) if fastest(row) else NOT_MET

    quantum = {
        "decoded by": _getter("decode", "strategy"),
        "runs": _getter("decode", "runs"),
        "oracle calls": _getter("decode", "iterations"),
        "time": quantum_time,
        "over classical": lambda row: number_text(slowdown(row)) if fastest(row) else "-",
    }
    classical: dict[str, Callable[[Row], str]] = {
        "best": lambda row: rival(row)["name"].replace(" Viterbi", "").replace("-t", " t"),
        "operations": lambda row: number_text(rival(row)["operations"]),
        "time": lambda row: time_text(rival(row)["seconds"]),
        "full trellis": _getter("classical", "operations"),
        "its time": _getter("classical", "seconds"),
    }
    is_timed = any(at(row, "decode.physical") for row in rows)
    if not is_timed:
        del quantum["time"], quantum["over classical"], classical["time"], classical["its time"]
    subject = "One fault-tolerant decode" if is_timed else "One decode"
    return [
        _by_row(f"{subject} (modelled)", rows, quantum),
        _by_row("The best classical decoder, beside Viterbi on the full trellis", rows, classical),
    ]


def growth_tables(rows: Sequence[Row]) -> list[Table]:
    """Returns the fitted exponents and the paper's claims, if the rows vary a size."""
    if not varying(rows, VARIABLES):
        return []
    tables = []
    if fits := fitted_growth(rows):
        variables = [key for key in VARIABLES if any(fit["variable"] == key for fit in fits)]
        cells = []
        for alike in grouped(fits, ["case", "quantity"]):
            found = {
                f["variable"]: f"{f['exponent']:.2f} ({f['paper_exponent']:.2f})" for f in alike
            }
            name = ", ".join(filter(None, [alike[0]["quantity"], alike[0]["case"]]))
            cells.append([name, *(found.get(key, "-") for key in variables), alike[0]["basis"]])
        scopes = " or ".join(sorted(set(map(repeated_scope, rows))))
        title = f"Fitted exponents of one {scopes}'s cost, with the paper's in brackets"
        columns = ["", *map(VARIABLES.__getitem__, variables), "basis"]
        tables.append(Table(title, columns, cells, frozenset({0, len(columns) - 1})))
    cells = [
        [
            alike[0]["family"],
            "the paper's" if alike[0]["lowering"] == "paper" else "ours",
            *("holds" if c["holds"] else f"fails, by {c['exceeded_by']}" for c in alike),
        ]
        for alike in grouped(judged_claims(rows), ["family", "lowering"])
    ]
    columns = ["family", "construction", *(f"{bound} {claim}" for claim, bound in CLAIMS.items())]
    title = "The paper's claims for one iteration, in the limit of large trellises"
    return [*tables, Table(title, columns, cells, frozenset(range(4)))] if cells else tables


def _levels(rows: Sequence[Row], per: str) -> Iterator[tuple[str, str, dict[str, str]]]:
    def first(level: str) -> Any:
        return next(filter(None, (at(row, f"{per}.{level}") for row in rows)), None)

    if device := first("device"):
        if len(rows) == 1:  # Its table shows every scope, and only a decode has noisy runs.
            device = {**(at(rows[0], "decode.device") or {}), **device}
        known = {heading: key for heading, key in _DEVICE.items() if device.get(key) is not None}
        yield f"Device: {device['name']} with {GATE_NAMES[device['gateset']]}", "device", known
    if first("logical"):
        yield "Logical", "logical", _LOGICAL
    for model, name in MODEL_NAMES.items():
        if first(f"physical.{model}"):
            yield f"Surface code: {name} (modelled)", f"physical.{model}", _PHYSICAL


def _single(row: Row) -> Table:
    scopes = [scope for scope in SCOPES if row[scope]]

    def line(heading: str, path: str, key: str) -> list[str]:
        return [heading, *(_getter(f"{scope}{path}", key)(row) for scope in scopes)]

    cells = [line(key, "", key) for key in ("strategy", "runs", "iterations")]
    for title, path, fields in _levels([row], "run"):
        cells += [[title], *(line(heading, f".{path}", key) for heading, key in fields.items())]
    return Table(
        "Costs at each level", ["", *(f"per {scope}" for scope in scopes)], cells, frozenset({0})
    )


def _by_row(title: str, rows: Sequence[Row], columns: dict[str, Callable[[Row], str]]) -> Table:
    choices = varying(rows, CHOICES)
    headings = [*choices, *VARIABLES.values(), *columns]
    cells = [
        [
            *(row[key] or "" for key in choices),
            *(size_text(row[key]) for key in VARIABLES),
            *(cell(row) for cell in columns.values()),
        ]
        for row in rows
    ]
    wordy = (*choices, "decoded by", "best", "fits", "runnable", "phasing", "basis")
    return Table(title, headings, cells, frozenset(i for i, h in enumerate(headings) if h in wordy))


def _getter(path: str, key: str) -> Callable[[Row], str]:
    def cell(row: Row) -> str:
        value = at(row, f"{path}.{key}")
        if value is None and key == "qubits" and "meets_budget" in (cost := at(row, path) or {}):
            return OUT_OF_RANGE if cost["meets_budget"] is None else NOT_MET
        if value is None:
            return "-"
        if isinstance(value, bool):
            return "yes" if value else "no"
        if key in ("strategy", "phasing", "basis"):
            return str(value)
        spell = {"seconds": time_text, "fidelity": fidelity_text}
        return spell.get(key, number_text)(value)

    return cell
