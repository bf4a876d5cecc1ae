"""Reading rows: values by path, and rows grouped by what they share."""

import collections
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from qvcompile.estimates.report.magnitudes import number_text, real

Row: TypeAlias = Mapping[str, Any]

VARIABLES = {"steps": "N", "states": "|Q|", "fanout": "F"}
CHOICES = ("name", "family", "strategy", "encoding", "lowering")
GATE_NAMES = {
    "cz": "CZ",
    "sycamore": "Sycamore",
    "sqrt-iswap": "√iSWAP",
    "clifford-t": "Clifford+T",
}
FULL_TRELLIS = "full-trellis Viterbi"
MODEL_NAMES = {"gidney_fowler": "Gidney–Fowler", "beverland": "Beverland", "qre": "QRE"}


def at(row: Row, path: str) -> Any:
    """Returns a value such as "run.device.depth", or None where the row has none."""
    value: Any = row
    for key in path.split("."):
        value = None if value is None else value.get(key)
    return value


def varying(rows: Sequence[Row], keys: Iterable[str]) -> list[str]:
    return [key for key in keys if len({row[key] for row in rows}) > 1]


def grouped(rows: Iterable[Row], keys: Sequence[str]) -> list[list[Row]]:
    """Returns the rows that agree on `keys`, group by group."""
    groups = collections.defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return list(groups.values())


def series(rows: Sequence[Row], variable: str) -> list[list[Row]]:
    """Returns the runs of two or more rows that differ only in `variable`, each in its order."""
    others = [key for key in (*VARIABLES, *CHOICES) if key != variable]
    groups = [sorted(group, key=lambda row: row[variable]) for group in grouped(rows, others)]
    return [group for group in groups if group[0][variable] != group[-1][variable]]


def size_text(size: int) -> str:
    """Spells N, |Q| or F, a large power of two as such."""
    if size > 2**16 and not size & size - 1:
        return f"2^{size.bit_length() - 1}"
    return number_text(size)


def label(row: Row, keys: Iterable[str] = VARIABLES) -> str:
    """Names a row by some of its keys, as in "N = 8, |Q| = 4"."""
    parts = [f"{VARIABLES[k]} = {size_text(row[k])}" if k in VARIABLES else row[k] for k in keys]
    return ", ".join(filter(None, parts))


def fastest(row: Row, scope: str = "decode") -> Row:
    """Returns the fastest surface-code configuration that meets the budget, or an empty one."""
    costs = [c for c in (at(row, f"{scope}.physical") or {}).values() if c["meets_budget"]]
    return min(costs, key=lambda cost: real(cost["seconds"]), default={})


def rival(row: Row) -> Row:
    """Returns the best classical decoder. In a row with no "best", that is full Viterbi."""
    return dict(row["classical"].get("best") or {"name": FULL_TRELLIS, **row["classical"]})


def fewest_operations(row: Row) -> Any:
    """Returns the least work of any classical decoder, which need not be the fastest one's."""
    rivals = row["classical"].get("rivals") or {"": rival(row)}
    return min(real(each["operations"]) for each in rivals.values())


def rival_names(rows: Iterable[Row]) -> str:
    return " or ".join(sorted({rival(row)["name"] for row in rows}))


def toffoli_equivalent(row: Row) -> Any:
    """Returns a decode's Toffolis, with four T gates as one, or None without that level."""
    count = at(row, "decode.logical.t_equivalent")
    return None if count is None else real(count) / 4


def slowdown(row: Row) -> Any:
    """Returns the time of a fault-tolerant decode over the best classical one, if it has a time."""
    return real(fastest(row)["seconds"]) / real(rival(row)["seconds"]) if fastest(row) else None


def repeated_scope(row: Row) -> str:
    """The smallest piece that a decode repeats: an iteration, or for sampling, a run."""
    return "iteration" if row["iteration"] else "run"
