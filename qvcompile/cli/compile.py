"""`qvcompile compile`."""

import collections
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from qvcompile.cli import options, output
from qvcompile.cli.options import CompileSettings, Name, ProblemSource
from qvcompile.cli.program import compiled_program, describe_plan, print_summary, summary
from qvcompile.errors import QVCompileError
from qvcompile.exports.formats import FORMATS, format_of
from qvcompile.files.formats.atomic import write_bytes
from qvcompile.strategies.catalogue import STRATEGIES
from qvcompile.strategies.parts.oracles import NoOracle
from qvcompile.strategies.parts.preparations import Heralded
from qvcompile.verification.reach import check_reach

if TYPE_CHECKING:
    from qvcompile.compiler.compiled import CompiledProgram
    from qvcompile.ir.operations import Operation
    from qvcompile.passes.compilation import Compilation

_STANDARD_OUTPUT = "-"
# What --explain counts after each pass.
_COLUMNS = {
    "qubits": "qubits",
    "two_qubit_gates": "two-qubit gates",
    "single_qubit_gates": "one-qubit gates",
    "depth": "depth",
    "unlowered": "operations not lowered",
}


@click.command("compile")
@options.problem_options()
@options.compile_options()
@options.strategy_options
@options.output_option(
    "Write Cirq JSON (.json), a program file (.qvc), OpenQASM 2 (.qasm) or 3 (.qasm3), "
    "Google's proto (.pb) or a diagram (.txt, .svg). - is standard output."
)
@click.option("--format", type=Name(FORMATS), help="The format of -o. Default: by its ending.")
@click.option("--explain", "explains", is_flag=True, help="Show the IR and counts after each pass.")
@click.option("--verify", is_flag=True, help="Check the circuit against the problem.")
@options.mitigation_option
@options.json_option
def command(
    source: ProblemSource,
    settings: CompileSettings,
    paths: tuple[str, ...],
    format: str | None,
    explains: bool,
    verify: bool,
    mitigation: list[str] | None,
    as_json: bool,
) -> None:
    """Compile a problem into a device circuit.

    PROBLEM is a problem file, or a program file to write in another format. Every
    format carries the readout map, because the measured bits are not the message.

    \b
    Examples:
      qvcompile compile examples/paper.toml --device willow -o circuit.json
      qvcompile compile --code 171,133 --steps 12 --iterations 4 --explain --verify
    """
    formats = _formats(paths, format)
    if _STANDARD_OUTPUT in formats and (as_json or explains):
        raise QVCompileError("-o - takes standard output, so leave out --json and --explain.")
    if (explains or verify) and source.is_program:
        raise QVCompileError("A program file holds no IR. Give --explain or --verify the problem.")
    if verify:
        check_reach(
            source.load(), by_parities=_keeps_parities(settings), by_steps=_only_loads(settings)
        )
    passes: list[dict[str, Any]] = []

    def observe(name: str, compilation: "Compilation") -> None:
        passes.append(_describe_pass(name, compilation))

    compiled = compiled_program(source, settings, observe if explains else None)
    verdict = None
    if verify:
        with output.progress("Verifying"):
            from qvcompile.verification import check

            verdict = check.verify(compiled)
    if mitigation:
        from qvcompile.compiler.mitigation import mitigate

        compiled = mitigate(compiled, mitigation)
    _write(compiled, formats)
    if as_json:
        extras = {"verified": verdict, "files": formats, "passes": passes if explains else None}
        output.print_json(summary(compiled) | describe_plan(compiled.plan) | extras)
    elif _STANDARD_OUTPUT not in formats:
        if explains:
            _print_passes(passes)
        print_summary(compiled, Verified=verdict)


def _only_loads(settings: CompileSettings) -> bool:
    """Whether the run has no oracle."""
    given = settings.given
    return "strategy" in given and isinstance(STRATEGIES[given["strategy"]].oracle, NoOracle)


def _keeps_parities(settings: CompileSettings) -> bool:
    """Whether a linear code is compiled from its free bits, with no state registers."""
    given = settings.given
    has_heralds = "strategy" in given and STRATEGIES[given["strategy"]].preparation is Heralded
    return not has_heralds and given.get("encoding") != "state" and given.get("lowering") != "paper"


def _formats(paths: tuple[str, ...], format: str | None) -> dict[str, str]:
    """Returns the format of each output file. A bad name is refused before compiling starts."""
    if format is not None and not paths:
        raise QVCompileError("--format needs -o FILE, or -o - for standard output.")
    return {
        path: format or ("cirq" if path == _STANDARD_OUTPUT else format_of(path)) for path in paths
    }


def _write(compiled: "CompiledProgram", formats: dict[str, str]) -> None:
    if not formats:
        return
    from qvcompile.exports.export import render

    # Render every format before writing any, so that no file changes if one format fails.
    with output.progress("Exporting"):
        contents = {path: render(compiled, format) for path, format in formats.items()}
    for path, data in contents.items():
        if path == _STANDARD_OUTPUT:
            click.echo(data, nl=False)
        else:
            write_bytes(path, data)
            output.note(f"Wrote {path}")


def _describe_pass(name: str, compilation: "Compilation") -> dict[str, Any]:
    """Returns the IR and the counts. Before assembly, they cover what is lowered so far."""
    from qvcompile.compiler.counts import count
    from qvcompile.passes.lower_reflection import qubits_in_use

    program = compilation.program
    if compilation.circuit is None:
        sizes = _gate_sizes(program.body)
        counts = [qubits_in_use(program), sizes[2], sizes[1], None, sizes[None]]
    else:
        whole = count(compilation.circuit)
        counts = [whole.qubits, whole.two_qubit_gates, whole.single_qubit_gates, whole.depth, 0]
    return {"name": name, "ir": str(program), **dict(zip(_COLUMNS, counts, strict=True))}


def _print_passes(passes: Sequence[dict[str, Any]]) -> None:
    """Prints the IR wherever a pass changed it, and then one table of counts."""
    shown = None
    for step in passes:
        if step["ir"] != shown:
            shown = step["ir"]
            output.print_text(f"IR after {step['name']}")
            output.print_text("".join(f"  {line}\n" for line in shown.splitlines()))
    rows = [[step["name"], *map(step.get, _COLUMNS)] for step in passes]
    output.print_table(["after", *_COLUMNS.values()], rows)
    output.print_text()


def _gate_sizes(
    operations: Sequence["Operation"], times: int = 1
) -> collections.Counter[int | None]:
    """Counts gates by their number of qubits. None stands for an operation that is not gates."""
    from qvcompile.ir import operations as ops

    sizes: collections.Counter[int | None] = collections.Counter()
    for operation in operations:
        if isinstance(operation, ops.Repeat):
            sizes += _gate_sizes(operation.body, times * operation.count)
        elif isinstance(operation, ops.Gates):
            for gate in operation.operations:
                sizes[len(gate.qubits)] += times
        elif isinstance(operation, ops.Superpose):
            sizes[1] += times * operation.register.size
        elif not isinstance(operation, ops.Measure):
            sizes[None] += 1
    return sizes
