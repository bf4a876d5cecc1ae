"""What `qvcompile decode` prints."""

import collections
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from qvcompile.cli import output
from qvcompile.cli.spool import Spool, spooled
from qvcompile.decoding.result import Decoding
from qvcompile.errors import LimitError
from qvcompile.strategies.catalogue import CLASSICAL
from qvcompile.trellis.decoders.classical import classical_decoder
from qvcompile.trellis.problem import Path, Problem

Report: TypeAlias = dict[str, Any]

_PATHS_SHOWN = 10
_LUCKY = 0.5
# The circuits must beat the gate-free control by this factor to count as better. Their rate is
# measured from few hits, so a smaller lead may be chance.
_CLEAR_LEAD = 2
_CONTROL_NAMES = {
    "noiseless": "Noiseless guided loading",
    "gate_free": "Gate-free control",
    "coins": "Coin flips",
}


def report_of(found: Decoding) -> Report:
    """Returns one frame's JSON document, running a classical decoder for the comparison."""
    problem = found.problem
    try:
        classical = path_fields(problem, found.classical) | {
            "ties": found.classical.ties,
            "agrees": found.agrees,
            "decoder": classical_decoder(problem),
        }
    except LimitError as error:
        output.warn(f"No classical decoder can check the answer. {error}")
        classical = None
    ranking = {
        "paths": [path_fields(problem, path) for path in found.paths],
        "paths_proven": found.strategy == CLASSICAL,
    }
    return path_fields(problem, found.path) | {
        "strategy": found.strategy,
        "simulator": found.simulator,
        "shots": found.shots,
        "discarded_shots": found.discarded,
        "oracle_calls": found.oracle_calls,
        "mode": found.mode and path_fields(problem, found.mode),
        "failure_bound": found.failure_bound,
        "precision": found.precision,
        "guessing": found.guessing,
        "shots_per_hit": found.shots_per_hit,
        "controls": found.controls,
        "windows": len(found.windows) or None,
        "jobs": found.jobs,
        "runnable": found.runnable,
        "why_not": found.why_not,
        "classical": classical,
        **(ranking if found.paths else {}),
    }


def measured_paths(
    problem: Problem, seen: collections.Counter[Path], chosen: Sequence[Path] = ()
) -> list[Report]:
    """Returns the chosen paths with their shots, or else all of them, the most frequent first."""
    paths = chosen or [path for path, _ in seen.most_common()]
    return [path_fields(problem, path) | {"shots": seen[path]} for path in paths]


def print_reports(reports: Iterable[Report], as_json: bool) -> None:
    """Prints one frame in full, or many as a table. A temporary file keeps memory use low."""
    with spooled(reports) as spool:
        if len(spool) == 1:
            (output.print_json if as_json else _print_frame)(*spool)
        elif as_json:
            output.print_json_list("frames", spool)
        else:
            _print_frames(spool)


def path_fields(problem: Problem, path: Path) -> Report:
    """Returns a path's message or states, and its cost."""
    return {**problem.spell(path), "cost": path.cost}


def path_text(fields: Report) -> str:
    """Spells `path_fields` for people, with commas where a state's name has a space."""
    if "message" in fields:
        return str(fields["message"])
    return (", " if any(" " in name for name in fields["states"]) else " ").join(fields["states"])


def _heading(report: Report) -> str:
    return "Message" if "message" in report else "States"


def _print_frame(report: Report) -> None:
    fields = {_heading(report): path_text(report), "Initial state": report.get("initial_state")}
    fields["Codeword"] = report.get("shown_codeword")
    fields |= {"Cost": report["cost"], "Strategy": report["strategy"]}
    if report["strategy"] == CLASSICAL and not report["windows"]:
        output.print_fields(fields | {"Other best paths": report["classical"]["ties"]})
        _print_paths(report)
        return
    mode = report["mode"]
    output.print_fields(
        fields
        | {
            "Windows": report["windows"],
            "Simulator": report["simulator"],
            "Runnable": output.runnable_text(report["runnable"], report["why_not"]),
            "Instead": report.get("instead"),
            "Shots": report["shots"],
            "Discarded shots": report["discarded_shots"] or None,
            "Oracle calls": report["oracle_calls"],
            "Mode": path_text(mode) if mode and path_text(mode) != path_text(report) else None,
            "Failure bound": _bound_text(report["failure_bound"], report["precision"]),
            "Cost precision": report["precision"] or None,
            "Guessing": f"{report['guessing']:.2g} (the chance that coin flips do as well)",
            f"Classical {_decoder(report)}": _verdict(report["classical"]),
        }
    )
    _print_controls(report)
    _print_cautions([report])
    _print_paths(report)


def _print_paths(report: Report, where: str = "") -> None:
    """Prints the paths that --top asked for, or else a program's most frequent ones."""
    if not (paths := report.get("paths")):
        return
    if "paths_proven" not in report:
        paths, title = paths[:_PATHS_SHOWN], ""
    elif report["paths_proven"]:
        title = f"\nThe cheapest paths{where}:"
    else:
        title = f"\nThe cheapest paths measured{where}. They are not proven: others may be cheaper."
    keys = [key for key in ("initial_state", "cost", "shots") if key in paths[0]]
    output.print_text(title)
    output.print_table(
        [_heading(report), *(key.replace("_", " ").capitalize() for key in keys)],
        [[path_text(path), *map(path.get, keys)] for path in paths],
    )


def _bound_text(bound: float | None, precision: float) -> str | float | None:
    if bound is None or not precision:
        return bound
    return f"{bound:g}, on missing a path that is cheaper by more than {precision:.2g}"


def _print_controls(report: Report) -> None:
    if report["controls"] is None:
        return
    means = {"These circuits (measured)": report["shots_per_hit"]}
    means |= {label: report["controls"][name] for name, label in _CONTROL_NAMES.items()}
    summed = ", summed over the windows" if report["windows"] else ""
    output.print_text()
    output.print_fields(
        {f"  {name}": shots and _shots_text(shots) for name, shots in means.items()},
        title=f"Mean shots to draw this path once{summed}:",
    )


def _shots_text(shots: float) -> str:
    return f"{shots:.2g}" if shots < 10 or shots == math.inf else output.cell_text(round(shots))


def _gate_free_needs_at_most(report: Report, shots: float | None) -> bool:
    return bool(shots and report["controls"] and report["controls"]["gate_free"] <= shots)


def _decoder(report: Report) -> str:
    return str((report["classical"] or {}).get("decoder", "check"))


def _print_cautions(reports: Iterable[Report]) -> None:
    """Prints the reasons, if any, why a right answer shows less than it seems to."""
    frames = lucky = matched = outdrawn = only_sampled = with_rounds = windowed = 0
    for report in reports:
        frames, lucky = frames + 1, lucky + (report["guessing"] >= _LUCKY)
        # As for `guessing`, the control gets a try for each shot and each oracle call.
        if _gate_free_needs_at_most(report, report["shots"] + (report["oracle_calls"] or 0)):
            own = report["shots_per_hit"] or math.inf
            is_close = _gate_free_needs_at_most(report, _CLEAR_LEAD * own)
            matched, outdrawn = matched + is_close, outdrawn + (not is_close)
        windowed += report["windows"] is not None
        only_sampled += report["shots"] > 0 and report["oracle_calls"] == 0
        with_rounds += report["strategy"] == "guided-phase" and bool(report["oracle_calls"])

    def on(count: int) -> str:
        return f" on {count:,} of the frames" if frames > 1 else ""

    cautions = {
        "Windows are not exact: they may miss the best path of the whole frame.": windowed,
        f"Luck would have done as well{on(lucky)}: coin flips in place of these shots would "
        "probably have found a best path too.": lucky,
        f"The gate-free control does as well{on(matched)}: a sampler with no two-qubit gate would "
        "probably have found the same answer within as many shots.": matched,
        f"The circuits drew the answer more often than the gate-free control{on(outdrawn)}, but "
        "with this many shots that control would probably have found it too.": outdrawn,
        "Sampling alone is no speed-up: a classical program draws the same shots as quickly.": (
            only_sampled
        ),
        "A few rounds are no speed-up, and give no failure bound: the answer is only the cheapest "
        "path that was seen.": with_rounds,
    }
    if said := [caution for caution, applies in cautions.items() if applies]:
        output.print_text("\n".join(["", *said]))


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
    keys = ("cost", "strategy", "shots", "oracle_calls", "guessing")
    spent = ["Shots", "Oracle calls", "Guessing", "Noiseless", "Gate-free", "Coins"]

    def row(index: int, report: Report) -> list[object]:
        means = report["controls"]
        controls = (means and _shots_text(means[name]) for name in _CONTROL_NAMES)
        return [index, path_text(report), *map(report.get, keys), *controls, verdicts[index]]

    columns = ["Frame", heading, "Cost", "Strategy", *spent, "Agrees"]
    output.print_table(columns, itertools.starmap(row, enumerate(reports)))
    simulators = ", ".join(sorted({report["simulator"] for report in reports}))
    output.print_text(
        f"\nClassical {_decoder(next(iter(reports)))} agrees on {verdicts.count(True):,} of "
        f"{len(reports):,} frames. Simulator: {simulators}."
    )
    if any(report["controls"] for report in reports):
        output.print_text(
            "Noiseless, Gate-free and Coins are the mean shots that each control needs to draw "
            "the same path."
        )
    _print_cautions(reports)
    for index, report in enumerate(reports):
        _print_paths(report, f" in frame {index}")
