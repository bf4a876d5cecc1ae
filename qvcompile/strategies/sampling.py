"""The paper's probabilistic QVA: load each path's probability, and measure."""

from qvcompile.strategies.parts.oracles import NoOracle
from qvcompile.strategies.parts.preparations import Heralded
from qvcompile.strategies.parts.repetition import Repetition
from qvcompile.strategies.parts.strategy import Strategy

SAMPLING = Strategy("sampling", Heralded, NoOracle(), Repetition())
