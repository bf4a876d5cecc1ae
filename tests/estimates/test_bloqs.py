"""A bloq's decomposition does what the IR means, with every ancilla back at 0."""

import bloq_circuits
import cases
import cirq
import numpy as np
import pytest
from qualtran import DecomposeTypeError, QAny
from qualtran.testing import assert_valid_bloq_decomposition

import qvcompile
from qvcompile.errors import LimitError
from qvcompile.estimates import problem_bloqs, program_bloq
from qvcompile.estimates.bloqs.core.style import Style
from qvcompile.estimates.bloqs.from_ir import Converter
from qvcompile.estimates.bloqs.parts.parities import Parities, ParityPhases
from qvcompile.estimates.costs.logical.counts import Counter, qubits_of
from qvcompile.ir import meaning
from qvcompile.ir.sparse_state import SparseState
from qvcompile.strategies.catalogue import plan_for
from qvcompile.strategies.parts.run_frontend import run_program

RUNS = [
    ("adaptive", {"omega": 0.7, "iterations": 2}),
    ("adaptive", {"omega": 0.4, "iterations": 1, "reflection_angle": 2.0}),
    ("minimum", {"iterations": 1, "precision": 2.0}),
    ("sampling", {}),
    ("preloaded", {"iterations": 1, "precision": 2.0}),
    ("guided", {}),
    ("guided-search", {"iterations": 1, "precision": 2.0, "sharpness": 0.8}),
]


def random_hmm(seed):
    """Three states with uneven fanout."""
    rng = np.random.default_rng(seed)
    transition = rng.random((3, 3)) * (rng.random((3, 3)) < 0.6) + np.roll(np.eye(3), 1, 1) / 4
    emission = rng.dirichlet([2, 2], 3)
    hmm = qvcompile.HMM([0.3, 0, 0.7], transition / transition.sum(1, keepdims=True), emission)
    return qvcompile.HMMProblem(hmm, rng.integers(0, 2, 3))


def program_of(problem, run, encoding, lowering="optimized"):
    strategy, options = run
    return run_program(problem, plan_for(problem, strategy, **options).run, encoding, lowering)


def assert_means(bloq, program):
    """Equal with the global phase, which matters once the bloq is controlled."""
    overlap = meaning.final_state(program).overlap(bloq_circuits.final_state(bloq))
    assert overlap == pytest.approx(1, abs=1e-7)


@pytest.mark.filterwarnings("ignore::qvcompile.errors.QVCompileWarning")
@pytest.mark.parametrize("seed", range(20))
def test_a_random_codes_oracles(seed):
    program = program_of(
        cases.random_code_case(seed, 4).problem, [*RUNS[:3], *RUNS[5:]][seed % 5], "branch"
    )
    bloq = program_bloq(program, hamming_weight=seed % 2 == 0)
    assert_means(bloq, program)
    found, expected = bloq_circuits.counts(bloq), vars(Counter()(bloq))
    assert found.pop("qubits") == qubits_of(bloq)
    for depth in ("toffoli_depth", "rotation_depth"):
        assert found.pop(depth) <= expected.pop(depth)
    assert found == expected


@pytest.mark.parametrize("seed", range(len(RUNS)))
@pytest.mark.parametrize("encoding", ["branch", "state"])
def test_a_random_hmm_under_every_strategy(seed, encoding):
    program = program_of(random_hmm(seed), RUNS[seed], encoding)
    assert_means(program_bloq(program), program)


@pytest.mark.parametrize("run", [RUNS[1], RUNS[3]])
def test_the_papers_construction(run):
    code = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [6, 7]), "1101")
    for problem in (code, random_hmm(7)):
        program = program_of(problem, run, "state", "paper")
        assert_means(
            Converter(program.width, Style(paper=True)).stage("Run", program.body), program
        )


def test_a_phase_gradient_is_left_as_it_was_and_rounds_finely():
    program, bits = program_of(random_hmm(1), RUNS[1], "branch"), 9
    state = bloq_circuits.final_state(program_bloq(program, gradient_bits=bits))
    gradient, rest = np.divmod(state.keys, 1 << program.width)
    onto_gradient = np.exp(2j * np.pi * gradient / 2**bits) / 2 ** (bits / 2)
    projected = SparseState.summed(rest, state.amplitudes * onto_gradient)
    assert np.linalg.norm(projected.amplitudes) == pytest.approx(1)
    assert abs(meaning.final_state(program).overlap(projected)) > 0.999


@pytest.fixture
def paper_example():
    return qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [5, 7]), "00000000")


def test_qualtran_and_cirq_alone_reproduce_the_papers_example(paper_example):
    run = problem_bloqs(paper_example, phasing="synthesis", omega=0.68).run(3)
    assert_valid_bloq_decomposition(run)
    assert run.signature[0].dtype == QAny(4)
    assert abs(run.tensor_contract()[0, 0]) ** 2 == pytest.approx(0.6736, abs=1e-4)
    circuit = cirq.Circuit(cirq.decompose(run.as_composite_bloq().to_cirq_circuit()))
    assert all(len(operation.qubits) <= 2 for operation in circuit.all_operations())


def test_what_cannot_be_decomposed_says_so(paper_example):
    with pytest.raises(DecomposeTypeError, match="no data"):
        ParityPhases(Parities(4, 8)).decompose_bloq()
    with pytest.raises(LimitError, match="call graph"):
        problem_bloqs(paper_example).run(10**30).decompose_bloq()
    lowered = qvcompile.compile(paper_example).lowered.program
    with pytest.raises(qvcompile.QVCompileError, match="before it is lowered"):
        program_bloq(lowered)
