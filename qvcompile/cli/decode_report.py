"""What `qvcompile decode` prints."""

import collections
from collections.abc import Iterable
from typing import Any, TypeAlias

from qvcompile.cli import output
from qvcompile.cli.spool import Spool, spooled
from qvcompile.decoding.result import Decoding
from qvcompile.errors import LimitError
from qvcompile.strategies.catalogue import CLASSICAL
from qvcompile.trellis.hmm_problem import HMMProblem
from qvcompile.trellis.problem import Path, Problem

Report: TypeAlias = dict[str, Any]

_PATHS_SHOWN = 10


def report_of(found: Decoding) -> Report:
    """Returns one frame's JSON document, running classical Viterbi for the comparison."""
    problem = found.problem
    try:
        classical = path_fields(problem, found.classical) | {
            "ties": found.classical.ties,
            "agrees": found.agrees,
        }
    except LimitError as error:
        output.warn(f"Classical Viterbi cannot check the answer. {error}")
        classical = None
    return path_fields(problem, found.path) | {
        "strategy": found.strategy,
        "simulator": found.simulator,
        "shots": found.shots,
        "discarded_shots": found.discarded,
        "oracle_calls": found.oracle_calls,
        "mode": found.mode and path_fields(problem, found.mode),
        "failure_bound": found.failure_bound,
        "precision": found.precision,
        "classical": classical,
    }


def measured_paths(problem: Problem, seen: collections.Counter[Path]) -> list[Report]:
    """Returns every measured path with its shots, the most frequent first."""
    return [path_fields(problem, path) | {"shots": times} for path, times in seen.most_common()]


def print_reports(reports: Iterable[Report], as_json: bool) -> None:
    """Prints one frame in full, or many as a table. They wait in a file, however many they are."""
    with spooled(reports) as spool:
        if len(spool) == 1:
            (output.print_json if as_json else _print_frame)(*spool)
        elif as_json:
            output.print_json_list("frames", spool)
        else:
            _print_frames(spool)


def path_fields(problem: Problem, path: Path) -> Report:
    """Returns a path's message or states, and its cost."""
    if isinstance(problem, HMMProblem):
        return {"states": [problem.hmm.states[state] for state in path.states], "cost": path.cost}
    return {"message": problem.label(path), "cost": path.cost}


def path_text(fields: Report) -> str:
    """Spells `path_fields` for people, with commas where a state's name has a space."""
    if "message" in fields:
        return str(fields["message"])
    return (", " if any(" " in name for name in fields["states"]) else " ").join(fields["states"])


def _heading(report: Report) -> str:
    return "Message" if "message" in report else "States"


def _print_frame(report: Report) -> None:
    fields = {_heading(report): path_text(report), "Cost": report["cost"]}
    fields["Strategy"] = report["strategy"]
    if report["strategy"] == CLASSICAL:
        output.print_fields(fields | {"Other best paths": report["classical"]["ties"]})
        return
    mode = report["mode"]
    output.print_fields(
        fields
        | {
            "Simulator": report["simulator"],
            "Shots": report["shots"],
            "Discarded shots": report["discarded_shots"] or None,
            "Oracle calls": report["oracle_calls"],
            "Mode": path_text(mode) if mode and path_text(mode) != path_text(report) else None,
            "Failure bound": report["failure_bound"],
            "Cost precision": report["precision"] or None,
            "Classical Viterbi": _verdict(report["classical"]),
        }
    )
    if paths := report.get("paths"):
        output.print_text()
        output.print_table(
            [_heading(report), "Cost", "Shots"],
            [[path_text(path), path["cost"], path["shots"]] for path in paths[:_PATHS_SHOWN]],
        )


def _verdict(classical: Report | None) -> str | None:
    if classical is None:
        return None
    if not classical["agrees"]:
        return f"disagrees: {path_text(classical)} costs {output.cell_text(classical['cost'])}"
    if ties := classical["ties"]:
        return f"agrees ({output.cell_text(ties + 1)} paths share this cost)"
    return "agrees"


def _print_frames(reports: Spool) -> None:
    verdicts = [report["classical"] and report["classical"]["agrees"] for report in reports]
    heading = _heading(next(iter(reports)))
    keys = ("cost", "strategy", "shots", "oracle_calls")
    output.print_table(
        ["Frame", heading, "Cost", "Strategy", "Shots", "Oracle calls", "Agrees"],
        (
            [index, path_text(report), *(report[key] for key in keys), verdicts[index]]
            for index, report in enumerate(reports)
        ),
    )
    simulators = ", ".join(sorted({report["simulator"] for report in reports}))
    output.print_text(
        f"\nClassical Viterbi agrees on {verdicts.count(True):,} of {len(reports):,} frames. "
        f"Simulator: {simulators}."
    )
