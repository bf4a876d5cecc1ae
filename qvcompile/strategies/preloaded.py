"""Amplification of heralded loading: by minimum finding or, given ω, by the phase oracle."""

from qvcompile.strategies.parts.minimum_finding import MinimumFinding
from qvcompile.strategies.parts.oracles import PhaseOracle, ThresholdOracle
from qvcompile.strategies.parts.preparations import Heralded
from qvcompile.strategies.parts.repetition import Repetition
from qvcompile.strategies.parts.strategy import Strategy

_PHASED = Strategy("preloaded", Heralded, PhaseOracle(), Repetition())
PRELOADED = Strategy(_PHASED.name, Heralded, ThresholdOracle(), MinimumFinding(), _PHASED)
