"""A hidden Markov model together with what was observed."""

import copy
import math
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import (
    Floats,
    is_list,
    is_missing,
    real_array,
    refuse_where,
    shape_text,
    unmasked,
    warn,
)
from qvcompile.trellis.hmms.foreign_hmms import as_hmm, hmmlearn_log_likelihoods
from qvcompile.trellis.hmms.hmm import HMM
from qvcompile.trellis.hmms.hmm_lattice import hmm_sections
from qvcompile.trellis.hmms.labels import Labelled
from qvcompile.trellis.lattice import Lattice, check_branches
from qvcompile.trellis.names import Names
from qvcompile.trellis.problem import LARGEST_COST, Problem, check_steps
from qvcompile.trellis.recent import recent_property


class HMMProblem(Problem):
    """The search for the most probable state sequence.

    With emissions on states a path has one state per observation. With emissions on
    transitions it has one more, the state that it starts in.

    Args:
        hmm: An HMM, or anything that `as_hmm` takes.
        observations: The symbols seen, as names or as indices from 0. For Gaussian emissions,
            a number or a row of features for each step. For an hmmlearn model
            with continuous or count emissions, the array that its `decode` takes. "?", None, NaN
            or a masked value is a missing observation, which every state emits with weight 1.
        likelihoods: In place of `observations`, for continuous emissions: one row per step, with
            the density of that step's observation in each state. A row of NaN is missing.
        log_likelihoods: The same, as natural logarithms.

    Attributes:
        observations: The symbols' indices, with None for a missing one. Empty where
            likelihoods were given.
        log_likelihoods: N × |Q|, or None where symbols were given.

    Example:
        >>> hmm = qvcompile.HMM([1, 0], [[0.8, 0.2], [0.3, 0.7]], [[0.9, 0.1], [0.1, 0.9]])
        >>> qvcompile.viterbi(qvcompile.HMMProblem(hmm, [0, 1, 1])).states
        (0, 1, 1)
    """

    kind = "hmm"
    may_have_twins = False

    def __init__(
        self,
        hmm: HMM | Any,
        observations: Sequence[str | int | None] | ArrayLike | None = None,
        *,
        likelihoods: ArrayLike | None = None,
        log_likelihoods: ArrayLike | None = None,
    ) -> None:
        if sum(given is not None for given in (observations, likelihoods, log_likelihoods)) != 1:
            raise QVCompileError(
                "Give exactly one of observations, likelihoods and log_likelihoods."
            )
        self.hmm = as_hmm(hmm)
        if observations is not None and self.hmm.emission is None:
            if self.hmm.gaussians is None:
                log_likelihoods = hmmlearn_log_likelihoods(hmm, observations)
            else:
                log_likelihoods = self.hmm.gaussians.log_likelihoods(observations)
        self.observations: tuple[int | None, ...] = ()
        self.log_likelihoods: Floats | None = None
        if self.hmm.emission is not None and observations is not None:
            self.observations = _symbol_indices(observations, self.hmm.symbols)
            seen = [-1 if symbol is None else symbol for symbol in self.observations]
            used, rows = np.unique(seen, return_inverse=True)
            with np.errstate(divide="ignore"):
                emitting = np.where(used[:, None] < 0, 0.0, -np.log(self.hmm.emission.T[used]))
        else:
            self.log_likelihoods = _checked_logs(self.hmm, likelihoods, log_likelihoods)
            emitting, rows = -self.log_likelihoods, np.arange(len(self.log_likelihoods))
        self._steps = len(rows)
        self._unpruned = hmm_sections(self.hmm, emitting, rows.tolist(), self._step_name)

    def __repr__(self) -> str:
        return f"<HMMProblem with {self.steps} steps of {self.hmm!r}>"

    @property
    def observed(self) -> list[str | None]:
        """The observations by name, with None for a missing one."""
        return [None if seen is None else self.hmm.symbols[seen] for seen in self.observations]

    @property
    def own_log_likelihoods(self) -> Floats | None:
        """`log_likelihoods` as they were given, before a recast model repeated their columns."""
        _, columns = np.unique(self.hmm.original_state, return_index=True)
        return None if self.log_likelihoods is None else self.log_likelihoods[:, columns]

    def at_steps(self, order: Iterable[int]) -> "HMMProblem":
        """Picks, reorders or repeats the observations.

        Args:
            order: For each new step, the step of this problem whose observation it takes.

        Returns:
            A problem of the same model.
        """
        hmm, order = self.hmm, list(order)
        if (by_step := hmm.step_probability) is not None:
            # Each observation keeps the transition matrix that led to it. The first observation has
            # none, so it gets the mean matrix.
            hmm, skipped = copy.copy(hmm), int(not hmm.emits_on_transitions)
            hmm.step_probability = np.vstack([*[hmm.probability] * skipped, by_step])[
                order[skipped:]
            ]
        if (logs := self.own_log_likelihoods) is not None:
            return HMMProblem(hmm, log_likelihoods=logs[order])
        observed = self.observed
        return HMMProblem(hmm, [observed[step] for step in order])

    @property
    def steps(self) -> int:
        return self._steps

    @property
    def num_states(self) -> int:
        return len(self.hmm.states)

    @property
    def fanout(self) -> int:
        return int(np.bincount(self.hmm.source).max())

    @property
    def num_sections(self) -> int:
        return self.steps + self.hmm.emits_on_transitions

    @property
    def term_spread(self) -> float:
        def spread(weights: Floats | None) -> float:
            return 0.0 if weights is None else float(np.ptp(np.log(weights[weights > 0])))

        hmm, logs = self.hmm, self.log_likelihoods
        emitted = spread(hmm.emission) if logs is None else np.ma.masked_invalid(logs).ptp(1).max()
        moving = hmm.probability if hmm.step_probability is None else hmm.step_probability
        return max(spread(hmm.start), spread(moving)) + spread(hmm.end) + float(emitted)

    def resized(self, steps: int) -> "HMMProblem":
        return self.at_steps(np.arange(steps) % self.steps)

    def redrawn(self, crossover: float | None, rng: np.random.Generator) -> Problem:
        # Missing observations describe the channel, so they stay where they are.
        hmm, logs = self.hmm, self.own_log_likelihoods
        if hmm.step_probability is not None and logs is None:
            return super().redrawn(crossover, rng)
        if logs is None:
            pairs = zip(self.observations, _emitted(hmm, self.steps, rng), strict=True)
            return HMMProblem(hmm, [None if own is None else hmm.symbols[s] for own, s in pairs])
        # The model has no emission table to draw from, so shuffle the given likelihoods among the
        # steps and the states.
        dealt, seen = logs.copy(), logs.any(axis=1)
        dealt[seen] = rng.permuted(rng.permutation(dealt[seen]), axis=1)
        return HMMProblem(hmm, log_likelihoods=dealt)

    def state_name(self, state: int) -> str:
        return self.hmm.states[state]

    def received_at(self, step: int) -> str:
        return (self.observed[step] or "?") if self.observations else ""

    def to_dict(self) -> dict[str, Any]:
        if self.log_likelihoods is None:
            return {"observations": self.observed, "hmm": _model_table(self.hmm)}
        rows = self.log_likelihoods.tolist()
        logs = [[value if math.isfinite(value) else "-inf" for value in row] for row in rows]
        return {"log_likelihoods": logs, "hmm": _model_table(self.hmm)}

    @recent_property
    def lattice(self) -> Lattice:
        check_branches(sum(len(section.source) for section in self._unpruned))
        return Lattice.pruned(self._unpruned)

    def _step_name(self, step: int) -> str:
        symbol = self.observations[step] if self.observations else None
        seen = "" if symbol is None else f"{self.hmm.symbols[symbol]!r}, "
        return f"step {step} ({seen}counting from 0)"


def _model_table(hmm: HMM) -> dict[str, Any]:
    """Returns the `[hmm]` table of a problem file."""
    table = {"states": list(hmm.states), "start": hmm.start.tolist()}
    if hmm.end is not None:
        table["end"] = hmm.end.tolist()
    columns = [
        [hmm.states[state] for state in hmm.source],
        [hmm.states[state] for state in hmm.target],
        hmm.probability.tolist(),
    ]
    if hmm.emission is not None:
        table["symbols"] = list(hmm.symbols)
        if hmm.emits_on_transitions:
            columns.append(hmm.emission.tolist())
        else:
            table["emission"] = hmm.emission.tolist()
    if hmm.step_probability is None:
        return {**table, "edges": list(map(list, zip(*columns, strict=True)))}
    size = len(hmm.states)
    matrices = np.zeros((len(hmm.step_probability), size, size))
    matrices[:, hmm.source, hmm.target] = hmm.step_probability
    if hmm.emission is not None and hmm.emits_on_transitions:
        emission = np.zeros((size, size, len(hmm.symbols)))
        emission[hmm.source, hmm.target] = hmm.emission
        table["emission"] = emission.tolist()
    return {**table, "transition": matrices.tolist()}


def _emitted(hmm: HMM, steps: int, rng: np.random.Generator) -> list[int]:
    """Draws `steps` symbols from the model, on the condition that the chain can end there."""

    def pick(weights: np.ndarray) -> int:
        return int(rng.choice(len(weights), p=weights / weights.sum()))

    assert hmm.emission is not None
    # The weight of finishing from each state, with 0, 1, ... transitions to go.
    ahead = [np.ones(len(hmm.states)) if hmm.end is None else hmm.end]
    for _ in range(steps - (not hmm.emits_on_transitions)):
        onward = np.bincount(hmm.source, hmm.probability * ahead[-1][hmm.target], len(hmm.states))
        ahead.append(onward / onward.max())
    state = pick(hmm.start * ahead.pop())
    symbols = [] if hmm.emits_on_transitions else [pick(hmm.emission[state])]
    while ahead:
        edge = pick(hmm.probability * (hmm.source == state) * ahead.pop()[hmm.target])
        state = int(hmm.target[edge])
        symbols.append(pick(hmm.emission[edge if hmm.emits_on_transitions else state]))
    return symbols


def _split_symbols(text: str, symbols: Sequence[str]) -> list[str]:
    """Splits "a, b", "a b" or, where each symbol is one character, "ab"."""
    known, found = set(symbols), []
    letters = all(len(symbol) == 1 for symbol in symbols)
    if letters and known & {",", " "} and known | {"?"} >= set(text):
        return list(text)  # Each character is a symbol, so none of them separates the others.
    if "," in known and "," in text:
        if "," in (words := text.split()) or letters:
            return [
                part for word in words for part in (letters and letter_run(word, known)) or [word]
            ]
        warn("Commas were read as separators. Where ',' is the symbol, put blanks around it.")
    parts = [text] if text in known else re.split(r"\s*,\s*|\n\s*", text.strip().removesuffix(","))
    for part in map(str.strip, parts if text.strip() else []):
        for word in [part] if part in known or not part else part.split():
            found += (letters and letter_run(word, known)) or [word]
    return found


def letter_run(word: str, letters: Set[str]) -> list[str]:
    """Splits a run of one-letter symbols such as "GC?A". "NA" is no run, unless N is a symbol."""
    is_run = letters >= set(word) or (not letters.isdisjoint(word) and not is_missing(word))
    return list(word) if is_run or set(word) == {"?"} else []


def _symbol_indices(observations: Any, symbols: Sequence[str]) -> tuple[int | None, ...]:
    if is_list(observations):
        check_steps(len(observations))
    if isinstance(observations, str):
        observations = _split_symbols(observations, symbols)
    observations = unmasked(observations)
    if hasattr(observations, "__array__"):  # Iterating a pandas frame would give its headings.
        observations = np.asarray(observations).tolist()
    if isinstance(observations, Mapping | Set) or not isinstance(observations, Iterable):
        raise QVCompileError(f"observations must be a list, not {reprlib.repr(observations)}.")
    items = list(observations)
    if len(items) == 1 and is_list(items[0]):
        items = list(items[0])
    # hmmlearn keeps a sequence as a column.
    items = [item[0] if is_list(item) and len(item) == 1 else item for item in items]
    if any(map(is_list, items)):
        raise QVCompileError("observations holds several sequences. Make a problem of each.")
    if not items:
        raise QVCompileError("observations is empty.")
    check_steps(len(items))
    known = set(symbols)
    steps = [
        step
        for step, item in enumerate(items)
        if (isinstance(item, str) and item in known) or not is_missing(item)
    ]
    indices = Names("symbol", tuple(symbols)).indices(
        [items[step] for step in steps], lambda place: f"observations, at step {steps[place]}"
    )
    return tuple(map(dict(zip(steps, indices.tolist(), strict=True)).get, range(len(items))))


def _checked_logs(hmm: HMM, likelihoods: Any, log_likelihoods: Any) -> Floats:
    if hmm.emits_on_transitions:
        raise QVCompileError("Likelihoods belong to states, but this model emits on transitions.")
    is_log = likelihoods is None
    name, table = ("log_likelihoods", log_likelihoods) if is_log else ("likelihoods", likelihoods)
    table = Labelled.of(table).arranged(name, None, hmm.original_names)
    logs = values = real_array(name, table, gaps=True)
    if values.ndim == 2:
        values[np.isnan(values).all(axis=1)] = 0.0 if is_log else 1.0
    refuse_where(name, values, np.isnan(values), "a missing observation leaves its whole row empty")
    if is_log:
        usable = (np.abs(logs) < LARGEST_COST) | (logs == -np.inf)
        refuse_where(name, logs, ~usable, "use finite logarithms, or -inf for a likelihood of 0")
    else:
        advice = "use finite values from 0 up, or give log_likelihoods"
        refuse_where(name, values, ~(np.isfinite(values) & (values >= 0)), advice)
        with np.errstate(divide="ignore"):
            logs = np.log(values)
    columns = len(hmm.original_names)
    if logs.ndim != 2 or not len(logs) or logs.shape[1] != columns:
        raise QVCompileError(
            f"{name} is {shape_text(logs.shape)}, but needs a row for each step and a column for "
            f"each of the {columns} states."
        )
    check_steps(len(logs))
    check_branches(len(logs) * len(hmm.states))
    logs = logs[:, hmm.original_state]
    logs.flags.writeable = False
    return logs
