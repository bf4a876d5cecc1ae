"""The run that a program was compiled from."""

import dataclasses

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.strategies import schedule_options
from qvcompile.errors import QVCompileError
from qvcompile.estimates.runs import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workload import Workload


def run_of_program(program: CompiledProgram, settings: Settings) -> StrategyRun:
    """Returns the program as a run, to be costed as `settings` say."""
    if program.strategy is not None:
        options = program.strategy_options
    elif program.schedule is not None:
        options = schedule_options(program.schedule)
    else:
        raise QVCompileError("This program is no strategy's run. Cost its IR with program_bloq.")
    settings = dataclasses.replace(
        settings,
        strategy=program.strategy,
        encoding=program.encoding,
        lowering=program.lowering,
        compiler={"device": program.target, **options},
    )
    return StrategyRun(Workload.of(program.problem), settings, program)
