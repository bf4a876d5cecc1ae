"""The circuits of a decode, which its windows share."""

from collections.abc import Hashable

from qvcompile.compiler.compile import compile_run
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.template import Template, shared_template, template_key
from qvcompile.options import Options
from qvcompile.strategies.parts.runs import Run
from qvcompile.targets.target import Target
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.problem import Problem


class Programs:
    """Compiles runs for one target. Those that differ only in angles share a template."""

    def __init__(self, target: Target, options: Options) -> None:
        self._target, self._options = target, options
        self._templates: dict[Hashable, Template] = {}

    def compiled(self, problem: Problem, run: Run) -> CompiledProgram:
        if (key := template_key(problem, run, self._options)) is None:
            return compile_run(problem, run, self._target, self._options)
        if key not in self._templates:
            self._templates[key] = shared_template(problem, run, self._target, self._options)
        assert isinstance(problem, CodeProblem)
        return self._templates[key].bind_run(problem, run)
