"""Formulas, bloqs of bare sizes, bloqs of the IR and decomposed circuits count alike."""

import itertools

import bloq_circuits
import pytest
import sympy
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

import qvcompile
from qvcompile import QVCompileError
from qvcompile.estimates import formulas, problem_bloqs
from qvcompile.estimates.bloqs.core.stage import ThresholdOracle
from qvcompile.estimates.bloqs.core.style import Style
from qvcompile.estimates.costs.logical.counts import Counter, qubits_of
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.families import representative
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


def assert_alike(sized, exact, family, sizes, strategy, encoding, lowering, phasing):
    """Sizes alone cannot tell which of a code's parities are equal, and so share a rotation."""
    if (family, strategy, encoding, lowering, phasing) == ("code", "adaptive", *CONSTRUCTIONS[0]):
        code = representative(family, *sizes).code
        distinct = len(set(code.output_parities(sizes[0])) - {0})
        assert exact["rotations"] * sizes[0] * code.num_outputs == sized["rotations"] * distinct
        assert all(exact[name] <= sized[name] for name in exact)
    else:
        assert sized == exact, sizes


def counted(stage):
    return {**vars(Counter()(stage)), "qubits": qubits_of(stage)}


@pytest.mark.parametrize("family", SIZES)
@pytest.mark.parametrize("strategy", ["adaptive", "minimum"])
@pytest.mark.parametrize(("encoding", "lowering", "phasing"), CONSTRUCTIONS)
def test_formula_bloq_and_circuit_counts_are_equal(family, strategy, encoding, lowering, phasing):
    options = {"strategy": strategy, "encoding": encoding, "lowering": lowering, "phasing": phasing}
    formula = formulas(family, per="run", **options)
    del formula["t"]
    formula["cheap_t"] = sympy.Integer(0)
    if strategy == "minimum":
        options["phasing"] = "synthesis"
    for sizes in SIZES[family]:
        parts = bloqs(family, sizes, with_data=True, **options)
        oracle = parts.oracle.steps[0].bloq
        values = dict(zip("NQF", sizes, strict=True)) | {"r": 3, "b": GRADIENT_BITS}
        values["c"] = oracle.total_bits if isinstance(oracle, ThresholdOracle) else 0
        values = {sympy.Symbol(name): sympy.Integer(value) for name, value in values.items()}
        evaluated = {name: int(count.xreplace(values)) for name, count in formula.items()}
        assert_alike(evaluated, counted(parts.run(3)), family, sizes, **options)
    run = bloqs(family, (2, 4, 2), with_data=True, **options).run(1)
    from_circuit, from_bloq = bloq_circuits.counts(run), counted(run)
    for depth in ("toffoli_depth", "rotation_depth"):
        assert from_circuit.pop(depth) <= from_bloq.pop(depth)
    assert from_circuit == from_bloq


@pytest.mark.parametrize(("encoding", "lowering", "phasing"), CONSTRUCTIONS)
def test_sizes_alone_count_exactly_at_the_edges(encoding, lowering, phasing):
    for family, *sizes in itertools.product(SIZES, (1, 2, 4), (2, 4, 8), (2, 4)):
        if family == "code" or sizes[2] <= sizes[1]:
            case = (family, sizes, "adaptive", encoding, lowering, phasing)
            assert_alike(*(counted(bloqs(*case, data).run(2)) for data in (False, True)), *case)


def test_qualtrans_own_costs_agree():
    run = bloqs("hmm", (3, 4, 2), "adaptive", "state", "optimized", "phase-gradient", True).run(2)
    ours = counted(run)
    gates = get_cost_value(run, QECGatesCost())
    assert (gates.and_bloq, gates.rotation, gates.t) == (ours["toffoli"], ours["rotations"], 0)
    # Our bloqs tell Qualtran their width, so it is checked against the gates themselves.
    assert get_cost_value(run, QubitCount()) == bloq_circuits.counts(run)["qubits"]
    _, leaves = run.call_graph()
    assert sum(n for leaf, n in leaves.items() if str(leaf) == "And") == ours["toffoli"]


def test_the_formula_of_a_code_is_the_textbook_one():
    formula = formulas("code")
    steps = sympy.Symbol("N")
    assert formula["toffoli"].subs({"F": 2}) == steps - 2
    assert formula["rotations"].subs({"F": 2}) == 2 * steps
    assert formula["t"].subs({"N": 5, "F": 2, "epsilon": 1e-2}) == 10 * 11


@pytest.mark.parametrize("strategy", ["guided", "guided-search"])
def test_a_guided_codes_formulas_hold_no_q_and_bound_its_counts(strategy):
    formula = formulas("code", strategy=strategy, per="run")
    assert not any(sympy.Symbol("Q") in count.free_symbols for count in formula.values())
    for steps, states, fanout in [(9, 2**40, 2), (7, 64, 4)]:
        problem = representative("code", steps, states, fanout)
        parts = problem_bloqs(problem, strategy=strategy, phasing="synthesis")
        exact = counted(parts.run(3 * (strategy != "guided")))
        assert exact.pop("cheap_t") == 0
        for name, count in exact.items():
            bound = formula[name].subs({"N": steps, "F": fanout, "r": 3})
            assert 0.75 * bound <= count <= bound, name


def test_equal_parities_share_a_rotation():
    problem = qvcompile.CodeProblem("gsm", "0" * 16)
    (row,) = qvcompile.estimate(problem, levels="logical", phasing="synthesis").rows
    logical = row["iteration"]["logical"]
    assert (logical["rotations"], logical["rotation_depth"]) == (10, 2)


def test_qroam_trades_qubits_for_toffolis():
    def logical(states, **options):
        report = qvcompile.estimate_family("hmm", 6, states, 2, levels="logical", **options)
        return report.rows[0]["iteration"]["logical"]

    blocked, plain = logical(2**12), logical(2**12, phasing="phase-gradient")
    assert blocked["toffoli"] < plain["toffoli"] / 8
    assert blocked["qubits"] - plain["qubits"] == blocked["qroam_qubits"] > 100
    assert plain["qroam_qubits"] == logical(4)["qroam_qubits"] == 0


def test_formulas_refuse_what_they_cannot_give():
    with pytest.raises(QVCompileError, match="per='run'"):
        formulas("code", strategy="sampling")
    with pytest.raises(QVCompileError, match="name one"):
        formulas("code", phasing="auto")
    assert formulas("hmm", strategy="sampling", per="run")["rotations"].free_symbols
