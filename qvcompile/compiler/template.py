"""Compile once, bind many: a code's circuit with the received word and ω as symbols."""

import dataclasses
import functools
import itertools
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import cirq
import numpy as np
import sympy
from numpy.typing import ArrayLike

from qvcompile import limits
from qvcompile.compiler.binder import Binder
from qvcompile.compiler.compile import compile_program
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.ir.frontend import path_space
from qvcompile.ir.operations import CodeCost, Gates, Operation, Scalar
from qvcompile.ir.schedule import Schedule
from qvcompile.passes.compilation import Compilation, Options
from qvcompile.targets.resolve import CalibrationLike, DeviceLike, resolve_target
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.convolutional import ConvolutionalCode
from qvcompile.trellis.problem import Problem

Word: TypeAlias = CodeProblem | str | ArrayLike
Omega: TypeAlias = float | Sequence[float] | None


class Template:
    """A circuit for every word of one code and length. `compile_template` makes it.

    The symbols stand only in one-qubit gates. They are `llr_0`, `llr_1`, ... for the bits that
    were sent, and `omega`, or `omega_0`, `omega_1`, ... with one per iteration. A *word* is a
    `CodeProblem` of this code and length, or hard decisions as `CodeProblem` takes them.
    """

    def __init__(self, symbolic: CompiledProgram) -> None:
        assert isinstance(symbolic.problem, CodeProblem) and symbolic.schedule is not None
        self._symbolic, self._example = symbolic, symbolic.problem
        self._schedule = symbolic.schedule

    def __repr__(self) -> str:
        return repr(self._symbolic).replace("CompiledProgram", "Template", 1)

    @property
    def circuit(self) -> cirq.Circuit:
        """The flat circuit with its symbols, for `cirq.Sampler.run_sweep`."""
        return self._symbolic.circuit

    def parameters(self, word: Word, omega: Omega = None) -> dict[str, float]:
        """Returns the value of each symbol. By default ω is chosen blindly, as in `compile`."""
        problem = self._problem(word)
        return _values(problem, self._bound_schedule(problem, omega), self._schedule.omega)

    def sweep(self, words: Iterable[Word], omegas: Iterable[Omega] | Omega = None) -> cirq.Sweep:
        """Returns a sweep with a point for each word and each ω. The ω varies fastest."""
        if isinstance(words, str | CodeProblem):
            words = [words]
        listed: list[Any] = list(omegas) if np.iterable(omegas) else [omegas]
        points = [self.parameters(word, omega) for word in words for omega in listed]
        if not points:
            raise QVCompileError("A sweep needs at least one word and one omega.")
        return cirq.Zip(*(cirq.Points(name, [p[name] for p in points]) for name in points[0]))

    def bind(self, word: Word, omega: Omega = None) -> CompiledProgram:
        """Returns the program for one word, whose `read` also serves that word's sweep points."""
        problem = self._problem(word)
        schedule = self._bound_schedule(problem, omega)
        return dataclasses.replace(
            self._symbolic,
            problem=problem,
            rolled=self._binder.bound(_values(problem, schedule, self._schedule.omega)),
            schedule=schedule,
            source=path_space(problem).amplified(schedule),
        )

    @functools.cached_property
    def _binder(self) -> Binder:
        return Binder(self._symbolic.rolled)

    def _problem(self, word: Word) -> CodeProblem:
        code, steps = self._example.code, self._example.steps
        if not isinstance(word, Problem):
            return CodeProblem(code, word, steps=steps)
        if not isinstance(word, CodeProblem) or (word.code, word.steps) != (code, steps):
            raise QVCompileError(f"This template is for {steps} steps of {code!r}, not {word!r}.")
        return word

    def _bound_schedule(self, problem: CodeProblem, omega: Omega) -> Schedule:
        schedule = Schedule.blind(problem, self._schedule.iterations, omega, self._schedule.angle)
        if len(schedule.omega) > len(self._schedule.omega):
            raise QVCompileError(
                "This template has one omega. Compile it with omega_per_iteration=True for more."
            )
        return schedule


def compile_template(
    problem: Problem,
    device: DeviceLike = None,
    *,
    gateset: str | None = None,
    iterations: int | None = None,
    omega_per_iteration: bool = False,
    reflection_angle: float | Sequence[float] | None = None,
    effort: int = 1,
    seed: int = 0,
    avoid: Iterable[Hashable] = (),
    calibration: CalibrationLike = None,
) -> Template:
    """Compiles a convolutional code's circuit once for all received words and all ω.

    The arguments that are not described here are those of `compile`.

    Args:
        problem: Any word of the wanted code and length. Its values are not used.
        omega_per_iteration: Whether each iteration has its own symbol for ω.

    Raises:
        QVCompileError: If the problem is no convolutional code's, or does not fit the device.
    """
    if not isinstance(problem, CodeProblem) or not isinstance(problem.code, ConvolutionalCode):
        raise QVCompileError(
            "A template needs a CodeProblem with a ConvolutionalCode. For other trellises the "
            "gates themselves depend on what was observed, so compile each problem."
        )
    options = Options(effort=effort, seed=seed)
    target = resolve_target(device, gateset, avoid=avoid, calibration=calibration)
    schedule = Schedule.blind(problem, iterations, None, reflection_angle)
    omegas = _omega_symbols(schedule.iterations, per_iteration=omega_per_iteration)
    schedule = dataclasses.replace(schedule, omega=omegas)
    space = path_space(problem)
    cost = CodeCost(space.registers[0], problem.code, _serial_symbols(problem))
    program = dataclasses.replace(space, costs=(cost,)).amplified(schedule)
    return Template(
        compile_program(program, problem, target, options, encoding="branch", schedule=schedule)
    )


def bound_lowering(compiled: CompiledProgram) -> Compilation | None:
    """Returns the lowered IR without symbols. `bind` leaves them in, since it must be quick."""
    problem, schedule, lowered = compiled.problem, compiled.schedule, compiled.lowered
    if lowered is None or not (names := cirq.parameter_names(lowered.circuit)):
        return lowered
    assert isinstance(problem, CodeProblem) and schedule is not None
    omegas = _omega_symbols(schedule.iterations, per_iteration="omega" not in names)
    values = _values(problem, schedule, omegas)

    def bound(piece: Operation) -> list[Operation] | None:
        if not isinstance(piece, Gates):
            return None
        gates = cirq.resolve_parameters(piece.operations, values)
        return [dataclasses.replace(piece, operations=gates)]

    return lowered.replace(program=lowered.program.rewritten(bound), circuit=None)


def _values(problem: CodeProblem, schedule: Schedule, omegas: Sequence[Scalar]) -> dict[str, float]:
    values = {f"llr_{index}": llr for index, llr in enumerate(problem.llr.tolist())}
    pairs = zip(omegas, itertools.cycle(schedule.omega))
    return values | {str(symbol): float(value) for symbol, value in pairs}


def _omega_symbols(iterations: int, *, per_iteration: bool) -> tuple[sympy.Symbol, ...]:
    if not per_iteration:
        return (sympy.Symbol("omega"),)
    if iterations > limits.MAX_TEMPLATE_OMEGAS:
        raise LimitError(
            f"A template takes up to {limits.MAX_TEMPLATE_OMEGAS:,} values of omega. Ask for "
            "fewer iterations, or share one omega among them."
        )
    return tuple(sympy.symbols(f"omega_:{max(iterations, 1)}"))


def _serial_symbols(problem: CodeProblem) -> tuple[cirq.TParamVal, ...]:
    """Mirrors `CodeProblem.step_llr`: inversion undone, and 0 at punctured places."""
    symbols, code = iter(sympy.symbols(f"llr_:{len(problem.llr)}")), problem.code
    places = zip(code.sent_places(problem.steps), itertools.cycle(code.invert))
    return tuple((-1 if flip else 1) * next(symbols) if sent else 0.0 for sent, flip in places)
