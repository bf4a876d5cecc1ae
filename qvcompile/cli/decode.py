"""`qvcompile decode`."""

from collections.abc import Iterator
from typing import Any

import click

from qvcompile.cli import decode_report, options, output
from qvcompile.cli.options import CompileSettings, Name, ProblemSource
from qvcompile.cli.program import (
    SHOTS_FILE,
    advice,
    check_shots_file,
    compiled_program,
    measured_rows,
)
from qvcompile.decoding.decode import decode
from qvcompile.decoding.result import Decoding
from qvcompile.errors import QVCompileError
from qvcompile.files.formats import text
from qvcompile.options import DECODING, RANKING
from qvcompile.strategies.catalogue import CLASSICAL, STRATEGIES
from qvcompile.strategies.parts.shot_log import Tally
from qvcompile.trellis.codes.fit import fits_badly, warn_if_random

_PROGRAM_SHOTS = 1000
_FRAMES_NAMED = 20


@click.command("decode")
@options.problem_options()
@click.option(
    "--strategy",
    type=Name([*STRATEGIES, CLASSICAL]),
    help="How to search. Default: one that suits the problem and the device.",
)
@options.flags(DECODING | RANKING, without=options.CIRCUIT_FLAGS)
@click.option(
    "--log",
    type=click.Path(dir_okay=False),
    metavar="FILE",
    help="Append each circuit's raw shots to this file. The same command again resumes from it.",
)
@options.flags(SHOTS_FILE)
@options.compile_options()
@options.json_option
def command(
    source: ProblemSource,
    settings: CompileSettings,
    shots_file: str | None,
    reverse_bits: bool,
    as_json: bool,
    **values: Any,
) -> None:
    """Find a best path from measured shots, and report what that cost.

    PROBLEM may hold many frames. It may also be a program file, whose circuit is then run as it
    is unless --strategy is given. Afterwards classical Viterbi checks each answer.

    \b
    Examples:
      qvcompile decode --code 171,133 --received 1110110001110111
      qvcompile decode problem.toml --strategy sampling --failure-rate 0.01
      qvcompile decode packet.toml --device willow --noise --window 20 --log shots.jsonl
      qvcompile decode run.qvc --shots-file shots.csv
    """
    given = {name: value for name, value in values.items() if value is not None}
    check_shots_file(source, shots_file, reverse_bits)
    if shots_file is not None or (source.is_program and "strategy" not in given):
        report = _decode_program(source, settings, given, shots_file, reverse_bits)
        decode_report.print_reports([report], as_json)
        return
    failures: list[QVCompileError] = []
    decode_report.print_reports(_decode_frames(source, settings, given, failures, as_json), as_json)
    if failures:
        raise failures[0]


def _decode_frames(
    source: ProblemSource,
    settings: CompileSettings,
    given: dict[str, Any],
    failures: list[QVCompileError],
    as_json: bool,
) -> Iterator[decode_report.Report]:
    """Yields each frame's report. A later frame's error goes to `failures`, to keep the rest."""
    frames, misfits = source.frames(), []
    keywords = settings.keywords() | given
    if "log" in given:
        from qvcompile.decoding.job_log import JobLog

        keywords["log"] = JobLog(given["log"])  # All the frames share it.
    with output.progress("Decoding", len(frames) if len(frames) > 1 else None) as update:

        def show(shots: int, oracle_calls: int) -> None:
            update(description=f"Decoding: {output.cell_text(shots)} shots")

        def show_windows(done: int, total: int) -> None:
            if len(frames) == 1:
                update(done, total)

        keywords |= {"progress": show, "window_progress": show_windows}
        for index, frame in enumerate(frames):
            # A frame keeps its seed when --frame picks it out.
            keywords["seed"] = settings.seed + (index + source.options.get("frame", 0) << 32)
            try:
                with text.located(f"Frame {index}" if len(frames) > 1 else None):
                    report = decode_report.report_of(decode(frame, **keywords))
            except QVCompileError as error:
                if not index:
                    raise
                failures.append(error)
                break
            if len(frames) > 1 and fits_badly(frame, report["cost"]):
                misfits.append(str(index))
            if report["why_not"] and len(frames) == 1 and not as_json:
                report["instead"] = advice(frame, settings.keywords())
            if frame.message_sums is not None and not as_json:
                report["shown_codeword"] = report["codeword"]  # It is a block code's usual answer.
            yield report
            update()
    if misfits:
        named = ", ".join(misfits[:_FRAMES_NAMED]) + ", ..." * (len(misfits) > _FRAMES_NAMED)
        output.warn(f"Frames that fit badly ({len(misfits):,} of {len(frames):,}): {named}.")


def _decode_program(
    source: ProblemSource,
    settings: CompileSettings,
    given: dict[str, Any],
    shots_file: str | None,
    reverse_bits: bool,
) -> decode_report.Report:
    top = given.pop("top", 0)
    if unused := sorted(
        given.keys() - ({"shots", "noise", "mitigation"} if shots_file is None else set())
    ):
        raise QVCompileError(
            f"--{unused[0].replace('_', '-')} does not apply to the shots of one compiled program."
        )
    compiled = compiled_program(source, settings)
    if shots_file is None:
        from qvcompile.compiler.mitigation import mitigate
        from qvcompile.simulation.gates.circuits import sample

        compiled = mitigate(compiled, given.get("mitigation", ()))
        with output.progress("Simulating"):
            shots = given.get("shots", _PROGRAM_SHOTS)
            taken = sample(compiled, shots, seed=settings.seed, noise="noise" in given)
        paths, origin = compiled.tally(taken.rows), taken.simulator
    else:
        paths = compiled.tally(measured_rows(compiled, shots_file, reverse_bits))
        origin = f"none: shots from {text.display_name(shots_file)}"
    tally = Tally()
    tally.add(paths)
    warn_if_random(compiled.problem, tally.best.cost)
    found = Decoding(
        compiled.problem,
        tally.best,
        "program",
        origin,
        paths.total(),
        (compiled.iterations or 0) * paths.total(),
        discarded=tally.discarded,
        mode=tally.mode,
        runnable=compiled.runnable,
        why_not=compiled.why_not,
        crossover=compiled.strategy_options.get("crossover"),
        sharpness=compiled.strategy_options.get("sharpness"),
        shots_per_hit=paths.total() / tally.seen[tally.best],
        paths=tuple(tally.cheapest(top)),
    )
    return decode_report.report_of(found) | {
        "oracle_calls": compiled.iterations and compiled.iterations * found.shots,
        "paths": decode_report.measured_paths(compiled.problem, tally.seen, found.paths),
    }
