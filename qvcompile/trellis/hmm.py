"""Discrete hidden Markov models."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qvcompile.trellis.arrays import Floats, Ints


class HMM:
    """A hidden Markov model, held as a list of its possible transitions.

    Attributes:
        states: The states' names.
        symbols: The symbols' names.
        start: The probability of each first state.
        source: Each transition's first state, in rising order.
        target: Each transition's second state.
        probability: Each transition's probability, above 0.
        emission: Symbol probabilities, one row per state or, with `emits_on_transitions`, per
            transition. None for a model whose problems bring their own likelihoods.
    """

    def __init__(
        self,
        start: ArrayLike,
        transition: ArrayLike,
        emission: ArrayLike | None = None,
        *,
        states: Sequence[str] | None = None,
        symbols: Sequence[str] | None = None,
    ) -> None:
        matrix = np.array(transition, dtype=np.float64)
        self.start: Floats = np.array(start, dtype=np.float64)
        self.source: Ints = np.nonzero(matrix)[0]
        self.target: Ints = np.nonzero(matrix)[1]
        self.probability: Floats = matrix[self.source, self.target]
        table = None if emission is None else np.array(emission, dtype=np.float64)
        self.emits_on_transitions = table is not None and table.ndim == 3
        if table is not None and self.emits_on_transitions:
            table = table[self.source, self.target]
        self.emission: Floats | None = table
        self.states = tuple(map(str, states or range(len(self.start))))
        self.symbols = tuple(map(str, symbols or range(0 if table is None else table.shape[1])))
