"""Hidden Markov models."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qvcompile.errors import QVCompileError, whole_number
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.hmms import hmm_tables
from qvcompile.trellis.hmms.gaussians import Gaussians
from qvcompile.trellis.hmms.higher_order import recast
from qvcompile.trellis.hmms.hmm_tables import Edges
from qvcompile.trellis.hmms.logarithms import plain_or_log
from qvcompile.trellis.hmms.step_matrices import mean_matrix, step_matrices
from qvcompile.trellis.names import Names

Table: TypeAlias = ArrayLike | Mapping[Any, Any]


class HMM:
    """A hidden Markov model, held as a list of its possible transitions.

    Wherever a list has one entry per state or symbol, a dict by name may stand for it. A
    pandas table whose labels are strings is read by name too.

    Args:
        start: The probability of each first state, or the one state that every path starts in.
        transition: A matrix, dense or SciPy sparse, with a row for each state that is left. A
            row of zeros is a dead end. Where transitions change with time, give a list of dense
            matrices, one between each two states of a path.
        emission: Symbol probabilities: states × symbols or, for emissions on transitions,
            states × states × symbols. None if each problem brings its own likelihoods.
        states: The states' names. By default "0", "1", ...
        symbols: The symbols' names. By default "0", "1", ...
        order: k, where the next state depends on the last k. Then `transition` has a row for
            each history, oldest state first, and `start` is the joint distribution of the
            first k states. The model is recast as first order, with states such as "A>B".
        end: The weight of finishing in each state, or the one state that every path ends in.
            A row of `transition` may sum to 1 by itself, or together with its state's `end`.
        log_start: In place of `start`: its natural logarithms, with -inf for 0.
        log_transition: Likewise, in place of `transition`.
        log_emission: Likewise, in place of `emission`.
        means: For Gaussian emissions, in place of `emission`: each state's mean, or a row of means
            for each state where an observation has several independent features.
        variances: Their variances, in the same shape, or one number for all.

    Attributes:
        states: The states' names.
        symbols: The symbols' names.
        start: The probability of each first state.
        end: The weight of finishing in each state, or None if it is 1 for all.
        source: Each transition's first state, in rising order.
        target: Each transition's second state.
        probability: Each transition's probability, above 0. If it changes with time, its mean.
        step_probability: If it changes with time, a row of `probability` for each step, or None.
        gaussians: The means and variances of Gaussian emissions, or None.
        emission: Symbol probabilities, one row per state or, with `emits_on_transitions`, per
            transition. None for a model whose problems bring their own likelihoods.
        original_state: For each state of a recast model, the state in which its history ends.
            In any other model, the state itself.
        original_names: The names of the states before any recasting.

    Example:
        >>> hmm = qvcompile.HMM([1, 0], [[0.8, 0.2], [0.3, 0.7]], [[0.9, 0.1], [0.1, 0.9]])
        >>> hmm.states
        ('0', '1')
    """

    states: tuple[str, ...]
    symbols: tuple[str, ...]
    start: Floats
    end: Floats | None
    source: Ints
    target: Ints
    probability: Floats
    step_probability: Floats | None = None
    gaussians: Gaussians | None = None
    emission: Floats | None
    emits_on_transitions: bool
    original_state: Ints
    original_names: tuple[str, ...]

    def __init__(
        self,
        start: Table | None = None,
        transition: Table | None = None,
        emission: Table | None = None,
        *,
        states: Sequence[str] | None = None,
        symbols: Sequence[str] | None = None,
        order: int = 1,
        end: Table | None = None,
        log_start: Table | None = None,
        log_transition: Table | None = None,
        log_emission: Table | None = None,
        means: Table | None = None,
        variances: Table | None = None,
    ) -> None:
        start = plain_or_log("start", start, log_start)
        transition = plain_or_log("transition", transition, log_transition)
        emission = plain_or_log("emission", emission, log_emission, needed=False)
        if whole_number("order", order, 1) == 1:
            by_step = step_matrices(transition)
            usual = transition if by_step is None else mean_matrix(by_step, states, end)
            edges, names = hmm_tables.matrix_edges(usual, states)
            table, alphabet = hmm_tables.state_emission(emission, names, symbols)
            self._fill(start, end, edges, names, table, alphabet)
            self._fill_gaussians(means, variances)
            if by_step is not None:
                self.step_probability = by_step[:, self.source, self.target]
            return
        chain = recast(order, start, transition, end, states)
        table, alphabet = hmm_tables.state_emission(emission, chain.original, symbols)
        if table is not None and table.ndim == 3:
            raise QVCompileError(f"A model of order {order} needs its emissions on states.")
        table = None if table is None else table[chain.latest]
        self._fill(chain.start, chain.end, chain.edges, chain.histories, table, alphabet)
        self.original_state, self.original_names = chain.latest, chain.original.names
        self._fill_gaussians(means, variances)

    @classmethod
    def from_edges(
        cls,
        start: Table | None = None,
        edges: Iterable[Sequence[Any]] = (),
        emission: Table | None = None,
        *,
        states: Sequence[str] | None = None,
        symbols: Sequence[str] | None = None,
        end: Table | None = None,
        log_start: Table | None = None,
        log_emission: Table | None = None,
        means: Table | None = None,
        variances: Table | None = None,
    ) -> "HMM":
        """Builds a sparse model from a list of its transitions.

        Args:
            start: The probability of each first state, or the one state that every path starts in.
            edges: (source, target, probability) for each transition, with states as names or
                indices. For emissions on transitions, each edge has a fourth entry: its symbol
                probabilities, or the one symbol that it emits.
            emission: Symbol probabilities, states × symbols. Leave it out if the edges carry them.
            states: The states' names. By default those that the edges use.
            symbols: The symbols' names.
            end: The weight of finishing in each state, or the one state that every path ends in.
            log_start: In place of `start`: its natural logarithms.
            log_emission: Likewise, in place of `emission`.
            means: For Gaussian emissions, as in `HMM`.
            variances: Likewise.

        Returns:
            The model.
        """
        start = plain_or_log("start", start, log_start)
        emission = plain_or_log("emission", emission, log_emission, needed=False)
        rows = hmm_tables.edge_rows(edges)
        if states is None:
            names = hmm_tables.edge_states(rows, start, emission)
        else:
            names = Names.of("state", states)
        listed = hmm_tables.listed_edges(rows, names)
        if len(rows[0]) == 3:
            table, alphabet = hmm_tables.state_emission(emission, names, symbols)
        elif emission is None:
            emitted, alphabet = hmm_tables.emission_rows([row[3] for row in rows], symbols)
            if emitted.ndim != 2:
                raise QVCompileError("The emission of each edge must be one row of probabilities.")
            listed, table = dataclasses.replace(listed, emission=emitted), None
        else:
            raise QVCompileError("The edges carry emissions, so leave out the emission table.")
        model = cls.__new__(cls)
        model._fill(start, end, listed, names, table, alphabet)
        model._fill_gaussians(means, variances)
        return model

    def __repr__(self) -> str:
        sizes = f"{len(self.states)} states, {len(self.source)} transitions"
        return f"<HMM with {sizes} and {len(self.symbols)} symbols>"

    def _fill_gaussians(self, means: Any, variances: Any) -> None:
        if means is None and variances is None:
            return
        if self.emission is not None:
            raise QVCompileError("Give emission, or means and variances, but not both.")
        self.gaussians = Gaussians.of(means, variances, Names("state", self.original_names))

    def _fill(
        self,
        start: Any,
        end: Any,
        edges: Edges,
        states: Names,
        emission: Floats | None,
        symbols: Names,
    ) -> None:
        self.states, self.symbols = states.names, symbols.names
        self.start = states.vector("start", hmm_tables.by_label(start))
        hmm_tables.check_probabilities("start", self.start)
        hmm_tables.check_sums(self.start.sum().reshape(1), lambda _: "start")
        if emission is not None and emission.ndim == 3:
            edges = dataclasses.replace(edges, emission=emission[edges.source, edges.target])
        self.end = hmm_tables.end_weights(end, states)
        edges = hmm_tables.checked_edges(edges, states, self.end)
        self.source, self.target, self.probability = edges.source, edges.target, edges.probability
        self.emits_on_transitions = edges.emission is not None
        self.emission = emission if edges.emission is None else edges.emission
        self.original_state, self.original_names = np.arange(len(states)), states.names
        # Problems cache what they derive from these.
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
