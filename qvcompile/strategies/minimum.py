"""Minimum finding from the equal superposition."""

from qvcompile.strategies.parts.minimum_finding import MinimumFinding
from qvcompile.strategies.parts.oracles import ThresholdOracle
from qvcompile.strategies.parts.preparations import Equal
from qvcompile.strategies.parts.strategy import Strategy

MINIMUM = Strategy("minimum", Equal, ThresholdOracle(), MinimumFinding())
