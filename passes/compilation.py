"""What passes hand to one another, and the driver that runs them."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import cirq

from qvcompile.display import short_repr
from qvcompile.errors import QVCompileError, VerificationError
from qvcompile.ir.program import Program
from qvcompile.ir.rolled import with_plain_loops
from qvcompile.ir.verifier import verify
from qvcompile.options import Options as Options
from qvcompile.passes.parity.layout import Layout
from qvcompile.targets.target import Target


@short_repr
@dataclass(frozen=True)
class Compilation:
    """A program on its way to a device.

    Attributes:
        program: The IR.
        target: The device.
        options: How to compile.
        layout: Where the program's qubits sit, if that was chosen before lowering.
        circuit: The circuit with its loops rolled up, once the IR is assembled.
        dropped_terms: The parities that a pass has left out of the phase oracle, on purpose.
        is_approximate: Whether Clifford and T gates stand in for rotations, within an error budget.

    Example:
        >>> qvcompile.compile(qvcompile.CodeProblem("5,7", "11 11 00 10")).lowered.program.width
        4
    """

    program: Program
    target: Target
    options: Options = Options()
    layout: Layout | None = None
    circuit: cirq.Circuit | None = None
    dropped_terms: tuple[int, ...] = ()
    is_approximate: bool = False

    def replace(self, **changes: Any) -> "Compilation":
        """Changes a copy, since a pass must leave its input alone.

        Args:
            **changes: New values of attributes, by name.

        Returns:
            The copy.
        """
        return dataclasses.replace(self, **changes)

    def assembled(self, needed_by: str) -> cirq.Circuit:
        """Returns the circuit, or tells a pass that it runs too early."""
        if self.circuit is None:
            raise QVCompileError(f"{needed_by} works on a circuit, so it must follow assemble.")
        return self.circuit


Pass = Callable[[Compilation], Compilation]
Observer = Callable[[str, Compilation], None]


def circuit_pass(transformer: Callable[..., cirq.AbstractCircuit], **options: Any) -> Pass:
    """Makes a pass of a Cirq transformer. It sees loops as `cirq.CircuitOperation`s.

    Args:
        transformer: A function from one circuit to another, such as `cirq.eject_z`.
        **options: Keywords to call it with.

    Returns:
        A pass, to put after those that assemble the circuit.

    Example:
        >>> import cirq
        >>> from qvcompile.passes import circuit_pass, default_passes
        >>> passes = [*default_passes(), circuit_pass(cirq.drop_empty_moments)]
    """

    @functools.wraps(transformer)
    def run(compilation: Compilation) -> Compilation:
        circuit = transformer(compilation.assembled(pass_name(transformer)), **options)
        return compilation.replace(circuit=with_plain_loops(circuit))

    return run


def pass_name(step: Callable[..., object]) -> str:
    return getattr(step, "__name__", type(step).__name__)


def run_passes(
    compilation: Compilation, passes: Iterable[Pass], observer: Observer | None = None
) -> Compilation:
    """Runs passes in order, and checks after each that the IR is still well formed.

    Args:
        compilation: The program and its target.
        passes: Functions from one `Compilation` to the next.
        observer: Called after each pass with its name and its result.

    Returns:
        What the last pass returned.

    Example:
        >>> from qvcompile.passes import Compilation, default_passes, run_passes
        >>> compiled = qvcompile.compile(qvcompile.CodeProblem("5,7", "11 11 00 10"))
        >>> start = Compilation(compiled.source, compiled.target)
        >>> run_passes(start, default_passes()).circuit == compiled.rolled
        True
    """
    known_good: dict[int, object] = {}
    verify(compilation.program, known_good)
    for step in passes:
        if "circuit" in inspect.signature(step, follow_wrapped=False).parameters:
            raise QVCompileError(
                f"{pass_name(step)} is a Cirq transformer. Make a pass of it with circuit_pass."
            )
        compilation = step(compilation)
        if not isinstance(compilation, Compilation):
            raise QVCompileError(
                f"{pass_name(step)} must return a Compilation, not a {type(compilation).__name__}."
            )
        try:
            verify(compilation.program, known_good)
        except VerificationError as error:
            raise VerificationError(f"After {pass_name(step)}: {error}") from None
        if observer is not None:
            observer(pass_name(step), compilation)
    return compilation
