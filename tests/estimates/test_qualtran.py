"""Qualtran's own checks and tools work on every bloq."""

import collections

import numpy as np
import pytest
import sympy
import trellises
from qualtran import Adjoint, BloqExample, CtrlSpec, Side, testing
from qualtran.bloqs.data_loading.qroam_clean import QROAMCleanAdjointWrapper
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value
from qualtran.resource_counting.generalizers import ignore_split_join
from qualtran.serialization.bloq import bloqs_from_proto, bloqs_to_proto

import qvcompile
from qvcompile.estimates import generalize, problem_bloqs
from qvcompile.estimates.bloqs.core.base import WiredBloq
from qvcompile.estimates.bloqs.parts.addresses import Addresses
from qvcompile.estimates.bloqs.parts.gates import Leaf
from qvcompile.estimates.bloqs.parts.parities import ParityPhases
from qvcompile.estimates.bloqs.parts.tables import QROAM, AddLookup, Lookup, TablePhases
from qvcompile.estimates.costs.logical.counts import Gates, toffolis

CODE = qvcompile.ConvolutionalCode(3, [6, 7])
HARD = qvcompile.CodeProblem(CODE, "110100")
SOFT = qvcompile.CodeProblem(CODE, llr=[0.9, -2.1, 1.2, 3.3])
HMM = trellises.sparse_hmm_case(4, 2, 2).problem
RUNS = [
    (HARD, {"phasing": "synthesis"}),
    (HARD, {"phasing": "hamming-weight"}),
    (HARD, {"strategy": "guided-search", "phasing": "synthesis"}),
    (HARD, {"strategy": "guided", "synthesis": "gridsynth"}),
    (HMM, {"strategy": "guided", "synthesis": "gridsynth"}),
    (SOFT, {"strategy": "minimum", "precision": 4.0}),
    (HMM, {"phasing": "synthesis", "encoding": "state"}),
    (HMM, {"phasing": "phase-gradient", "strategy": "preloaded", "omega": 1.0}),
    (HMM, {"lowering": "paper"}),
]


@pytest.fixture(scope="module")
def examples():
    """The narrowest bloq of each class that some run decomposes into, and its adjoint."""
    found = collections.defaultdict(list)
    queue = [problem_bloqs(problem, **options).run(1) for problem, options in RUNS]
    for bloq in queue:
        if isinstance(bloq, Adjoint):
            queue.append(bloq.subbloq)
        elif isinstance(bloq, WiredBloq) and bloq not in found[type(bloq)]:
            found[type(bloq)].append(bloq)
            queue += [instance.bloq for instance in bloq.decompose_bloq().bloq_instances]
    chosen = [
        min(alike, key=lambda bloq: (bloq.signature.n_qubits() < 2, bloq.signature.n_qubits()))
        for alike in found.values()
    ]
    return [*chosen, *(bloq.adjoint() for bloq in chosen)]


def example(bloq):
    return BloqExample(lambda: bloq, str(bloq), type(bloq), generalize)


def test_the_examples_hold_every_class(examples):
    classes = {
        kind.__name__ for base in (WiredBloq, Leaf, ParityPhases) for kind in base.__subclasses__()
    }
    assert classes - {type(bloq).__name__ for bloq in examples} == {"Leaf"}


def test_decompositions_are_valid_and_match_the_call_graphs(examples):
    for bloq in examples:
        testing.assert_valid_bloq_decomposition(bloq)
        assert testing.check_bloq_example_qtyping(example(bloq))[0].name != "FAIL"
        # The generalizer would take away the data from which a leaf's gates are known.
        generalizer = ignore_split_join if isinstance(bloq, Leaf) else generalize
        testing.assert_equivalent_bloq_counts(bloq, generalizer)


@pytest.mark.filterwarnings("ignore:Field qualtran.BloqArg")
def test_every_bloq_survives_a_proto(examples):
    long = problem_bloqs(qvcompile.CodeProblem(CODE, "10" * 70)).run(sympy.Symbol("r"))
    for bloq in examples:
        testing.assert_bloq_example_serializes(example(bloq))
    assert bloqs_from_proto(bloqs_to_proto(long, max_depth=0))[0] == long


def test_a_control_switches_each_bloq(examples):
    narrow = [bloq for bloq in examples if get_cost_value(bloq, QubitCount()) <= 4]
    narrow = [bloq for bloq in narrow if all(r.side == Side.THRU for r in bloq.signature)]
    assert len(narrow) > 10
    for bloq in narrow:
        unitary, controlled = bloq.tensor_contract(), bloq.controlled()
        expected = np.kron(np.diag([1, 0]), np.eye(len(unitary))) + np.kron(
            np.diag([0, 1]), unitary
        )
        np.testing.assert_allclose(controlled.tensor_contract(), expected, atol=1e-9)


def test_a_long_run_can_be_controlled_and_counted():
    run = problem_bloqs(HARD, strategy="minimum").run(10**9)
    counts = [
        toffolis(get_cost_value(bloq, QECGatesCost()))
        for bloq in (run, run.controlled(), run.controlled(CtrlSpec(cvs=[1, 0])))
    ]
    assert counts[0] <= counts[1] < counts[2] < 2 * counts[0]


def test_the_generalizer_shrinks_a_call_graph_and_keeps_its_counts():
    run = problem_bloqs(trellises.sparse_hmm_case(4, 2, 8).problem, phasing="synthesis").run(5)
    plain, general = run.call_graph()[0], run.call_graph(generalize)[0]
    tables = [sum(isinstance(bloq, TablePhases) for bloq in graph) for graph in (plain, general)]
    assert tables[0] > tables[1] == 2 and len(set(map(str, general))) == len(general)
    assert get_cost_value(run, QECGatesCost(), generalizer=generalize) == get_cost_value(
        run, QECGatesCost()
    )


def test_a_qroam_reads_its_table_for_the_toffolis_that_chose_it():
    rng = np.random.default_rng(0)
    listed = sorted(rng.choice(64, 60, replace=False).tolist())
    lookup = Lookup(Addresses.of(6, listed, False, True), 3, rng.integers(8, size=60).tolist())
    qroam = QROAM.if_cheaper(lookup.addresses, 3, walks=1)
    assert toffolis(get_cost_value(lookup, Gates())) == qroam._toffolis < 58
    for bloq in (lookup, AddLookup(lookup)):
        testing.assert_equivalent_bloq_counts(bloq, generalize)
        # Qualtran cannot simulate the erasure, so the circuit is followed up to it.
        circuit = bloq.decompose_bloq()
        for address, word in list(zip(listed, lookup.words, strict=True))[::7]:
            assert before_erasure(circuit, address, 5) == (
                5 ^ word if bloq is lookup else (5 + word) % 8
            )


def before_erasure(circuit, address, start):
    """Returns the last register's value, with Qualtran's classical simulation of each part."""
    with pytest.MonkeyPatch.context() as patch:
        keep = lambda self, selection, **held: {"selection": selection}  # noqa: E731
        patch.setattr(QROAMCleanAdjointWrapper, "on_classical_vals", keep, raising=False)
        names = [register.name for register in circuit.signature]
        return circuit.call_classically(**dict(zip(names, (address, start), strict=True)))[1]
