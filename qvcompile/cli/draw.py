"""`qvcompile draw`."""

from collections.abc import Sequence
from typing import Any

import click

from qvcompile import limits
from qvcompile.cli import options, output
from qvcompile.cli.options import CompileSettings, Name, ProblemSource
from qvcompile.cli.program import SHOTS_FILE, check_shots_file, compiled_program, measured_rows
from qvcompile.errors import QVCompileError
from qvcompile.files.formats.results import image_format, save_figure
from qvcompile.pictures.draw import FIGURES, draw


@click.command("draw")
@options.problem_options()
@click.option("--figure", type=Name(FIGURES), default="trellis", help="Default: trellis.")
@options.output_option("The picture's file: .png, .svg or .pdf.")
@options.compile_options()
@options.strategy_options
@click.option("--noise", is_flag=True, help="Take the shots under the device's noise model.")
@click.option(
    "--shots",
    type=click.IntRange(1, limits.MAX_SHOTS),
    metavar="S",
    help="The shots to take for --figure shots. Default: 1000.",
)
@options.flags(SHOTS_FILE)
def command(
    source: ProblemSource,
    settings: CompileSettings,
    figure: str,
    paths: Sequence[str],
    noise: bool,
    shots: int | None,
    shots_file: str | None,
    reverse_bits: bool,
) -> None:
    """Draw a problem's trellis, its layout on the device, its circuit or its shots.

    PROBLEM is a problem file, or a program file from `compile`. The trellis shows a best path, and
    the shots stand beside the ideal chances and the controls.

    \b
    Examples:
      qvcompile draw examples/paper.toml -o trellis.svg
      qvcompile draw examples/signal.toml --figure layout --strategy guided --device willow -o a.pdf
      qvcompile draw examples/paper.toml --figure shots --device willow --noise -o shots.png
    """
    if not paths:
        raise QVCompileError("Name the picture's file with -o, as in -o picture.png.")
    for path in paths:
        image_format(path)
    check_shots_file(source, shots_file, reverse_bits)
    if figure != "shots" and (noise or shots or shots_file):
        raise QVCompileError("--shots, --noise and --shots-file apply only to --figure shots.")
    subject: Any = source.load() if figure == "trellis" else compiled_program(source, settings)
    with output.progress("Drawing"):
        if shots_file is not None:
            from qvcompile.simulation.simulate import simulate

            rows = measured_rows(subject, shots_file, reverse_bits)
            subject = simulate(subject, measurements=rows, shots=shots, noise=noise)
        picture = draw(subject, figure, shots=shots, noise=noise, seed=settings.seed)
    for path in paths:
        save_figure(picture, path)
        output.note(f"Wrote {path}")
