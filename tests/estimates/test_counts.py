"""Formulas, bloqs of bare sizes, bloqs of the IR and decomposed circuits count alike."""

import itertools

import bloq_circuits
import pytest
import sympy
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

from qvcompile import QVCompileError
from qvcompile.estimates import formulas
from qvcompile.estimates.bloqs.stage import ThresholdOracle
from qvcompile.estimates.bloqs.style import Style
from qvcompile.estimates.logical.counts import Counter, qubits_of
from qvcompile.estimates.runs.strategy_run import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.workload import Workload

GRADIENT_BITS = 5
STYLES = {
    "synthesis": Style(),
    "hamming-weight": Style(hamming_weight=True),
    "phase-gradient": Style(gradient_bits=GRADIENT_BITS),
}
CONSTRUCTIONS = [
    ("branch", "optimized", "synthesis"),
    ("branch", "optimized", "hamming-weight"),
    ("state", "optimized", "synthesis"),
    ("state", "optimized", "phase-gradient"),
    ("state", "paper", "synthesis"),
    ("branch", "paper", "synthesis"),
]
SIZES = {"code": [(4, 4, 2), (6, 8, 2), (5, 16, 4)], "hmm": [(3, 4, 2), (4, 8, 2), (3, 8, 4)]}


def bloqs(family, sizes, strategy, encoding, lowering, phasing, with_data):
    settings = Settings(strategy, encoding, lowering)
    style = Style(paper=True) if lowering == "paper" else STYLES[phasing]
    return StrategyRun(Workload(family, *sizes), settings).bloqs(style, with_data=with_data)


def counted(stage):
    return {**vars(Counter()(stage)), "qubits": qubits_of(stage)}


@pytest.mark.parametrize("family", SIZES)
@pytest.mark.parametrize("strategy", ["adaptive", "minimum"])
@pytest.mark.parametrize(("encoding", "lowering", "phasing"), CONSTRUCTIONS)
def test_formula_bloq_and_circuit_counts_are_equal(family, strategy, encoding, lowering, phasing):
    options = {"strategy": strategy, "encoding": encoding, "lowering": lowering, "phasing": phasing}
    formula = formulas(family, per="run", **options)
    del formula["t"]
    if strategy == "minimum":
        options["phasing"] = "synthesis"
    for sizes in SIZES[family]:
        parts = bloqs(family, sizes, with_data=True, **options)
        oracle = parts.oracle.steps[0].bloq
        values = dict(zip("NQF", sizes, strict=True)) | {"r": 3, "b": GRADIENT_BITS}
        values["c"] = oracle.total_bits if isinstance(oracle, ThresholdOracle) else 0
        values = {sympy.Symbol(name): sympy.Integer(value) for name, value in values.items()}
        evaluated = {name: int(count.xreplace(values)) for name, count in formula.items()}
        assert evaluated == counted(parts.run(3)), sizes
    run = bloqs(family, (2, 4, 2), with_data=True, **options).run(1)
    from_circuit, from_bloq = bloq_circuits.counts(run), counted(run)
    assert from_circuit.pop("toffoli_depth") <= from_bloq.pop("toffoli_depth")
    assert from_circuit == from_bloq


@pytest.mark.parametrize(("encoding", "lowering", "phasing"), CONSTRUCTIONS)
def test_sizes_alone_count_exactly_at_the_edges(encoding, lowering, phasing):
    for family, *sizes in itertools.product(SIZES, (1, 2, 4), (2, 4, 8), (2, 4)):
        if family == "code" or sizes[2] <= sizes[1]:
            case = (family, sizes, "adaptive", encoding, lowering, phasing)
            assert counted(bloqs(*case, False).run(2)) == counted(bloqs(*case, True).run(2)), case


@pytest.mark.parametrize("strategy", ["adaptive", "minimum", "sampling", "preloaded"])
@pytest.mark.parametrize(
    ("encoding", "lowering", "phasing"), CONSTRUCTIONS[2:5] + CONSTRUCTIONS[:1]
)
def test_counts_that_are_labelled_bounded_are_bounds(strategy, encoding, lowering, phasing):
    for family, *sizes in [("hmm", 4, 6, 3), ("hmm", 3, 8, 2), ("hmm", 2, 5, 5), ("code", 5, 8, 2)]:
        case = (family, sizes, strategy, encoding, lowering, phasing)
        iterations = 2 * (strategy != "sampling")
        bound, exact = (counted(bloqs(*case, data).run(iterations)) for data in (False, True))
        assert all(exact[name] <= bound[name] for name in exact), (case, exact, bound)


def test_qualtrans_own_costs_agree():
    run = bloqs("hmm", (3, 4, 2), "adaptive", "state", "optimized", "phase-gradient", True).run(2)
    ours = counted(run)
    gates = get_cost_value(run, QECGatesCost())
    assert (gates.and_bloq, gates.rotation, gates.t) == (ours["toffoli"], ours["rotations"], 0)
    assert get_cost_value(run, QubitCount()) == ours["qubits"]
    _, leaves = run.call_graph()
    assert sum(n for leaf, n in leaves.items() if str(leaf) == "And") == ours["toffoli"]


def test_the_formula_of_a_code_is_the_textbook_one():
    formula = formulas("code")
    steps = sympy.Symbol("N")
    assert formula["toffoli"].subs({"F": 2}) == steps - 2
    assert formula["rotations"].subs({"F": 2}) == 2 * steps
    assert formula["t"].subs({"N": 5, "F": 2, "epsilon": 1e-2}) == 10 * 11


def test_formulas_refuse_what_they_cannot_give():
    with pytest.raises(QVCompileError, match="per='run'"):
        formulas("code", strategy="sampling")
    with pytest.raises(QVCompileError, match="name one"):
        formulas("code", phasing="auto")
    assert formulas("hmm", strategy="sampling", per="run")["rotations"].free_symbols
