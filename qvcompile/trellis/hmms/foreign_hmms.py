"""Converts other libraries' Markov models, without importing those libraries."""

import contextlib
import copy
import reprlib
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import Floats, real_array, refuse_where, shape_text
from qvcompile.trellis.hmms.hmm import HMM


def comes_from(value: object, package: str) -> bool:
    """Whether the class of `value`, or one that it derives from, is defined in `package`."""
    return any(kind.__module__.split(".")[0] == package for kind in type(value).__mro__)


def as_hmm(model: Any) -> HMM:
    """Returns the HMM for another library's model.

    Args:
        model: An hmmlearn model, or a directed networkx graph. A graph's edges carry `probability`
            (or `weight`). Its nodes carry `start` and perhaps `end`, which are 0 where they are
            missing. Either all nodes or all edges carry `emission`: a list, a dict by symbol, or
            the one symbol emitted. The graph itself may carry `symbols`.

    Returns:
        The same model as an `HMM`.

    Example:
        >>> import networkx
        >>> graph = networkx.DiGraph([("on", "on", {"weight": 1.0})])
        >>> graph.add_node("on", start=1.0, emission="hum")
        >>> qvcompile.as_hmm(graph).symbols
        ('hum',)
    """
    if isinstance(model, HMM):
        return model
    if comes_from(model, "hmmlearn"):
        return _from_hmmlearn(model)
    if comes_from(model, "networkx"):
        return _from_graph(model)
    raise QVCompileError(
        f"Expected an HMM, an hmmlearn model or a networkx graph, not {reprlib.repr(model)}."
    )


def hmmlearn_log_likelihoods(model: Any, samples: Any) -> Floats:
    """Scores each sample in each state, by the model's own emission densities."""
    if not comes_from(model, "hmmlearn"):
        raise QVCompileError(
            "The model has no emission table, so it cannot score observations. Give emission, or "
            "give likelihoods in their place."
        )
    rows = real_array("observations", samples, gaps=True)
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2:
        raise QVCompileError(f"observations is {shape_text(rows.shape)}, not steps × features.")
    seen = np.flatnonzero(~np.isnan(rows).all(axis=1))
    partly = np.isnan(rows) & ~np.isnan(rows).all(axis=1, keepdims=True)
    refuse_where("observations", rows, partly, "a missing observation lacks all its features")
    logs = np.zeros((len(rows), len(model.startprob_)))
    try:
        if seen.size:
            logs[seen] = _scores(model, rows[seen])
    except (ValueError, AttributeError) as error:
        raise QVCompileError(f"hmmlearn cannot score these observations: {error}") from None
    return logs


def _scores(model: Any, rows: Floats) -> Any:
    """Returns the log-likelihood of each sample in each state.

    hmmlearn's public `score` needs a call for each sample and state, which is slow. Its private
    `_compute_log_likelihood` needs one call, and is used if it agrees on the first sample.
    """
    if rows.shape[1] != getattr(model, "n_features", rows.shape[1]):
        raise ValueError(f"their shape {rows.shape} is not steps × features")
    model = copy.copy(model)  # Scoring stores what it infers about the model.
    starts = np.eye(len(model.startprob_))

    def scored(row: Floats) -> list[float]:
        scores = []
        for start in starts:
            model.startprob_ = start
            scores.append(model.score(row[None]))
        return scores

    first = scored(rows[0])
    with contextlib.suppress(AttributeError, TypeError, ValueError):
        logs = np.asarray(model._compute_log_likelihood(rows))
        if logs.shape == (len(rows), len(starts)) and np.allclose(logs[0], first):
            return logs
    return [scored(row) for row in rows]


def _from_hmmlearn(model: Any) -> HMM:
    if not hasattr(model, "startprob_") or not hasattr(model, "transmat_"):
        raise QVCompileError("The hmmlearn model has no startprob_ or transmat_. Fit it first.")
    # A MultinomialHMM has emissionprob_ too, but emits vectors of counts.
    emits_symbols = any("Categorical" in kind.__name__ for kind in type(model).__mro__)
    emission = getattr(model, "emissionprob_", None) if emits_symbols else None
    return HMM(model.startprob_, model.transmat_, emission)


def _from_graph(graph: Any) -> HMM:
    if not graph.is_directed():
        raise QVCompileError("An HMM's graph must be directed: use networkx.DiGraph.")
    edges = []
    for source, target, data in graph.edges(data=True):
        weight = data.get("probability", data.get("weight"))
        if weight is None:
            raise QVCompileError(f"The edge from {source!r} to {target!r} has no probability.")
        emitted = [data["emission"]] if "emission" in data else []
        edges.append((str(source), str(target), weight, *emitted))
    nodes = {str(node): data for node, data in graph.nodes(data=True)}
    start, end, emission = (
        {name: data[key] for name, data in nodes.items() if key in data} or None
        for key in ("start", "end", "emission")
    )
    if not start:
        raise QVCompileError("No node has a start probability. Set graph.nodes[state]['start'].")
    states, symbols = list(map(str, graph)), graph.graph.get("symbols")
    return HMM.from_edges(start, edges, emission, states=states, symbols=symbols, end=end)
