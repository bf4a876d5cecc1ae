"""Compiler passes, and what it takes to reorder them or add one.

A pass is a function from one `Compilation` to the next. `circuit_pass` makes one of any Cirq
transformer. Each standard pass is in the module of its name, such as `passes.pack_moments`.
"""

from qvcompile.passes.compilation import Compilation, Options, circuit_pass, run_passes
from qvcompile.passes.pipeline import default_passes

__all__ = ["Compilation", "Options", "circuit_pass", "default_passes", "run_passes"]
