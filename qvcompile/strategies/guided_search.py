"""Minimum finding from guided loading. Where "guided" needs S shots, this needs about √S calls."""

from qvcompile.strategies.parts.minimum_finding import MinimumFinding
from qvcompile.strategies.parts.oracles import ThresholdOracle
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.strategies.parts.strategy import Strategy

GUIDED_SEARCH = Strategy("guided-search", Guided, ThresholdOracle(), MinimumFinding())
