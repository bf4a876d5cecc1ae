"""The `qvcompile` command: finds subcommands, and turns failures into messages and exit codes."""

import contextlib
import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import click

from qvcompile.cli import output
from qvcompile.errors import QVCompileError, QVCompileWarning, VerificationError, unknown_name

# Each is the `command` of the module of that name, imported only when it is used.
COMMANDS = ("decode", "compile", "simulate", "estimate", "draw", "tune", "sweep")


class InputError(click.ClickException):
    """Input that the user can mend."""

    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            raise click.UsageError(str(unknown_name("command", cmd_name, COMMANDS)), ctx)
        command: click.Command = importlib.import_module(f"qvcompile.cli.{cmd_name}").command
        return command

    def main(self, *args: Any, **kwargs: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # Some consoles have no ω.
        try:
            return super().main(*args, **kwargs)
        except OSError as error:  # A full disk, say. click itself ends a broken pipe quietly.
            _drop_unwritten_output()
            click.ClickException(str(error)).show()
            sys.exit(1)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _plain_warnings():
                result = super().invoke(ctx)
            sys.stdout.flush()
        except QVCompileError as error:
            raise InputError(output.printable(str(error))) from None
        except VerificationError as error:
            raise click.ClickException(f"Verification failed: {error}") from None
        except MemoryError:
            raise click.ClickException("Out of memory. Try a shorter frame.") from None
        return result


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Prints each distinct warning once, without Python's file name and line."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            output.warn(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", QVCompileWarning)
        warnings.showwarning = show
        yield


def _drop_unwritten_output() -> None:
    """Keeps Python from failing again at exit, when it flushes a full standard output."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    "qvcompile",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="qvcompile", message="qvcompile %(version)s")
def main() -> None:
    """Compile, simulate and cost the quantum Viterbi algorithm.

    \b
    Try:
      qvcompile decode --code 5,7 --received 11010010
      qvcompile simulate --code 5,7 --steps 4 --device willow

    Exits with 0 on success, 2 on input that you can mend, and 1 otherwise.
    """
