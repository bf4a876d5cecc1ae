"""A trellis of any scores: those of a CRF, of map matching, or of a layered graph."""

import dataclasses
import itertools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis.arrays import (
    Floats,
    depth,
    is_list,
    real_array,
    refuse_where,
    shape_text,
    warn,
)
from qvcompile.trellis.lattice import Lattice
from qvcompile.trellis.listed_problem import ListedProblem
from qvcompile.trellis.names import Names
from qvcompile.trellis.problem import LARGEST_COST, Problem, check_steps

# A mask is a huge cost that is meant to forbid a branch. A cost is suspected to be one if it
# exceeds the least cost of its step by _LEAST_MASK, and by _MASK_RATIO times any smaller excess.
_LEAST_MASK, _MASK_RATIO = 500.0, 10.0
# At this ratio it is so surely a mask that a path which has to take it deserves a warning.
_PLAIN_MASK_RATIO = 1000.0


class TrellisProblem(ListedProblem):
    """The search for the sequence of candidates whose scores have the highest sum.

    The arguments are laid out as pytorch-crf holds them, for one sequence. A path's cost is minus
    its score. A score of -inf forbids a candidate or a move. So does a mask such as −10000,
    wherever the other scores are too small to make up for it.

    Args:
        emission: A row for each step, with the score of each of its candidates. The rows may
            differ in length.
        transition: The score of going from candidate i to candidate j, at [i][j]. Give one matrix
            for all steps, or one between each two. By default every move scores 0.
        start: A further score for each candidate of the first step.
        end: A further score for each candidate of the last step.
        states: The candidates' names: one list for all steps, or a list for each. By default
            "0", "1", ... A path's `states` are the candidates' places in their steps or, with a
            list for each step, among all different names in the order in which they first appear.

    Example:
        >>> emission, transition = [[2, 0], [0, 1]], [[0, -3], [-3, 0]]
        >>> problem = qvcompile.TrellisProblem(emission, transition, states=["a", "b"])
        >>> problem.label(qvcompile.viterbi(problem))
        'a a'
    """

    may_have_twins = False

    def __init__(
        self,
        emission: Sequence[ArrayLike] | ArrayLike,
        transition: Sequence[ArrayLike] | ArrayLike | None = None,
        *,
        start: ArrayLike | None = None,
        end: ArrayLike | None = None,
        states: Sequence[str] | Sequence[Sequence[str]] | None = None,
    ) -> None:
        rows = _emission_rows(_plain(emission))
        sizes = list(map(len, rows))
        moves, self._stored_moves = _transitions(_plain(transition), sizes)
        self._rows, self._ends = rows, dict[str, Floats]()
        costs = [
            -rows[0][None],
            *(-(move + row) for move, row in zip(moves, rows[1:], strict=True)),
        ]
        for name, given, step in (("start", start, 0), ("end", end, -1)):
            if given is not None:
                self._ends[name] = _scores(name, _plain(given), (sizes[step],))
                costs[step] = costs[step] - self._ends[name]
        self._candidates = _candidate_names(states, sizes)
        names = list(dict.fromkeys(name for own in self._candidates for name in own))
        # Adding 0.0 turns −0.0 into 0.0.
        self._costs = [matrix + 0.0 for matrix in costs]
        whole = self._lattice_of(self._costs, names)
        self._whole = ListedProblem(whole, names)
        super().__init__(self._without_masks(whole, names), names)

    @classmethod
    def from_graph(cls, graph: Any, weight: str = "weight") -> "TrellisProblem":
        """Returns the search for the cheapest path from a graph's first layer to its last.

        Args:
            graph: A networkx DiGraph or MultiDiGraph in which each edge leads from one layer of
                nodes to the next. Of parallel edges the cheapest counts.
            weight: The attribute that holds each edge's cost.

        Returns:
            A problem with a step for each layer, whose candidates are named after the nodes.
        """
        layers = _layers(graph)
        _check_size(list(map(len, layers)))
        places = {node: (t, i) for t, layer in enumerate(layers) for i, node in enumerate(layer)}
        moves = [np.full((len(a), len(b)), -np.inf) for a, b in itertools.pairwise(layers)]
        for source, target, cost in graph.edges(data=weight):
            edge = f"The {weight} of the edge from {source!r} to {target!r}"
            if cost is None or (value := real_array(edge, cost)).ndim or not value > -LARGEST_COST:
                raise QVCompileError(f"{edge} must be a cost, but is {cost!r}.")
            (step, row), (_, column) = places[source], places[target]
            moves[step][row, column] = max(moves[step][row, column], -value)
        # Where two nodes print alike, as 1 and "1" do, repr tells them apart.
        spell = str if all(len(set(map(str, layer))) == len(layer) for layer in layers) else repr
        names = [list(map(spell, layer)) for layer in layers]
        return cls([np.zeros(len(layer)) for layer in layers], moves, states=names)

    @property
    def unpruned(self) -> Problem:
        return self._whole

    def to_dict(self) -> dict[str, Any]:
        table = {"emission": self._rows, "transition": self._stored_moves, **self._ends}
        names = self._candidates[0] if len(self._candidates) == 1 else self._candidates
        return {"trellis": {key: _listed(v) for key, v in table.items()} | {"states": names}}

    def _lattice_of(self, costs: Sequence[Floats], names: Sequence[str]) -> Lattice:
        lattice = Lattice.of_costs(costs)
        if len(self._candidates) == 1:
            return lattice
        number = {name: index for index, name in enumerate(names)}
        return Lattice(
            tuple(
                dataclasses.replace(s, states=np.array([number[own[i]] for i in s.states]))
                for s, own in zip(lattice.sections, self._candidates, strict=True)
            )
        )

    def _without_masks(self, whole: Lattice, names: Sequence[str]) -> Lattice:
        """Drops the branches that are so dear that no best path takes one. Nothing is decoded.

        If such a branch were kept, every accumulator would need more bits, and the mean cost would
        lie far from the costs that matter.
        """
        floors = [float(section.cost.min()) for section in whole.sections]
        excesses = np.unique(np.concatenate([s.cost - s.cost.min() for s in whole.sections]))
        is_gap = (excesses[1:] >= _LEAST_MASK) & (excesses[1:] >= _MASK_RATIO * excesses[:-1])
        for usual, mask in zip(excesses[:-1][is_gap], excesses[1:][is_gap], strict=True):
            steps = zip(self._costs, floors, strict=True)
            unmasked = [np.where(cost - floor < mask, cost, np.inf) for cost, floor in steps]
            try:
                kept = self._lattice_of(unmasked, names)
            except QVCompileError:
                if mask >= _PLAIN_MASK_RATIO * usual > 0:
                    warn(
                        f"Every path takes a score that lies {mask:.3g} or more below the best of "
                        "its step. If such scores are masks, then no path is allowed."
                    )
                continue
            if kept.mean_cost < sum(floors) + mask or _dearest_detour(unmasked, floors) < mask:
                return kept
            warn(
                f"Some scores lie {mask:.3g} below the rest, but over so many steps a best path "
                "might take one, so they were kept. If they are masks, write -inf: it is faster."
            )
        return whole


def _dearest_detour(unmasked: Sequence[Floats], floors: Sequence[float]) -> float:
    """Returns the most that a path must pay to avoid one mask, given that some path avoids all.

    The steps are cut into stretches, each just so long that every unmasked way into it can lead to
    every unmasked way out. Within a stretch, one can thus change from any path to any other. A
    detour changes to the path without masks in the stretch before the mask, and back in the one
    after it. So it is three stretches long, however long the sequence is.
    """
    dearest, spent, joins = 0.0, 0.0, None
    for costs, floor in zip(unmasked, floors, strict=True):
        allowed = np.isfinite(costs)
        joins = allowed if joins is None else joins.astype(np.float32) @ allowed > 0
        spent += costs[allowed].max() - floor
        dearest = max(dearest, spent)
        if np.array_equal(joins, np.outer(joins.any(axis=1), joins.any(axis=0))):
            spent, joins = 0.0, None
    return 3 * dearest


def _plain(value: Any) -> Any:
    """Turns a PyTorch tensor or a pandas table into an array."""
    value = value.detach().cpu() if hasattr(value, "detach") else value
    return np.asarray(value) if hasattr(value, "__array__") and not is_list(value) else value


def _scores(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Floats:
    scores = real_array(name, value)
    if shape is not None and scores.shape != shape:
        raise QVCompileError(
            f"{name} is {shape_text(scores.shape)}, but the candidates call for "
            f"{shape_text(shape)}."
        )
    refuse_where(name, scores, ~(scores < LARGEST_COST), "use finite scores, or -inf to forbid")
    return np.where(scores > -LARGEST_COST, scores, -np.inf)


def _emission_rows(emission: Any) -> list[Floats]:
    if not is_list(emission) or not len(emission):
        raise QVCompileError("emission needs a row of scores for each step.")
    check_steps(len(emission))
    rows = [_scores(f"Row {step} of emission", _plain(row)) for step, row in enumerate(emission)]
    for step, row in enumerate(rows):
        if row.ndim != 1 or not row.size:
            batch = " Of a batch, give one sequence at a time." * (row.ndim == 2)
            raise QVCompileError(
                f"Row {step} of emission is {shape_text(row.shape)}, but needs a score for each of "
                f"that step's candidates.{batch}"
            )
    _check_size(list(map(len, rows)))
    return rows


def _check_size(sizes: Sequence[int]) -> None:
    if (pairs := int(np.dot(sizes[:-1], sizes[1:]))) > limits.MAX_SCORED_BRANCHES:
        raise LimitError(
            f"The trellis has {pairs:,} pairs of candidates in neighbouring steps; the limit is "
            f"{limits.MAX_SCORED_BRANCHES:,}. Use fewer steps or candidates."
        )


def _transitions(given: Any, sizes: Sequence[int]) -> tuple[list[Floats], Any]:
    """Returns the matrix between each two steps, and what a file need hold of them."""
    shapes = list(itertools.pairwise(sizes))
    if given is None:
        return list(map(np.zeros, shapes)), None
    if depth(given) < 3 and not (is_list(given) and not len(given)):
        if len(set(shapes)) > 1:
            raise QVCompileError(
                "The steps differ in their numbers of candidates, so transition needs a matrix "
                "between each two steps."
            )
        matrix = _scores("transition", given, (sizes[0], sizes[-1]))
        return [matrix] * len(shapes), matrix
    if len(given) != len(shapes):
        raise QVCompileError(
            f"transition has {len(given)} matrices, but {len(sizes)} steps need {len(shapes)}: one "
            "between each two."
        )
    moves = [
        _scores(f"Matrix {i} of transition", _plain(given[i]), s) for i, s in enumerate(shapes)
    ]
    return moves, moves


def _candidate_names(states: Any, sizes: Sequence[int]) -> list[list[str]]:
    """Returns one list of names for all steps, or a list for each."""
    if not (is_list(states) and len(states) and is_list(states[0])):
        return [list(Names.of("state", states, max(sizes)).names)]
    if len(states) != len(sizes):
        raise QVCompileError(f"states has {len(states)} lists, but there are {len(sizes)} steps.")
    return [list(Names.of("state", own, n).names) for own, n in zip(states, sizes, strict=True)]


def _layers(graph: Any) -> list[list[Hashable]]:
    """Sorts the nodes that have edges into layers, so that each edge leads to the next one."""
    if not hasattr(graph, "predecessors") or not graph.number_of_edges():
        raise QVCompileError("A trellis needs a networkx DiGraph or MultiDiGraph with edges.")
    depths, heights = dict[Hashable, int](), set[int]()
    for root in (node for node in graph if graph.degree(node) and node not in depths):
        # Each connected part is laid out from any one of its nodes.
        part, waiting = {root: 0}, [root]
        for node in waiting:
            for others, move in ((graph.successors(node), 1), (graph.predecessors(node), -1)):
                for other in others:
                    waiting += [other] * (other not in part)
                    if part.setdefault(other, part[node] + move) != part[node] + move:
                        raise QVCompileError(
                            f"The graph is not layered: the edge between {node!r} and {other!r} "
                            "skips a layer or closes a cycle."
                        )
        first = min(part.values())
        depths |= {node: depth - first for node, depth in part.items()}
        heights.add(1 + max(part.values()) - first)
    if len(heights) > 1:
        raise QVCompileError(
            f"The graph falls into parts with {min(heights)} and {max(heights)} layers, so it is "
            "unclear where paths start and end. Remove the parts that hold no whole path."
        )
    layers: list[list[Hashable]] = [[] for _ in range(max(heights))]
    for node in filter(depths.__contains__, graph):
        layers[depths[node]].append(node)
    return layers


def _listed(scores: Any) -> Any:
    """Writes arrays as lists. JSON has no infinity, so that becomes text."""
    if is_list(scores):
        return list(map(_listed, scores.tolist() if isinstance(scores, np.ndarray) else scores))
    return "-inf" if scores == -math.inf else scores
