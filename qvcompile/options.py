"""The options that several functions and commands share, each declared once.

An option is a field of one of the frozen groups below. Its declaration gives the flag of each
command that takes the group, and its entry in the `help()` of each function marked `@explains`.
A public function lists its options as keywords, and sorts them into groups at once:

    @explains(COMPILING)
    def compile(problem, *, effort=1, seed=0):
        options = Options.from_arguments(locals())
"""

# ruff: noqa: RUF009 (`option` returns a dataclass field)

import dataclasses
import inspect
import numbers
import re
import sys
import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeVar

from qvcompile.errors import QVCompileError, unknown_name, whole_number

CLIFFORD_T = "clifford-t"
DEFAULT_CLASSICAL_NS = 0.1  # One add-compare-select of a vectorised decoder, on one core.
DEFAULT_ERROR_BUDGET = 0.01
DEFAULT_FAILURE_RATE = 1e-3
ENCODINGS = ("branch", "state")
GATESETS = ("cz", "sycamore", "sqrt-iswap", CLIFFORD_T)
LEVELS = ("device", "logical", "physical")
MAX_EFFORT = 3
# In the order in which they are applied.
MITIGATIONS = ("cancel-phases", "postselect", "decouple")
UNBOUNDED = sys.maxsize


class Option(NamedTuple):
    """What an option means, and how it is typed on the command line.

    Attributes:
        help: The explanation. Another option's name in backticks is shown as a flag in `--help`.
        takes: A tuple of the allowed names, a range of whole numbers, `float`, `bool`, `str`, or
            a key of `qvcompile.cli.values.TYPES`. None if the option has no flag.
        metavar: What stands for the value in `--help`.
        in_python: A further sentence for `help()` alone.
    """

    help: str
    takes: Any = None
    metavar: str | None = None
    in_python: str = ""


def option(default: Any, *declaration: Any, in_python: str = "") -> Any:
    """Declares a group's field: its default, and then the fields of `Option`."""
    declared = Option(*declaration)._replace(in_python=in_python)
    return dataclasses.field(default=default, metadata={"option": declared})


@dataclass(frozen=True)
class Group:
    """Options that travel together. Those that take one of a few names are checked here."""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            value, default = getattr(self, name), getattr(type(self), name)
            is_choice = isinstance(declared.takes, tuple)
            if is_choice and value is not default and value not in declared.takes:
                raise unknown_name(name, value, declared.takes)

    @classmethod
    def declared(cls) -> dict[str, Option]:
        """Returns its options by name."""
        return {f.name: f.metadata["option"] for f in dataclasses.fields(cls) if f.metadata}

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Returns those of a function's arguments that belong to this group."""
        return {name: arguments[name] for name in cls.declared() if name in arguments}

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any], **fixed: Any) -> Self:
        """Builds the group from a function's arguments, of which `fixed` replaces some."""
        return cls(**cls.among(arguments) | fixed)


@dataclass(frozen=True)
class TargetOptions(Group):
    """Where a circuit must run. These are the arguments of `resolve_target`, which checks them."""

    device: Any = option(
        None,
        "The processor that circuits must fit. Default: none, so all qubits are coupled.",
        "device",
        in_python='Give "willow", "weber", "rainbow", a `cirq.Device` or a networkx graph.',
    )
    gateset: str | None = option(
        None,
        "The native two-qubit gate, or clifford-t for an error-corrected machine. "
        "Default: the device's best calibrated gate.",
        "gateset",
        in_python=f"One of {', '.join(map(repr, GATESETS))}.",
    )
    avoid: Any = option(
        (),
        "Qubits of the device to leave unused, and couplers, each as a pair of qubits.",
        "qubits",
        "ROW,COLUMN",
    )
    calibration: Any = option(
        None,
        "Your own Calibration or GoogleNoiseProperties, in place of the device's bundled one.",
        "calibration",
        "FILE",
    )
    error_budget: float | None = option(
        None,
        "With the `gateset` clifford-t, the error that all rotations of a shot may share. "
        "Default: 0.01.",
        float,
        "P",
    )


@dataclass(frozen=True)
class Options(Group):
    """How to compile.

    Example:
        >>> qvcompile.passes.Options(effort=2).lowering
        'optimized'
    """

    lowering: str = option(
        "optimized",
        "How to build the gates: optimized, or as the paper does. Default: optimized.",
        ("optimized", "paper"),
    )
    effort: int = option(
        1,
        f"From 0 to {MAX_EFFORT}. Higher levels search longer for smaller circuits. Default: 1.",
        range(MAX_EFFORT + 1),
        "LEVEL",
    )
    seed: int = option(0, "The same input and seed give the same result.", range(2**32), "S")
    encoding: str | None = option(
        None,
        "Whether the qubits hold the branch taken at each step, or the state reached. "
        "Default: the cheaper one that fits.",
        ENCODINGS,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("seed", self.seed)
        if whole_number("effort", self.effort) > MAX_EFFORT:
            raise QVCompileError(f"effort runs from 0 to {MAX_EFFORT}, not {self.effort}.")


@dataclass(frozen=True)
class RunOptions(Group):
    """What shapes one run. An option that is None is chosen blindly: without decoding the word."""

    iterations: int | None = option(
        None,
        "The rounds of oracle and reflection in one run. Default: chosen without decoding.",
        range(UNBOUNDED),
        "I",
    )
    omega: float | Sequence[float] | None = option(
        None,
        "The phase oracle's angle per unit of cost, or one for each iteration. "
        "Default: the one that amplifies a path with no errors.",
        "angles",
        "W[,W...]",
    )
    reflection_angle: float | Sequence[float] | None = option(
        None,
        "The angle of the reflection after a phase oracle, or one for each iteration. Default: pi.",
        "angles",
        "A[,A...]",
    )
    threshold: float | None = option(
        None,
        "A threshold oracle marks the paths that cost less than this. "
        "Default: just above the cost that the channel makes likely.",
        float,
        "COST",
    )
    precision: float | None = option(
        None,
        "The most by which a threshold oracle may misjudge a difference of costs. Default: 0.001.",
        float,
        "COST",
    )
    crossover: float | None = option(
        None,
        "The bit error rate of the channel behind hard decisions. Default: 0.05, where needed.",
        float,
        "P",
    )
    sharpness: float | None = option(
        None,
        "How strongly a loaded state favours cheap paths: a branch weighs exp(-sharpness * cost). "
        "Default: chosen without decoding.",
        float,
        "BETA",
    )
    reflection: str | None = option(
        None,
        "The reflection of guided-phase: the paper's, about the whole loaded state, or a phase on "
        "each qubit. Default: the one with more modelled success on the device.",
        ("whole", "local"),
    )
    reflected_bits: int | None = option(
        None,
        "How many of the frame's last bits the local reflection acts on. "
        "Default: all, or on a noisy device the number with the most modelled success.",
        range(1, UNBOUNDED),
        "BITS",
    )
    # Not for users: it is set from the gate set, by `has_cheap_angles`.
    cheap_angles: bool = False
    # Nor is this: it is set from the encoding and the lowering, by `can_draw_parities`.
    draws_parities: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if (beta := self.sharpness) is None:
            return
        if not isinstance(beta, numbers.Real) or not 0 < float(beta) < 1e100:
            raise QVCompileError(f"sharpness must be a number above 0, not {beta!r}.")
        object.__setattr__(self, "sharpness", float(beta))

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self.among(vars(self)).items() if value is not None}


@dataclass(frozen=True)
class Stopping(Group):
    """When a decode stops."""

    failure_rate: float = option(
        DEFAULT_FAILURE_RATE,
        "The accepted chance that a noise-free decode misses a best path. Default: 0.001.",
        float,
        "P",
    )
    shots: int | None = option(
        None,
        "A fixed number of shots for each circuit, in place of `failure_rate`.",
        range(1, UNBOUNDED),
        "S",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        rate = self.failure_rate
        if not isinstance(rate, numbers.Real) or not 0 < float(rate) < 1:
            raise QVCompileError(f"failure_rate must lie between 0 and 1, not {rate!r}.")
        object.__setattr__(self, "failure_rate", float(rate))
        if self.shots is not None:
            object.__setattr__(self, "shots", whole_number("shots", self.shots, 1))


@dataclass(frozen=True, kw_only=True)
class ShotOptions(Group):
    """How shots are taken."""

    noise: bool = option(False, "Simulate the device's noise, gate by gate.", bool)
    simulator: str = option(
        "auto",
        "Run compiled circuits (gates), or draw from the same distribution without them (exact). "
        "Default: auto, which runs circuits if they are small and have a `device`.",
        ("auto", "exact", "gates"),
    )
    sampler: Any = option(None, "Any `cirq.Sampler`, to take the shots in place of a simulator.")
    mitigation: tuple[str, ...] = option(
        (), f"Methods against noise: any of {', '.join(MITIGATIONS)}.", "mitigations", "LIST"
    )


@dataclass(frozen=True, kw_only=True)
class WindowOptions(Group):
    """How a long frame is cut into pieces. `Windows.of` checks them."""

    window: int | None = option(
        None,
        "Take a frame of any length this many steps at a time. Each window starts from the state "
        "decided so far, so the path is not always a best one.",
        range(1, UNBOUNDED),
        "STEPS",
    )
    stride: int | None = option(
        None, "The steps kept from each window. Default: a quarter.", range(1, UNBOUNDED), "STEPS"
    )


@dataclass(frozen=True, kw_only=True)
class CostOptions(Group):
    """What an estimate works out, and what it assumes."""

    levels: Collection[str] = option(
        LEVELS, f"Which of {', '.join(LEVELS)} to work out. Default: all.", str, "LIST"
    )
    counted: bool = option(
        False, "Compile every row, however slow. Otherwise large rows are modelled.", bool
    )
    phasing: str = option(
        "auto",
        "How the logical level applies phases. Default: auto, the way with the fewest T gates.",
        ("auto", "synthesis", "hamming-weight", "phase-gradient"),
    )
    synthesis: str = option(
        "mixed-fallback",
        "How a rotation is priced in T gates. Mixed fallback needs measurement and an ancilla; "
        "gridsynth is what the `gateset` clifford-t compiles. Default: mixed-fallback.",
        ("mixed-fallback", "gridsynth"),
    )
    error_budget: float = option(
        DEFAULT_ERROR_BUDGET,
        "The accepted chance that a fault spoils the result. Default: 0.01.",
        float,
    )
    physical_error: float = option(
        1e-3, "The error rate of the surface code's physical operations. Default: 0.001.", float
    )
    classical_ns: float = option(
        DEFAULT_CLASSICAL_NS,
        "Nanoseconds for one branch of classical Viterbi. The other classical decoders scale "
        "with it. Default: 0.1.",
        float,
    )


Table = Mapping[str, Option]
_Function = TypeVar("_Function", bound=Callable[..., Any])


def without(table: Table, *names: str) -> dict[str, Option]:
    """Returns a table of options with some left out."""
    return {name: declared for name, declared in table.items() if name not in names}


HOOKS = {
    "passes": Option("The passes to run, in place of `qvcompile.passes.default_passes()`."),
    "observer": Option("Called after each pass with its name and its result."),
}
RANKING = {
    "top": Option(
        "Also list this many of the cheapest paths. They are exact for the classical strategy. Any "
        "other gives the cheapest different ones that it measured, which may be fewer.",
        range(1, UNBOUNDED),
        "K",
        in_python="They are the result's `paths`.",
    )
}
# Any other option of a run needs a strategy, since the paper's own run takes only these three.
STRATEGY_ONLY = without(RunOptions.declared(), "iterations", "omega", "reflection_angle")
COMPILING = TargetOptions.declared() | RunOptions.declared() | Options.declared() | HOOKS
DECODING = without(COMPILING, "threshold", *HOOKS) | Stopping.declared()
DECODING |= ShotOptions.declared() | WindowOptions.declared()
ESTIMATING = without(COMPILING, "observer") | without(Stopping.declared(), "shots")
ESTIMATING |= WindowOptions.declared() | CostOptions.declared()


def explains(table: Table) -> Callable[[_Function], _Function]:
    """Completes the Args of a function's docstring with the options that it leaves out.

    A function with `**options` gets an entry for every option in the table.
    """

    def complete(function: _Function) -> _Function:
        head, heading, rest = inspect.cleandoc(function.__doc__ or "").partition("Args:\n")
        written, gap, tail = rest.partition("\n\n")
        entries = {name: _entry(name, declared) for name, declared in table.items()}
        for entry in re.finditer(r"^ {4}\**(\w+):.*(\n {8}.*)*", written, re.MULTILINE):
            entries[entry[1]] = entry[0]
        names = list(inspect.signature(function).parameters)
        if "options" in names:
            names += [name for name in table if name not in names]
        arguments = "\n".join(entries[name] for name in names if name in entries)
        function.__doc__ = head + heading + arguments + gap + tail
        return function

    return complete


def _entry(name: str, declared: Option) -> str:
    text = f"{name}: {declared.help} {declared.in_python}"
    if isinstance(declared.takes, tuple):
        text += f"One of {', '.join(map(repr, declared.takes))}."
    return "    " + "\n        ".join(textwrap.wrap(text, 88, break_on_hyphens=False))


def can_draw_parities(encoding: str | None, lowering: str) -> bool:
    """Whether guided loading may give a linear code one qubit for each draw."""
    return encoding != "state" and lowering != "paper"


def has_cheap_angles(gateset: str | None, encoding: str | None, lowering: str) -> bool:
    """Whether guided loading rounds its probabilities to ones that take few T gates."""
    return gateset == CLIFFORD_T and can_draw_parities(encoding, lowering)


def mitigation_methods(methods: Collection[str] | None) -> tuple[str, ...]:
    """Checks some names of methods, or one string of them with commas."""
    names = methods.replace(",", " ").split() if isinstance(methods, str) else list(methods or ())
    for name in names:
        if name not in MITIGATIONS:
            raise unknown_name("mitigation", name, MITIGATIONS)
    return tuple(name for name in MITIGATIONS if name in names)
