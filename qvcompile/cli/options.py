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
from qvcompile.cli.values import (
    Angles,
    Counts,
    Device,
    InputPath,
    Qubits,
)
from qvcompile.cli.values import Name as Name
from qvcompile.cli.values import OutputPath as OutputPath
from qvcompile.files.hardware.calibration import load_calibration
from qvcompile.trellis.codes.code import TERMINATIONS
from qvcompile.trellis.codes.notation import NOTATIONS
from qvcompile.trellis.codes.words import DTYPES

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

    def keywords(self) -> dict[str, Any]:
        """Returns keyword arguments for `qvcompile.compile`. It imports Cirq for --calibration."""
        keywords = {**self.given, "device": self.device}
        if "avoid" in keywords:
            keywords["avoid"] = [qubit for listed in keywords["avoid"] for qubit in listed]
        if "calibration" in keywords:
            keywords["calibration"] = load_calibration(keywords["calibration"])
        return keywords


_MODEL_OPTIONS: dict[str, dict[str, Any]] = {
    "code": {
        "metavar": "CODE",
        "help": "Generators (171,133), a preset (ccsds), or a .mat file with a trellis struct.",
    },
    "notation": {"type": Name(NOTATIONS), "help": "How generators are written. Default: matlab."},
    "constraint_length": {
        "type": Counts(),
        "metavar": "K[,K...]",
        "help": "One for each input. Default: the shortest that holds the generators.",
    },
    "feedback": {"metavar": "F[,F...]", "help": "A recursive code's polynomial for each input."},
    "termination": {
        "type": Name(TERMINATIONS),
        "help": "How a frame ends. Default: the preset's way, or truncated.",
    },
    "puncture": {"metavar": "BITS", "help": "A pattern (1101), or a row per output ('10;11')."},
    "invert": {"metavar": "BITS", "help": "1 for each output that is inverted, as in 01."},
    "initial_state": {
        "metavar": "S|unknown",
        "help": "The state in which the frame starts, numbered as MATLAB does. Default: 0.",
    },
}

WORD_OPTIONS: dict[str, dict[str, Any]] = {
    "received": {
        "metavar": "BITS|FILE",
        "help": "The received word, as bits or as hexadecimal after 0x, with ? for an erasure. "
        "Any FILE may be - for standard input.",
    },
    "llr": {"metavar": "VALUES|FILE", "help": "Soft values in place of --received."},
    "llr_positive": {
        "type": Name(["0", "1"]),
        "help": "The bit that a positive LLR means. Default: 0. CommPy and GNU Radio use 1.",
    },
    "soft_bits": {
        "type": click.IntRange(min=1),
        "metavar": "B",
        "help": "The soft values are unsigned: 0 is the surest 0, and 2^B - 1 the surest 1.",
    },
    "dtype": {"type": Name(DTYPES), "help": "What the word's FILE holds, if it is raw bytes."},
    "message": {"metavar": "BITS|FILE", "help": "Receive this message's codeword without errors."},
    "steps": {
        "type": click.IntRange(min=1),
        "metavar": "N",
        "help": "A code's frame length, tail included. Alone, it means the all-zero message.",
    },
    "observations": {"metavar": "SYMBOLS|FILE", "help": "What an HMM emitted, with ? for a gap."},
    "likelihoods": {"metavar": "FILE", "help": "For an HMM: a row per step, a column per state."},
    "log_likelihoods": {"metavar": "FILE", "help": "The same, as natural logarithms."},
    "states": {"metavar": "NAMES", "help": "An HMM's states. This and the next amend [hmm]."},
    "symbols": {"metavar": "NAMES", "help": "Its symbols."},
    "start": {"metavar": "TABLE|FILE", "help": "The distribution of its first state."},
    "transition": {"metavar": "TABLE|FILE", "help": "A row for each state, as in '.9 .1; .2 .8'."},
    "edges": {"metavar": "TABLE|FILE", "help": "Or rows of source, target and probability."},
    "emission": {
        "metavar": "TABLE|FILE",
        "help": "A row for each state, a column for each symbol.",
    },
    "end": {"metavar": "TABLE|FILE", "help": "The weight of finishing in each state."},
    **{
        f"log_{key}": {"metavar": "TABLE|FILE", "help": f"--{key} as natural logarithms."}
        for key in ("start", "transition", "emission")
    },
    "order": {
        "type": click.IntRange(min=1),
        "metavar": "K",
        "help": "The states that it remembers.",
    },
    "frame": {
        "type": click.IntRange(min=0),
        "metavar": "I",
        "help": "Take only this row of a file with many frames, counting from 0.",
    },
}

_COMPILE_OPTIONS: dict[str, dict[str, Any]] = {
    "device": {
        "type": Device(),
        "help": "Where to run. Default: all-to-all.",
    },
    "gateset": {
        "type": Name(["cz", "sycamore", "sqrt-iswap"]),
        "help": "The native two-qubit gate. Default: the device's best calibrated one.",
    },
    "iterations": {
        "type": click.IntRange(min=0),
        "metavar": "I",
        "help": "Rounds of oracle and reflection. Default: blind tuning.",
    },
    "omega": {
        "type": Angles(),
        "metavar": "W[,W...]",
        "help": "The oracle's phase per unit of cost, or one per iteration. Default: blind tuning.",
    },
    "reflection_angle": {
        "type": Angles(),
        "metavar": "A[,A...]",
        "help": "The reflection's angle, or one per iteration. Default: pi.",
    },
    "encoding": {
        "type": Name(["branch", "state"]),
        "help": "What the qubits hold. Default: the cheaper one that fits.",
    },
    "lowering": {
        "type": Name(["optimized", "paper"]),
        "help": "The paper's own construction is the baseline. Default: optimized.",
    },
    "effort": {
        "type": click.IntRange(0, 3),
        "metavar": "LEVEL",
        "help": "Higher levels search longer for smaller circuits. Default: 1.",
    },
    "seed": {
        "type": click.IntRange(0, 2**32 - 1),
        "metavar": "S",
        "help": "The same input and seed give the same result. Default: 0.",
    },
    "avoid": {
        "type": Qubits(),
        "multiple": True,
        "metavar": "ROW,COLUMN",
        "help": "A qubit to leave unused, or a coupler, as in 4,3-4,4. May be repeated.",
    },
    "calibration": {
        "type": InputPath(),
        "metavar": "FILE",
        "help": "Your own Calibration or GoogleNoiseProperties, as written by cirq.to_json.",
    },
}

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")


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

        return _add_options(command, gather, _COMPILE_OPTIONS, without)

    return decorate


def _paths(kind: type) -> Iterator[str]:
    """Yields the values of the running command's options of one type."""
    context = click.get_current_context()
    for option in context.command.params:
        if isinstance(option.type, kind) and (value := context.params[option.name or ""]):
            yield from value if option.multiple else [value]


def _add_options(
    command: Command,
    gather: Callable[[dict[str, Any], dict[str, Any]], Any],
    options: Mapping[str, Mapping[str, Any]],
    without: Collection[str],
) -> Command:
    """Wraps `command`, so that `gather` gets these options' values apart from the others."""
    names = [name for name in options if name not in without]

    @functools.wraps(command)
    def wrapper(**values: Any) -> Any:
        ours = {name: values.pop(name) for name in names}
        return gather({name: v for name, v in ours.items() if v not in (None, ())}, values)

    for name in reversed(names):
        click.option("--" + name.replace("_", "-"), **options[name])(wrapper)
    return wrapper
