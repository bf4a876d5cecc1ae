"""The compiled program that a command line describes: reopened from a file, or compiled now."""

from typing import TYPE_CHECKING

from qvcompile.cli import output
from qvcompile.cli.options import CompileSettings, ProblemSource
from qvcompile.errors import QVCompileError

if TYPE_CHECKING:
    from qvcompile.compiler.compiled import CompiledProgram
    from qvcompile.passes.compilation import Observer


def compiled_program(
    source: ProblemSource, settings: CompileSettings, observer: "Observer | None" = None
) -> "CompiledProgram":
    """Reopens PROBLEM if it is a program file, and otherwise compiles it.

    Raises:
        QVCompileError: If an option would change a program that is already compiled.
    """
    if source.is_program:
        return _reopened(source, settings)
    problem, keywords = source.load(), settings.keywords()
    with output.progress("Compiling"):
        from qvcompile.compiler.compile import compile

        return compile(problem, observer=observer, **keywords)


def _reopened(source: ProblemSource, settings: CompileSettings) -> "CompiledProgram":
    from qvcompile.exports.program_file import program_from_dict

    compiled = program_from_dict(source.document, str(source.path))
    stored = {
        "device": compiled.target.name,
        "gateset": compiled.target.gateset,
        "encoding": compiled.encoding,
        "seed": settings.seed,
    }
    for name, value in {**source.options, **settings.given}.items():
        if name not in stored or value != stored[name]:
            raise QVCompileError(
                f"{source.path} is already compiled, so --{name.replace('_', '-')} cannot change "
                "it. Leave the option out, or start from the problem."
            )
    return compiled
