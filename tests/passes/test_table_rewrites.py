"""The passes that rewrite tables before they are lowered, against the independent model."""

import cases
import numpy as np
import pytest
import reference
import trellises

import qvcompile
from qvcompile.passes import default_passes
from qvcompile.passes.expand_tables import expand_tables
from qvcompile.passes.renumber_nodes import renumber_nodes
from qvcompile.simulation.gates.circuits import path_probabilities


def with_and_without(skipped, compile_, *arguments, **options):
    others = [step for step in default_passes() if step is not skipped]
    return [compile_(*arguments, passes=passes, **options) for passes in (None, others)]


def distribution(compiled):
    return trellises.keyed(path_probabilities(compiled).probabilities)


@pytest.mark.parametrize(("states", "fanout", "steps"), [(6, 3, 4), (7, 2, 7)])
def test_new_numbers_keep_the_distribution_and_save_gates(states, fanout, steps):
    case = trellises.sparse_hmm_case(states, fanout, steps)
    options = {"iterations": 2, "omega": 0.7, "encoding": "branch"}
    new, old = with_and_without(renumber_nodes, qvcompile.compile, case.problem, **options)
    expected = reference.distribution(case.costs, [0.7] * 2)
    cases.assert_same_distribution(distribution(new), expected, 3e-5)
    assert new.counts.two_qubit_gates < old.counts.two_qubit_gates


def test_a_threshold_oracle_reads_the_new_numbers():
    problem = trellises.sparse_hmm_case(7, 2, 4).problem
    options = {"iterations": 1, "precision": 2, "encoding": "branch"}
    compile_ = qvcompile.compile_strategy
    new, old = with_and_without(renumber_nodes, compile_, problem, "minimum", **options)
    assert new.rolled != old.rolled
    cases.assert_same_distribution(distribution(new), distribution(old), 3e-5)


def test_numbers_with_a_pattern_are_no_worse_off():
    edges = [(state, (state + step) % 16, 0.5) for state in range(16) for step in (0, 1)]
    emission = np.random.default_rng(0).dirichlet([4, 4], 16)
    model = qvcompile.HMM.from_edges([1 / 16] * 16, edges, emission)
    problem, options = qvcompile.HMMProblem(model, [0, 1] * 5), {"encoding": "branch"}
    new, old = with_and_without(renumber_nodes, qvcompile.compile, problem, iterations=1, **options)
    assert new.counts.two_qubit_gates <= old.counts.two_qubit_gates


@pytest.mark.parametrize(
    ("states", "fanout", "steps", "omegas"),
    [
        (4, 4, 3, [0.7]),
        (8, 2, 3, [0.3, 0.9]),
        (4, 2, 4, [0.5] * 5),
        (4, 4, 3, [0.2] * 4 + [0.6] * 3),
    ],
)
def test_even_branches_take_the_parity_path(states, fanout, steps, omegas):
    case = trellises.sparse_hmm_case(states, fanout, steps)
    new, old = with_and_without(
        expand_tables,
        qvcompile.compile,
        case.problem,
        "willow",
        iterations=len(omegas),
        omega=omegas,
    )
    expected = reference.distribution(case.costs, omegas)
    cases.assert_same_distribution(distribution(new), expected, 3e-5)
    assert new.lowered.layout is not None and new.counts.qubits == old.counts.qubits
    assert new.counts.two_qubit_gates < old.counts.two_qubit_gates
