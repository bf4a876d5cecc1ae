"""The files that `qvcompile sweep` writes, and what it prints."""

import contextlib
import pathlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from qvcompile.cli import output
from qvcompile.errors import QVCompileError

_LOG_ENDING = ".jsonl"
_COLUMNS = (
    *("N", "channel", "strategy", "FER (95% interval)", "Viterbi FER"),
    *("BER (95% interval)", "Viterbi BER", "missed", "shots", "oracle calls"),
)


def split_outputs(
    paths: Sequence[str], check_report: Callable[[str], str]
) -> tuple[str, list[str]]:
    """Returns the results file and the reports, refusing a bad name before any work."""
    logs = [path for path in paths if path.lower().endswith(_LOG_ENDING)]
    reports = [path for path in paths if path not in logs]
    if len(logs) > 1:
        raise QVCompileError(f"A sweep has one {_LOG_ENDING} file, not {' and '.join(logs)}.")
    for path in reports:
        check_report(path)
    default = pathlib.Path(reports[0] if reports else "sweep").with_suffix(_LOG_ENDING)
    return logs[0] if logs else str(default), reports


@contextlib.contextmanager
def progress(log: str, unit: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a sweep's callback. It first says how much the results file already holds."""
    started = False
    with output.progress("Sweeping") as update:

        def show(done: int, wanted: int) -> None:
            nonlocal started
            if not started:
                action = "Nothing to do" if done == wanted else "Resuming" if done else "Starting"
                output.note(f"{action}: {log} holds {done:,} of {wanted:,} {unit}.")
            started = True
            update(done, wanted)

        yield show


def print_rates(rows: Sequence[Mapping[str, Any]], as_json: bool) -> None:
    """Prints one line for each point."""
    if as_json:
        output.print_json({"rows": rows})
        return
    output.print_table(_COLUMNS, map(_cells, rows))
    simulators = "; ".join(sorted({row["simulator"] for row in rows if row["simulator"]}))
    output.print_text(
        f"\nFrames counted at each point: {rows[0]['frames']:,}. Shots and oracle calls are means "
        "per frame.\nMissed frames are those where classical Viterbi found a cheaper path. Other "
        f"differences come from ties.\nSimulated on: {simulators}."
    )


def _cells(row: Mapping[str, Any]) -> list[object]:
    def rate(name: str) -> str:
        low, high = row[f"{name}_interval"]
        return f"{row[name]:.3g} ({low:.3g} to {high:.3g})"

    is_hard = row["channel"] == "bsc"
    return [
        row["steps"],
        f"BSC {row['crossover']:g}" if is_hard else f"AWGN {row['ebn0']:g} dB",
        row["strategy"],
        *(rate("fer"), f"{row['classical']['fer']:.3g}"),
        *(rate("ber"), f"{row['classical']['ber']:.3g}"),
        row["missed"],
        round(row["mean_shots"]),
        round(row["mean_oracle_calls"]),
    ]
