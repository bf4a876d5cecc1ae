"""The options with which `simulate` and `decode` read shots that were taken elsewhere."""

from typing import TYPE_CHECKING

import click

from qvcompile.cli.options import Command, ProblemSource
from qvcompile.cli.values import InputPath
from qvcompile.errors import QVCompileError
from qvcompile.files.hardware.shot_files import read_shots
from qvcompile.files.hardware.shots import Shot

if TYPE_CHECKING:
    from qvcompile.compiler.compiled import CompiledProgram


def shots_file_options(command: Command) -> Command:
    """Adds --shots-file and --reverse-bits."""
    click.option(
        "--reverse-bits",
        is_flag=True,
        help="The file's shots end with bit 0, as Qiskit's counts do.",
    )(command)
    return click.option(
        "--shots-file",
        type=InputPath(),
        metavar="FILE",
        help="Read shots of the program file PROBLEM that were taken elsewhere: one a row, "
        "counts, or Cirq's results as JSON.",
    )(command)


def check_shots_file(source: ProblemSource, shots_file: str | None, reverse_bits: bool) -> None:
    """Refuses shots that come without the program that measured them."""
    if reverse_bits and shots_file is None:
        raise QVCompileError("--reverse-bits applies only to a --shots-file.")
    if shots_file is not None and not source.is_program:
        raise QVCompileError(
            "--shots-file needs the program file of the circuit that ran, because measured bits "
            "are not the message. `qvcompile compile -o run.qvc` writes one."
        )


def measured_rows(
    compiled: "CompiledProgram", shots_file: str, reverse_bits: bool
) -> dict[Shot, int]:
    """Counts the file's rows, each with bit 0 first."""
    return read_shots(shots_file, list(map(str, compiled.measured_qubits)), reverse=reverse_bits)
