"""Compile once, bind many: a code's circuit, with symbols for all that the received word sets."""

import dataclasses
import functools
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import cirq
import numpy as np
import sympy
from numpy.typing import ArrayLike

from qvcompile import limits
from qvcompile.compiler.binder import Binder
from qvcompile.compiler.compile import compile_program, plan_on
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.symbols import cost_bits, symbol_values, symbolic_program
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.ir.frontend import check_free_bits
from qvcompile.ir.operations import Gates, Operation, ThresholdOracle
from qvcompile.ir.rolled import from_runs, moment_runs
from qvcompile.ir.schedule import Schedule
from qvcompile.options import COMPILING, STRATEGY_ONLY, Options, RunOptions, explains
from qvcompile.passes.compilation import Compilation
from qvcompile.strategies.catalogue import plan_for, strategy_named
from qvcompile.strategies.parts.preparations import Equal, Guided
from qvcompile.strategies.parts.rounding import rounded
from qvcompile.strategies.parts.run_frontend import run_program
from qvcompile.strategies.parts.runs import PhaseRun, Run, ThresholdRun
from qvcompile.strategies.parts.strategy import refuse_options
from qvcompile.targets.resolve import CalibrationLike, DeviceLike, resolve_target
from qvcompile.targets.target import Target
from qvcompile.trellis.linear_form import LinearFrame
from qvcompile.trellis.problem import Problem, check_problem

Word: TypeAlias = Problem | str | ArrayLike
Omega: TypeAlias = float | Sequence[float] | None

_BOUND_OPTIONS = {"threshold", "sharpness", "crossover"}
_SHAPING_OPTIONS = {
    "iterations",
    "reflection_angle",
    "precision",
    "reflection",
    "reflected_bits",
    "crossover",
}
# With this many iterations or more, the compiled circuit has a loop that repeats.
_LOOPED = 3


class Template:
    """A circuit for every word of one code and length. `compile_template` makes it.

    The symbols stand only in one-qubit gates. A phase oracle has `llr_0`, `llr_1`, ... for the
    bits that were sent, and `omega`, or `omega_0`, `omega_1`, ... with one per iteration. Guided
    loading has `angle_0`, `angle_1`, ... With the local reflection there are also
    `sign_0`, `sign_1`, ..., the sign received for each draw. A threshold oracle has the LLRs and
    `threshold`, as whole numbers of the unit that its precision sets.

    A *word* is a `CodeProblem` of this code and length, from any known start state, or hard
    decisions as `CodeProblem` takes them.

    Example:
        >>> template = qvcompile.compile_template(qvcompile.CodeProblem("5,7", "11"), iterations=1)
        >>> template.parameters("10", omega=0.5)
        {'llr_0': -1.0, 'llr_1': 1.0, 'omega': 0.5}
    """

    def __init__(self, symbolic: CompiledProgram) -> None:
        self._symbolic, self._example = symbolic, symbolic.problem

    def __repr__(self) -> str:
        return repr(self._symbolic).replace("CompiledProgram", "Template", 1)

    @property
    def circuit(self) -> cirq.Circuit:
        """The flat circuit with its symbols, for `cirq.Sampler.run_sweep`."""
        return self._symbolic.circuit

    def parameters(self, word: Word, omega: Omega = None, **options: Any) -> dict[str, float]:
        """Works out what a word makes of the symbols.

        Args:
            word: What was received: a problem of this code and length, or hard decisions.
            omega: The phase oracle's angle, or one for each iteration. By default as in `compile`.
            **options: For a strategy's template: `threshold`, `sharpness` or `crossover`.

        Returns:
            The value of each symbol by name, for `cirq.ParamResolver`.
        """
        return self._values(self._unbound(word, omega, options))

    def sweep(self, words: Iterable[Word], omegas: Iterable[Omega] | Omega = None) -> cirq.Sweep:
        """Lists the symbols' values for many words, to run them as one job.

        Args:
            words: What was received in each frame.
            omegas: The values of ω to try on each word. By default the one that `compile` takes.

        Returns:
            A Cirq sweep with a point for each word and each ω. The ω varies fastest.
        """
        if isinstance(words, str | Problem):
            words = [words]
        listed: list[Any] = list(omegas) if np.iterable(omegas) else [omegas]
        points = [self.parameters(word, omega) for word in words for omega in listed]
        if not points:
            raise QVCompileError("A sweep needs at least one word and one omega.")
        return cirq.Zip(*(cirq.Points(name, [p[name] for p in points]) for name in points[0]))

    def bind(self, word: Word, omega: Omega = None, **options: Any) -> CompiledProgram:
        """Fills in the symbols for one word.

        Args:
            word: What was received: a problem of this code and length, or hard decisions.
            omega: The phase oracle's angle, or one for each iteration. By default as in `compile`.
            **options: For a strategy's template: `threshold`, `sharpness` or `crossover`.

        Returns:
            That word's program. Its `read` and `tally` also serve that word's points of a `sweep`.
        """
        return self._bound(self._unbound(word, omega, options))

    def bind_run(self, problem: Problem, run: Run) -> CompiledProgram:
        """Binds a problem and a run to the `shared_template` of their `template_key`."""
        bound = self._bound(self._standing_for(problem, run))
        if not isinstance(run, ThresholdRun) or not run.iterations:
            return bound
        # The loop's body ends in the layout in which it begins, so only its count has to change.
        more = run.iterations - _LOOPED
        runs = [
            (moments, times + more * (times > 1)) for moments, times in moment_runs(bound.rolled)
        ]
        rolled = from_runs((moments, times) for moments, times in runs if times)
        return dataclasses.replace(bound, rolled=rolled, lowered=None)

    def _bound(self, unbound: CompiledProgram) -> CompiledProgram:
        return dataclasses.replace(unbound, rolled=self._binder.bound(self._values(unbound)))

    def _values(self, unbound: CompiledProgram) -> dict[str, float]:
        return symbol_values(unbound, self._num_omegas)

    @property
    def _num_omegas(self) -> int:
        schedule = self._symbolic.schedule
        return 0 if schedule is None or str(schedule.omega[0]) != "omega_0" else len(schedule.omega)

    @functools.cached_property
    def _binder(self) -> Binder:
        return Binder(self._symbolic.rolled)

    def _standing_for(self, problem: Problem, run: Run) -> CompiledProgram:
        """The symbolic circuit, with the problem, schedule and IR of a word."""
        schedule = run.schedule if isinstance(run, PhaseRun) else None
        source = run_program(problem, run)
        return dataclasses.replace(
            self._symbolic, problem=problem, schedule=schedule, source=source
        )

    def _unbound(self, word: Word, omega: Omega, options: dict[str, Any]) -> CompiledProgram:
        problem, symbolic = self._problem(word), self._symbolic
        if stray := options.keys() - (_BOUND_OPTIONS if symbolic.strategy else set()):
            raise QVCompileError(f"This template takes no {min(stray)}.")
        if symbolic.strategy is None:
            assert symbolic.schedule is not None
            own = symbolic.schedule
            run: Run = PhaseRun(Schedule.blind(problem, own.iterations, omega, own.angle))
            settled = {}
        else:
            given = {**symbolic.strategy_options, **options, "omega": omega}
            plan = plan_for(problem, symbolic.strategy, **given)
            run, settled = plan.run, plan.settled
        if isinstance(run, ThresholdRun):
            self._check_room(problem, run)
        if isinstance(run, PhaseRun) and len(run.schedule.omega) > max(self._num_omegas, 1):
            raise QVCompileError(
                "This template has one omega. Compile it with omega_per_iteration=True for more."
            )
        return dataclasses.replace(self._standing_for(problem, run), strategy_options=settled)

    def _check_room(self, problem: Problem, run: ThresholdRun) -> None:
        assert self._symbolic.source is not None
        needed = cost_bits(problem, run.resolution)
        for step in self._symbolic.source.walk():
            if isinstance(step, ThresholdOracle) and needed > (room := step.cost_bits or 0):
                raise QVCompileError(
                    f"This word's cost takes {needed} bits, but the template holds {room}. Compile "
                    "it for a word with LLRs as large, or with a coarser precision."
                )

    def _problem(self, word: Word) -> Problem:
        if not isinstance(word, Problem):
            return self._example.with_received(word)
        if _frame_key(word) != _frame_key(self._example):
            raise QVCompileError(
                f"This template is for {self._example.steps} steps, as in {self._example!r}, "
                f"not for {word!r}."
            )
        return word


@explains(COMPILING)
def compile_template(
    problem: Problem,
    device: DeviceLike = None,
    *,
    strategy: str | None = None,
    gateset: str | None = None,
    iterations: int | None = None,
    omega_per_iteration: bool = False,
    reflection_angle: float | Sequence[float] | None = None,
    precision: float | None = None,
    crossover: float | None = None,
    reflection: str | None = None,
    reflected_bits: int | None = None,
    effort: int = 1,
    seed: int = 0,
    avoid: Iterable[Hashable] = (),
    calibration: CalibrationLike = None,
) -> Template:
    """Compiles the circuit of a linear code or a channel once, for all received words and all ω.

    Args:
        problem: Any word of the wanted code and length. Its values are not used, except that a
            threshold oracle gets as many bits as this word's cost takes at the `precision`.
        strategy: As in `compile_strategy`. By default the run is the one that `compile` makes.
        omega_per_iteration: Whether each iteration has its own symbol for ω.

    Returns:
        A circuit with symbols, which `Template.bind` fills in for each word.

    Raises:
        QVCompileError: If the problem has no template, or does not fit the device.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> template = qvcompile.compile_template(problem, strategy="guided")
        >>> template.bind("00 11 01 11").problem.received
        '00110111'
    """
    check_problem(problem)
    if _frame_key(problem) is None:
        raise QVCompileError(
            "A template needs a CodeProblem with a ConvolutionalCode or a BlockCode, or a "
            "ChannelProblem. For other trellises the gates themselves depend on what was observed, "
            "so compile each problem."
        )
    options = Options(effort=effort, seed=seed)
    target = resolve_target(device, gateset, avoid=avoid, calibration=calibration)
    if target.is_clifford_t:
        raise QVCompileError(
            "Clifford+T gates depend on every angle, so they make no template. Compile each word."
        )
    given = RunOptions.from_arguments(locals())
    if strategy is None:
        refuse_options("that `compile` runs", *(n for n in given.given if n in STRATEGY_ONLY))
        run = PhaseRun(Schedule.blind(problem, iterations, None, reflection_angle))
        return Template(_symbolic_run(problem, run, target, options, omega_per_iteration))
    plan = plan_on(problem, strategy_named(strategy), given, target, options)
    if template_key(problem, plan.run, options) is None:
        raise QVCompileError(
            f"The gates of the strategy {strategy!r} depend on the word, so it has no template."
        )
    symbolic = _symbolic_run(problem, plan.run, target, options, omega_per_iteration)
    shape = {n: v for n, v in plan.settled.items() if n in _SHAPING_OPTIONS}
    return Template(dataclasses.replace(symbolic, strategy=strategy, strategy_options=shape))


def template_key(problem: Problem, run: Run, options: Options) -> Hashable | None:
    """Returns what the runs of one template have in common, or None for a run that has none."""
    frame = _frame_key(problem)
    is_plain = options.lowering == "optimized" and options.encoding != "state"
    if frame is None or not is_plain or not isinstance(run.preparation, Equal | Guided):
        return None
    if isinstance(run, ThresholdRun):
        if not rounded(problem, run.resolution).is_linear:
            return None
        return frame, type(run.preparation), run.iterations and cost_bits(problem, run.resolution)
    if len(run.schedule.omega) > 1:
        return None
    return frame, type(run.preparation), run.iterations, run.schedule.angle, run.schedule.local_bits


def shared_template(problem: Problem, run: Run, target: Target, options: Options) -> Template:
    """Returns a template whose `bind_run` serves all runs with this one's `template_key`."""
    if isinstance(run, ThresholdRun) and run.iterations:
        run = dataclasses.replace(run, iterations=_LOOPED)
    return Template(_symbolic_run(problem, run, target, options))


def _symbolic_run(
    problem: Problem, run: Run, target: Target, options: Options, per_iteration: bool = False
) -> CompiledProgram:
    """Compiles a run with symbols in place of all that its word sets."""
    schedule = None
    if isinstance(run, PhaseRun):
        omegas = _omega_symbols(run.iterations, per_iteration=per_iteration)
        schedule = dataclasses.replace(run.schedule, omega=omegas)
        run = PhaseRun(schedule, run.preparation)
    program = symbolic_program(run_program(problem, run), problem)
    return compile_program(program, problem, target, options, encoding="branch", schedule=schedule)


def bound_lowering(compiled: CompiledProgram) -> Compilation | None:
    """Returns the lowered IR without symbols. `bind` leaves them in, since it must be quick."""
    lowered = compiled.lowered
    if lowered is None or not (names := cirq.parameter_names(lowered.circuit)):
        return lowered
    values = symbol_values(compiled, sum(name.startswith("omega_") for name in names))

    def bound(piece: Operation) -> list[Operation] | None:
        if not isinstance(piece, Gates):
            return None
        gates = cirq.resolve_parameters(piece.operations, values)
        return [dataclasses.replace(piece, operations=gates)]

    return lowered.replace(program=lowered.program.rewritten(bound), circuit=None)


def _frame_key(problem: Problem) -> LinearFrame | None:
    """Returns what fixes a template's gates, or None for a problem that has no template.

    The received word and a known start state are no part of it, since they set only angles.
    """
    if not problem.is_linear:
        return None
    check_free_bits(problem)
    assert problem.linear_form is not None
    frame = problem.linear_form.frame
    return None if frame.signs is None else frame


def _omega_symbols(iterations: int, *, per_iteration: bool) -> tuple[sympy.Symbol, ...]:
    if not per_iteration:
        return (sympy.Symbol("omega"),)
    if iterations > limits.MAX_TEMPLATE_OMEGAS:
        raise LimitError(
            f"A template takes up to {limits.MAX_TEMPLATE_OMEGAS:,} values of omega. Ask for "
            "fewer iterations, or share one omega among them."
        )
    return tuple(sympy.symbols(f"omega_:{max(iterations, 1)}"))
