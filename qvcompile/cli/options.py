"""Options that several commands share.

A command uses them like this, and imports whatever needs Cirq only after `source.load()`:

    @click.command("simulate")
    @problem_options()
    @compile_options()
    @json_option
    def command(source: ProblemSource, settings: CompileSettings, as_json: bool) -> None:
        problem = source.load()
        compiled = qvcompile.compile(problem, **settings.keywords())
"""

import functools
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import click

from qvcompile.cli.source import ProblemSource as ProblemSource
from qvcompile.cli.values import InputPath, flag_of, flag_settings
from qvcompile.cli.values import Name as Name
from qvcompile.cli.values import OutputPath as OutputPath
from qvcompile.errors import QVCompileError
from qvcompile.files.hardware.calibration import load_calibration
from qvcompile.options import (
    COMPILING,
    DECODING,
    STRATEGY_ONLY,
    UNBOUNDED,
    Option,
    RunOptions,
    Table,
)
from qvcompile.strategies.catalogue import STRATEGIES, plan_for
from qvcompile.trellis.codes.code import TERMINATIONS
from qvcompile.trellis.codes.notation import NOTATIONS
from qvcompile.trellis.codes.words import DTYPES
from qvcompile.trellis.problem import Problem

Command = Callable[..., Any]


@dataclass(frozen=True)
class CompileSettings:
    """The compile options that were given, under the names of `qvcompile.compile`'s arguments."""

    given: Mapping[str, Any]

    @property
    def device(self) -> str | None:
        """The device's name, or None for all-to-all."""
        name = self.given.get("device")
        return None if name == "all-to-all" else name

    @property
    def seed(self) -> int:
        """The seed of every random choice."""
        return int(self.given.get("seed", 0))

    def check_plan(self, problem: Problem) -> None:
        """Checks the run that --strategy asks for, before Cirq is imported."""
        if strategy := self.given.get("strategy"):
            plan_for(problem, strategy, **RunOptions.among(self.given))

    def keywords(self) -> dict[str, Any]:
        """Returns keyword arguments for `qvcompile.compile`. It imports Cirq for --calibration."""
        keywords = {**self.given, "device": self.device}
        if "avoid" in keywords:
            keywords["avoid"] = [qubit for listed in keywords["avoid"] for qubit in listed]
        if "calibration" in keywords:
            keywords["calibration"] = load_calibration(keywords["calibration"])
        return keywords


_POSITIVE = range(1, UNBOUNDED)
_TABLE = (str, "TABLE|FILE")

_MODEL_OPTIONS = {
    "code": Option(
        "Generators (171,133), a preset (ccsds, golay-24-12), a .mat file with a trellis struct, "
        "GNU Radio's .fsm file, or an .alist file of parity checks.",
        str,
        "CODE",
    ),
    "generator_matrix": Option("In place of --code: the rows that span a block code.", *_TABLE),
    "parity_check": Option("In place of --code: a block code's parity checks, one a row.", *_TABLE),
    "notation": Option("How generators are written. Default: matlab.", tuple(NOTATIONS)),
    "constraint_length": Option(
        "One for each input. Default: the shortest that holds the generators.", "counts", "K[,K...]"
    ),
    "feedback": Option("A recursive code's polynomial for each input.", str, "F[,F...]"),
    "termination": Option(
        "How a frame ends. Default: the preset's way, or truncated.", tuple(TERMINATIONS)
    ),
    "puncture": Option("A pattern (1101), or a row per output ('10;11').", str, "BITS"),
    "invert": Option("1 for each output that is inverted, as in 01.", str, "BITS"),
    "initial_state": Option(
        "The state in which the frame starts, numbered as MATLAB does. Default: 0.",
        str,
        "S|unknown",
    ),
}

WORD_OPTIONS = {
    "received": Option(
        "The received word, as bits or as hexadecimal after 0x, with ? for an erasure. "
        "Any FILE may be - for standard input.",
        str,
        "BITS|FILE",
    ),
    "llr": Option("Soft values in place of --received.", str, "VALUES|FILE"),
    "llr_positive": Option(
        "The bit that a positive LLR means. Default: 0. CommPy and GNU Radio use 1.", ("0", "1")
    ),
    "soft_bits": Option(
        "The soft values are unsigned: 0 is the surest 0, and 2^B - 1 the surest 1.", _POSITIVE, "B"
    ),
    "dtype": Option("What the word's FILE holds, if it is raw bytes.", tuple(DTYPES)),
    "streams": Option("The word has all of one output, then all of the next, as in LTE.", bool),
    "message": Option("Receive this message's codeword without errors.", str, "BITS|FILE"),
    "steps": Option(
        "A code's frame length, tail included. Alone, it means the all-zero message.",
        _POSITIVE,
        "N",
    ),
    "observations": Option("What an HMM emitted, with ? for a gap.", str, "SYMBOLS|FILE"),
    "likelihoods": Option("For an HMM: a row per step, a column per state.", str, "FILE"),
    "log_likelihoods": Option("--likelihoods as natural logarithms.", str, "FILE"),
    "states": Option(
        "The names of an HMM's states. It and the HMM flags below override the file's [hmm].",
        str,
        "NAMES",
    ),
    "symbols": Option("The names of the symbols that the HMM emits.", str, "NAMES"),
    "start": Option("The distribution of the HMM's first state.", *_TABLE),
    "transition": Option(
        "Transition probabilities, a row for each state, as in '.9 .1; .2 .8'.", *_TABLE
    ),
    "edges": Option("In place of --transition: rows of source, target and probability.", *_TABLE),
    "emission": Option(
        "Emission probabilities: a row for each state, a column for each symbol.", *_TABLE
    ),
    "end": Option("The weight of finishing in each state.", *_TABLE),
    **{
        f"log_{key}": Option(f"--{key} as natural logarithms.", *_TABLE)
        for key in ("start", "transition", "emission")
    },
    "means": Option("For Gaussian emissions, each state's mean.", *_TABLE),
    "variances": Option("For Gaussian emissions, each state's variance.", *_TABLE),
    "order": Option("How many earlier states the HMM's next state depends on.", _POSITIVE, "K"),
    "taps": Option(
        "A channel's impulse response, with the current symbol first.", str, "VALUES|FILE"
    ),
    "samples": Option(
        "The output of the channel with those --taps, real or complex.", str, "VALUES|FILE"
    ),
    "frame": Option(
        "Take only this row of a file with many frames, counting from 0.", range(UNBOUNDED), "I"
    ),
}

# The flags of `compile_options`.
CIRCUIT_FLAGS = [name for name in COMPILING if name not in STRATEGY_ONLY]

mitigation_option = click.option("--mitigation", **flag_settings(DECODING["mitigation"]))
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")


def output_option(help: str) -> Callable[[Command], Command]:
    """Adds -o, whose files reach the command as `paths`."""
    text = f"{help} May be repeated."
    return click.option("-o", "--output", "paths", type=OutputPath(), multiple=True, help=text)


def flags(table: Table, *, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Adds a flag for each option of a table. One that is not given reaches the command as None."""

    def decorate(command: Command) -> Command:
        for name in reversed(_flagged(table, without)):
            click.option(flag_of(name), **flag_settings(table[name]))(command)
        return command

    return decorate


def problem_options(*, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Adds PROBLEM and its options, which reach the command as `source`, a ProblemSource.

    Args:
        without: Options to leave out, such as "steps" where a command has its own, or
            WORD_OPTIONS where it needs only a code.
    """

    def decorate(command: Command) -> Command:
        def gather(given: dict[str, Any], rest: dict[str, Any]) -> Any:
            source = ProblemSource(rest.pop("problem"), given)
            source.protect(_paths(OutputPath), _paths(InputPath))
            return command(source=source, **rest)

        gathered = _add_options(command, gather, _MODEL_OPTIONS | WORD_OPTIONS, without)
        return click.argument("problem", required=False)(gathered)

    return decorate


def compile_options(*, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Adds the options of `qvcompile.compile`, which reach the command as `settings`.

    Args:
        without: Options to leave out, such as "reflection_angle".
    """

    def decorate(command: Command) -> Command:
        def gather(given: dict[str, Any], rest: dict[str, Any]) -> Any:
            return command(settings=CompileSettings(given), **rest)

        return _add_options(command, gather, COMPILING, [*STRATEGY_ONLY, *without])

    return decorate


def strategy_options(command: Command) -> Command:
    """Adds --strategy and its options to `settings`. It goes below `compile_options`."""

    def gather(given: dict[str, Any], rest: dict[str, Any]) -> Any:
        if given and "strategy" not in given:
            raise QVCompileError(f"{flag_of(min(given))} needs a --strategy.")
        return command(settings=CompileSettings({**rest.pop("settings").given, **given}), **rest)

    text = "Take one run of this decoding strategy. Default: the paper's phase oracle."
    return _add_options(command, gather, {"strategy": Option(text, (*STRATEGIES,))} | STRATEGY_ONLY)


def _flagged(table: Table, without: Collection[str]) -> list[str]:
    return [name for name, option in table.items() if option.takes and name not in without]


def _paths(kind: type) -> Iterator[str]:
    """Yields the values of the running command's options of one type."""
    context = click.get_current_context()
    for option in context.command.params:
        if isinstance(option.type, kind) and (value := context.params[option.name or ""]):
            yield from value if option.multiple else [value]


def _add_options(
    command: Command,
    gather: Callable[[dict[str, Any], dict[str, Any]], Any],
    table: Table,
    without: Collection[str] = (),
) -> Command:
    """Wraps `command`, so that `gather` gets these options' values apart from the others."""

    @functools.wraps(command)
    def wrapper(**values: Any) -> Any:
        ours = {name: values.pop(name) for name in _flagged(table, without)}
        return gather({name: v for name, v in ours.items() if v not in (None, ())}, values)

    return flags(table, without=without)(wrapper)
