"""The optimised lowering, a pass at a time, against the independent model."""

import cases
import networkx as nx
import numpy as np
import pytest
import reference
import sympy
import trellises

import qvcompile
from qvcompile.errors import DoesNotFitError
from qvcompile.ir import operations as ops
from qvcompile.ir.frontend import path_space
from qvcompile.ir.meaning import path_probabilities
from qvcompile.ir.schedule import Schedule
from qvcompile.passes import Compilation, run_passes
from qvcompile.passes.inline_lookups import inline_lookups
from qvcompile.passes.lower_reflection import lower_reflection
from qvcompile.passes.lower_tables import lower_tables
from qvcompile.passes.share_preparation import share_preparation
from qvcompile.strategies.parts.preparations import Heralded
from qvcompile.targets.resolve import resolve_target

PASSES = [inline_lookups, lower_tables, share_preparation, lower_reflection]


def start(problem, encoding="branch", device=None, omegas=(0.7,), weights=None):
    program = path_space(problem, encoding, weights=weights).amplified(Schedule(2, omegas))
    return Compilation(program, resolve_target(device, None))


def assert_means(compilation, case, omegas=(0.7, 0.7)):
    found = trellises.keyed(path_probabilities(compilation.program, case.problem))
    cases.assert_same_distribution(found, reference.distribution(case.costs, omegas))


def labelled(compilation, label):
    pieces = (step for step in compilation.program.walk() if isinstance(step, ops.Gates))
    return [piece for piece in pieces if piece.label == label]


def gates_in(pieces):
    return sum(len(gate.qubits) == 2 for piece in pieces for gate in piece.operations)


@pytest.mark.parametrize("skipped", [None, inline_lookups, share_preparation])
@pytest.mark.parametrize("seed", range(6))
def test_each_pass_keeps_the_distribution(seed, skipped):
    case = trellises.random_hmm_case(seed, most_states=5, most_steps=5)
    compilation = start(case.problem, omegas=(0.4, 1.3))
    for step in PASSES:
        if step is not skipped:
            compilation = run_passes(compilation, [step])
            assert_means(compilation, case, (0.4, 1.3))


@pytest.mark.parametrize("encoding", ["branch", "state"])
@pytest.mark.parametrize("seed", range(4))
def test_heralded_amplitudes(seed, encoding):
    problem = trellises.random_hmm_case(seed, most_steps=4).problem
    before = start(problem, encoding, weights=Heralded(1.0).weights(problem))
    programs = before.program, run_passes(before, PASSES).program
    cases.assert_same_distribution(*(path_probabilities(p, problem) for p in programs))


def test_a_large_lookup_is_qualtrans():
    case = trellises.sparse_hmm_case(64, 4, 3)
    before = start(case.problem)
    after = run_passes(before, PASSES[1:])
    (lookup,) = labelled(after, "lookup")
    assert gates_in([lookup]) < 0.9 * 64 * 4 * 6
    assert (
        max(qubit.x for gate in lookup.operations for qubit in gate.qubits) >= before.program.width
    )
    assert_means(after, case)
    # Without room for its ancillas, each bit gets rotations instead.
    tight = start(case.problem, device=nx.complete_graph(before.program.width))
    assert len(labelled(run_passes(tight, PASSES[1:]), "lookup")) == 6


def test_costs_of_a_state_are_shared_with_the_step_before():
    problem = trellises.sparse_hmm_case(2, 2, 10).problem
    assert gates_in(labelled(run_passes(start(problem, "state"), PASSES), "phases")) == 2 * 9
    problem = trellises.sparse_hmm_case(16, 2, 5).problem
    branches = sum(len(section.source) for section in problem.lattice.sections)
    assert gates_in(labelled(lower_tables(start(problem)), "phases")) < 0.8 * branches


def test_the_last_preparation_needs_no_lookup_where_fanout_is_even():
    program = run_passes(start(trellises.sparse_hmm_case(8, 3, 6).problem), PASSES).program
    loop, *last, _ = program.body
    assert "lookup" in {piece.label for piece in loop.body}
    assert {piece.label for piece in last} == {"prepare"}


def test_an_even_fanout_gives_equal_rows():
    """The passes price a preparation as free of its controls only where its rows are equal."""
    space = path_space(trellises.sparse_hmm_case(8, 3, 4).problem)
    for step in space.preparation:
        assert isinstance(step, ops.Lookup) or len({row for _, row in step.rows}) == 1


def test_the_reflection_spans_only_the_branches():
    problem = trellises.sparse_hmm_case(16, 2, 6).problem
    (reflection,) = (s for s in start(problem).program.walk() if isinstance(s, ops.Reflect))
    assert len(ops.indices_of(reflection.registers)) == 4 + 5


def test_only_reachable_states_take_qubits():
    edges = [(state, (state + step) % 64, 0.5) for state in range(64) for step in (1, 2)]
    model = qvcompile.HMM.from_edges(np.eye(64)[40], edges, np.ones((64, 1)))
    space = path_space(qvcompile.HMMProblem(model, [0] * 5), "state")
    assert [register.size for register in space.registers] == [1, 2, 2, 3]


def test_a_ring_of_states_gets_narrow_lookups():
    """Bit j of s + b depends on j + 2 address bits, wrap or no wrap, and not on all seven."""
    edges = [(state, (state + step) % 64, 0.5) for state in range(64) for step in (0, 1)]
    model = qvcompile.HMM.from_edges(np.ones(64) / 64, edges, np.ones((64, 1)))
    lowered = run_passes(start(qvcompile.HMMProblem(model, [0] * 3)), PASSES[1:])
    assert gates_in(labelled(lowered, "lookup")) < 2 * 128


def test_lookups_give_way_to_fit_a_device():
    case = trellises.sparse_hmm_case(8, 2, 8)
    roomy = inline_lookups(start(case.problem)).program.width
    tight = inline_lookups(start(case.problem, device=nx.path_graph(10)))
    assert roomy > tight.program.width == 10
    assert_means(tight, case)
    with pytest.raises(DoesNotFitError, match=r"needs 10 qubits.* has 9"):
        inline_lookups(start(case.problem, device=nx.path_graph(9)))


def test_a_long_frame_keeps_its_phases_accurate():
    """Values at don't-cares pass from step to step, and must not grow on the way."""
    rng, model = np.random.default_rng(0), trellises.sparse_hmm_case(7, 2, 1).problem.hmm
    problem = qvcompile.HMMProblem(model, rng.integers(3, size=80))
    before = start(problem, "state")
    gates = [g for piece in labelled(lower_tables(before), "phases") for g in piece.operations]
    keys, costs, node = [0] * 5, np.zeros(5), np.zeros(5, int)
    for section, register in zip(problem.lattice.sections, before.program.registers, strict=True):
        taken = [rng.choice(np.flatnonzero(section.source == source)) for source in node]
        node, costs = section.target[taken], costs + section.cost[taken]
        keys = [key | int(value) << register.start for key, value in zip(keys, node, strict=True)]
    paths = trellises.superposition(keys, before.program.width)
    expected = type(paths)(paths.keys, paths.amplitudes * np.exp(0.7j * costs))
    trellises.assert_same_state(trellises.run_gates(gates, paths), expected)


def test_a_symbolic_omega_is_refused():
    problem = trellises.sparse_hmm_case(2, 2, 2).problem
    with pytest.raises(qvcompile.QVCompileError, match="needs a number for omega"):
        lower_tables(start(problem, omegas=(sympy.Symbol("omega"),)))
