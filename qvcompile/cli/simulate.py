"""`qvcompile simulate`."""

from typing import TYPE_CHECKING, Any

import click

from qvcompile import limits
from qvcompile.cli import options, output
from qvcompile.cli.decode_report import path_fields, path_text
from qvcompile.cli.options import CompileSettings, ProblemSource
from qvcompile.cli.program import (
    SHOTS_FILE,
    check_shots_file,
    compiled_program,
    measured_rows,
    print_summary,
    summary,
)
from qvcompile.errors import QVCompileError
from qvcompile.trellis.decoders.classical import classical_decoder
from qvcompile.trellis.problem import Path

if TYPE_CHECKING:
    from qvcompile.simulation.simulate import Simulation


@click.command("simulate")
@options.problem_options()
@options.compile_options()
@options.strategy_options
@click.option("--noise", is_flag=True, help="Take shots under the device's noise model.")
@click.option(
    "--shots",
    type=click.IntRange(1, limits.MAX_SHOTS),
    metavar="S",
    help="Shots to take beside the exact result. Default: 1000 with --noise, else none.",
)
@options.mitigation_option
@options.flags(SHOTS_FILE)
@click.option(
    "--top",
    type=click.IntRange(min=0),
    default=10,
    metavar="COUNT",
    help="How many paths to list; 0 lists all. Default: 10.",
)
@options.json_option
def command(
    source: ProblemSource,
    settings: CompileSettings,
    noise: bool,
    shots: int | None,
    mitigation: list[str] | None,
    shots_file: str | None,
    reverse_bits: bool,
    top: int,
    as_json: bool,
) -> None:
    """Simulate the compiled circuit, beside the classical answer.

    PROBLEM is a problem file, or a program file from `compile`. Success is the chance of
    measuring a lowest-cost path in one shot.

    \b
    Examples:
      qvcompile simulate examples/paper.toml --device willow
      qvcompile simulate examples/paper.toml --device willow --noise --shots 2000
    """
    if noise and settings.device is None and not source.is_program:
        raise QVCompileError("--noise needs a device, such as --device willow.")
    check_shots_file(source, shots_file, reverse_bits)
    compiled = compiled_program(source, settings)
    rows = None if shots_file is None else measured_rows(compiled, shots_file, reverse_bits)

    from qvcompile.simulation.simulate import simulate

    with output.progress("Simulating") as update:
        result = simulate(
            compiled,
            shots=shots,
            noise=noise,
            seed=settings.seed,
            measurements=rows,
            mitigation=mitigation or (),
            progress=update,
        )
        listed = [_entry(result, path) for path in result.most_likely(top or None)]
    if as_json:
        output.print_json(_document(result, listed))
    else:
        _print(result, listed)


def _entry(result: "Simulation", path: Path) -> dict[str, Any]:
    from qvcompile.simulation.intervals import wilson_interval

    shots = result.counts[path]
    return {
        **path_fields(result.compiled.problem, path),
        "best": result.is_best(path),
        "probability": result.probabilities.get(path, None if result.simulator is None else 0.0),
        "shots": shots if result.shots else None,
        "interval": wilson_interval(shots, result.shots) if result.shots else None,
    }


def _document(result: "Simulation", listed: list[dict[str, Any]]) -> dict[str, Any]:
    classical = result.classical
    measured = {
        "sampler": result.sampler,
        "shots": result.shots,
        "discarded": result.counts[None],
        "success": result.measured_success,
        "interval": result.interval,
        "kept_success": result.kept_success,
    }
    return {
        "simulator": result.simulator,
        "success": result.success,
        "measured": measured if result.shots else None,
        "classical": {**path_fields(result.compiled.problem, classical), "ties": classical.ties},
        "paths": listed,
        "program": summary(result.compiled),
    }


def _print(result: "Simulation", listed: list[dict[str, Any]]) -> None:
    print_summary(compiled := result.compiled)
    output.print_text()
    rows = [_row(entry, result.shots) for entry in listed]
    if rows:
        output.print_table(list(rows[0]), [list(row.values()) for row in rows])
        output.print_text()
    best, decoder = result.classical, classical_decoder(compiled.problem)
    ties = f", tied with {output.cell_text(best.ties)} more" if best.ties else ""
    answer = path_text(path_fields(compiled.problem, best))
    fields = {
        f"Classical {decoder}": f"{answer} (cost {best.cost:.6g}{ties})",
        "Ideal success": "unknown: the circuit is too large to simulate",
    }
    if result.success is not None:
        fields["Ideal success"] = f"{result.success:.4f} (exact, on {result.simulator})"
    if heralded := result.probabilities.get(None):
        fields["Ideally discarded"] = f"{heralded:.4f}"
    if result.interval is not None:
        fields["Measured success"] = (
            f"{result.measured_success:.4f}, 95% interval {_range(result.interval)}"
        )
        fields["Guessing"] = f"{(1 + (best.ties or 0)) / compiled.problem.num_paths:.3g} a shot"
        fields["Shots"] = f"{result.shots:,}, from {result.sampler}"
        if discarded := result.counts[None]:
            fields["Discarded shots"] = f"{discarded:,}, which were heralded or gave no valid path"
            if result.kept_success is not None:
                fields["Success of kept shots"] = f"{result.kept_success:.4f}"
    output.print_fields(fields)


def _row(entry: dict[str, Any], shots: int) -> dict[str, object]:
    row = {key: value for key, value in entry.items() if key in ("message", "states", "cost")}
    if "states" in row:
        row["states"] = path_text(row)
    if entry["probability"] is not None:
        row["ideal probability" if shots else "probability"] = f"{entry['probability']:.4f}"
    if shots:
        row["measured"] = f"{entry['shots'] / shots:.4f}"
        row["95% interval"] = _range(entry["interval"])
    return {**row, "": "best" if entry["best"] else ""}


def _range(interval: tuple[float, float]) -> str:
    return "{:.4f} to {:.4f}".format(*interval)
