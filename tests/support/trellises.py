"""Seeded random HMMs and table trellises, with the cost of every path by brute force."""

import itertools
import math
from dataclasses import dataclass

import cirq
import numpy as np

import qvcompile
from qvcompile.ir.sparse_state import SparseState


@dataclass
class TrellisCase:
    """`costs` is keyed by the message for a code, and by the states for an HMM."""

    problem: qvcompile.Problem
    costs: dict


def keyed(distribution):
    return {path and (path.message or path.states): value for path, value in distribution.items()}


def _rows(rng, shape, density):
    weights = rng.uniform(0.1, 1, shape) * (rng.random(shape) < density)
    weights[..., 0] += weights.sum(axis=-1) == 0
    return weights / weights.sum(axis=-1, keepdims=True)


def hmm_costs(start, transition, emission, seen):
    """Emissions are on transitions if their table has three axes."""
    costs, on_edges = {}, emission.ndim == 3
    for path in itertools.product(range(len(start)), repeat=len(seen) + on_edges):
        edges = list(itertools.pairwise(path))
        emitters = zip(edges if on_edges else path, seen, strict=True)
        chance = start[path[0]] * math.prod(transition[edge] for edge in edges)
        if chance := chance * math.prod(emission[where][symbol] for where, symbol in emitters):
            costs[path] = -math.log(chance)
    return costs


def random_hmm_case(seed, most_states=5, most_steps=3):
    """Uneven fanout, dead ends, absorbing states and both kinds of emission all occur."""
    rng = np.random.default_rng(seed)
    while True:
        size, on_edges = int(rng.integers(2, most_states + 1)), rng.random() < 0.3
        start, transition = _rows(rng, size, 0.7), _rows(rng, (size, size), rng.uniform(0.4, 1))
        if rng.random() < 0.3:
            transition[-1] = np.eye(size)[-1] * rng.integers(2)
        emission = _rows(rng, (size, size, 3) if on_edges else (size, 3), 0.85)
        seen = rng.integers(0, 3, int(rng.integers(2, most_steps + 1)) - on_edges).tolist()
        if costs := hmm_costs(start, transition, emission, seen):
            model = qvcompile.HMM(start, transition, emission)
            return TrellisCase(qvcompile.HMMProblem(model, seen), costs)


def sparse_hmm_case(states, fanout, steps, seed=0):
    """Every state can start a path, and has `fanout` successors."""
    rng = np.random.default_rng(seed)
    transition = np.zeros((states, states))
    for row in transition:
        row[rng.choice(states, fanout, replace=False)] = _rows(rng, fanout, 1)
    start, emission = _rows(rng, states, 1), _rows(rng, (states, 3), 1)
    seen = rng.integers(0, 3, steps).tolist()
    costs = {
        (state,): -math.log(start[state] * emission[state, seen[0]]) for state in range(states)
    }
    for symbol in seen[1:]:
        costs = {
            (*path, state): cost - math.log(transition[path[-1], state] * emission[state, symbol])
            for path, cost in costs.items()
            for state in np.flatnonzero(transition[path[-1]]).tolist()
        }
    return TrellisCase(
        qvcompile.HMMProblem(qvcompile.HMM(start, transition, emission), seen), costs
    )


def random_table_case(seed, most_bits=4):
    """Parallel branches and non-linear outputs, with a hard or a soft word."""
    rng = np.random.default_rng(seed)
    size, k, n = int(rng.integers(1, 5)), int(rng.integers(1, 3)), 3
    steps = int(rng.integers(1, most_bits // k + 1))
    following, outputs = rng.integers(0, size, (size, 1 << k)), rng.integers(0, 8, (size, 1 << k))
    llr = rng.normal(size=n * steps) if seed % 2 else rng.choice([-1.0, 1.0], n * steps)
    costs = {}
    for symbols in itertools.product(range(1 << k), repeat=steps):
        state, sent = 0, ""
        for symbol in symbols:
            state, sent = following[state, symbol], sent + f"{outputs[state, symbol]:03b}"
        message = tuple(int(bit) for symbol in symbols for bit in f"{symbol:0{k}b}")
        costs[message] = float(np.abs(llr)[np.array(list(map(int, sent))) != (llr < 0)].sum())
    code = qvcompile.TableCode(following, outputs, num_outputs=n)
    return TrellisCase(qvcompile.CodeProblem(code, llr=llr), costs)


def run_gates(gates, state):
    """Applies gates on LineQubits to a sparse state."""
    for gate in gates:
        state = state.apply(cirq.unitary(gate), [qubit.x for qubit in gate.qubits])
    return state


def superposition(keys, width):
    """Gives each basis state its own amplitude, so that one run follows them all."""
    keys = np.array(list(keys), SparseState.basis(width).keys.dtype)
    return SparseState(keys, np.linspace(1, 2, len(keys)).astype(complex))


def amplitudes_of(state):
    pairs = zip(state.keys.tolist(), state.amplitudes, strict=True)
    return {key: amplitude for key, amplitude in pairs if abs(amplitude) > 1e-9}


def assert_same_state(found, expected):
    """Up to a global phase."""
    found, expected = amplitudes_of(found), amplitudes_of(expected)
    assert found.keys() == expected.keys()
    largest = max(expected, key=lambda key: abs(expected[key]))
    turn = found[largest] / expected[largest]
    assert abs(abs(turn) - 1) < 1e-8
    assert max(abs(found[key] - turn * expected[key]) for key in found) < 1e-8
