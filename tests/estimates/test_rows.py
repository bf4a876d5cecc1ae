import json
import math
import pickle

import cirq
import networkx as nx
import numpy as np
import pytest

import qvcompile
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning
from qvcompile.estimates import problem_bloqs
from qvcompile.estimates.costs.device.model import Patience, device_cost
from qvcompile.estimates.costs.logical.counts import Counter
from qvcompile.estimates.report.magnitudes import log10
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.families import representative
from qvcompile.estimates.workloads.grid import estimate_point, grid_points
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.strategies.catalogue import STRATEGIES

NO_DEVICE = {"levels": ["logical", "physical"]}
CODE = qvcompile.ConvolutionalCode(4, [13, 17])
HARD = qvcompile.CodeProblem(CODE, "1101011?0011")
SOFT = qvcompile.CodeProblem(CODE, llr=np.random.default_rng(0).normal(size=12))
WEATHER = qvcompile.HMMProblem(
    qvcompile.HMM([0.6, 0.4], [[0.7, 0.3], [0.4, 0.6]], [[0.5, 0.5], [0.1, 0.9]]), [0, 1, 1]
)


def only_row(*arguments, **options):
    (row,) = qvcompile.estimate(*arguments, **options).rows
    return row


def family_row(*arguments, **options):
    (row,) = qvcompile.estimate_family(*arguments, **options).rows
    return row


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (HARD, {"device": "willow"}),
        (HARD, {"device": "weber", "gateset": "sqrt-iswap", "iterations": 41}),
        (SOFT, {"omega": [0.1, 0.2], "reflection_angle": 2.0}),
        (SOFT, {"iterations": 0}),
        (WEATHER, {"lowering": "paper"}),
    ],
)
def test_a_row_counts_the_very_circuit_that_compile_makes(problem, options):
    row, compiled = only_row(problem, **options), qvcompile.compile(problem, **options)
    circuit = compiled.circuit
    pairs = [op for op in circuit[:-1].all_operations() if cirq.num_qubits(op) == 2]
    assert (row["qubits"], row["depth"]) == (len(circuit.all_qubits()), len(circuit))
    assert (row["two_qubit_gates"], row["basis"]) == (len(pairs), "counted")
    assert row["run"]["iterations"] == compiled.schedule.iterations
    assert row["run"]["device"]["fidelity"] == pytest.approx(compiled.estimated_fidelity)
    assert only_row(compiled)["run"] == row["run"]


def test_an_iteration_is_what_one_more_costs():
    row = only_row(HARD, "willow", iterations=40)
    longer = qvcompile.compile(HARD, "willow", iterations=50)
    each = row["iteration"]["device"]
    assert longer.counts.two_qubit_gates == row["two_qubit_gates"] + 10 * each["two_qubit_gates"]
    seconds = row["run"]["device"]["seconds"] + 10 * each["seconds"]
    assert longer.duration_ns / 1e9 == pytest.approx(seconds)


def test_a_circuit_too_wide_for_its_device_is_counted_on_a_grid():
    device = only_row(HARD, nx.path_graph(3), iterations=1)["run"]["device"]
    assert (device["fits"], device["basis"]) == (False, "counted")
    assert device["placed_on"].endswith("grid") and device["qubits"] >= 6


def test_a_long_frame_that_does_not_fit_is_modelled_rather_than_awaited(monkeypatch):
    monkeypatch.setattr("qvcompile.estimates.costs.device.model._WIDEST_ANCHOR", 16)
    problem = qvcompile.CodeProblem(CODE, "00" * 600)
    device = only_row(problem, "willow", levels=["device"])["run"]["device"]
    assert (device["fits"], device["basis"]) == (False, "modelled")


def test_a_row_says_whether_the_service_would_take_it():
    for iterations in (1, 400):
        device = only_row(HARD, "willow", iterations=iterations)["run"]["device"]
        compiled = qvcompile.compile(HARD, "willow", iterations=iterations)
        assert (device["runnable"], device["why_not"]) == (iterations == 1, compiled.why_not)
    assert only_row(HARD, levels="device")["run"]["device"]["runnable"] is None
    options = {"levels": "device", "strategy": "guided", "device": "rainbow"}
    rows = qvcompile.estimate_family(
        "code", [19, 30], [2**q for q in range(61, 78)], 2, **options
    ).rows
    narrow, wide = (row["run"]["device"] for row in rows[-2:])
    assert wide["basis"] == narrow["basis"] == "modelled"
    assert (wide["runnable"], narrow["runnable"]) == (False, narrow["seconds"] <= 40e-6)
    assert "does not fit" in wide["why_not"]


@pytest.mark.parametrize("termination", ["truncated", "terminated", "tail-biting"])
def test_windows_are_costed_as_they_are_decoded(termination):
    rng, options = np.random.default_rng(1), {"strategy": "guided", "window": 10, "stride": 4}
    code = qvcompile.ConvolutionalCode(4, [13, 17], termination=termination)
    sent = np.array(code.encode(rng.integers(2, size=150)))
    problem = qvcompile.CodeProblem(code, sent ^ (rng.random(len(sent)) < 0.05))
    row, found = (
        only_row(problem, "willow", **options),
        qvcompile.decode(problem, seed=0, **options),
    )
    window = qvcompile.compile_strategy(qvcompile.CodeProblem(CODE, "0" * 20), "guided", "willow")
    assert (row["steps"], row["windows"]) == (problem.steps, len(found.windows))
    assert (row["qubits"], row["two_qubit_gates"]) == (10, window.counts.two_qubit_gates)
    assert row["decode"]["device"]["runnable"] and "not exact" in row["note"]
    assert 1 / 3 < row["decode"]["runs"] / found.shots < 3


def test_a_model_takes_windows_too():
    row, one = (only_row(WEATHER, steps=n, window=5, stride=5, **NO_DEVICE) for n in (500, 5))
    assert (row["windows"], one["windows"], row["run"]) == (100, 1, one["run"])
    assert row["decode"]["iterations"] == 100 * one["decode"]["iterations"]
    with pytest.raises(QVCompileError, match="needs a window"):
        only_row(WEATHER, stride=2)


def test_an_unknown_start_is_searched_too():
    problem = qvcompile.CodeProblem(CODE, "1101011?0011", initial_state="unknown")
    rows = qvcompile.estimate(problem, steps=[6, 5000], strategy="guided", levels="logical").rows
    assert [row["run"]["logical"]["qubits"] for row in rows] == [9, 5003]
    assert (rows[0]["paths"], rows[0]["classical"]["operations"]) == (2**9, 8 + 6 * 16)


@pytest.mark.parametrize(
    ("steps", "options"), [(67, {"iterations": 40}), (27, {"strategy": "guided"})]
)
def test_a_modelled_row_is_near_the_counted_one(steps, options):
    run = StrategyRun(Workload("code", steps, 8, 2), Settings.of(device="willow", **options))
    costs = [device_cost(run, Patience(work, work)) for work in (0, math.inf)]
    assert [(cost.basis, cost.fits) for cost in costs] == [("modelled", True), ("counted", True)]
    modelled, counted = (cost.run for cost in costs)
    assert 0.8 < modelled.two_qubit_gates / counted.two_qubit_gates < 1.25
    assert 0.8 < modelled.depth / counted.depth < 1.25


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_has_all_levels_and_scopes(strategy):
    options = {"precision": 2.0} if "precision" in STRATEGIES[strategy].options else {}
    row = only_row(WEATHER, strategy=strategy, **options)
    compiled = qvcompile.compile_strategy(WEATHER, strategy, **options)
    assert row["two_qubit_gates"] == compiled.counts.two_qubit_gates
    assert (row["iteration"] is None) == (strategy in ("sampling", "guided"))
    run, decode = row["run"], row["decode"]
    assert decode["device"]["two_qubit_gates"] > run["device"]["two_qubit_gates"]
    assert decode["logical"]["t_equivalent"] > run["logical"]["t_equivalent"] > 0
    assert sum(run["logical"]["components"].values()) == run["logical"]["t_equivalent"]
    assert all(0 < cost["failure"] <= 0.01 for cost in decode["physical"].values())


def test_a_rows_logical_counts_are_those_of_the_public_bloqs():
    for problem in (HARD, SOFT, WEATHER):
        run = only_row(problem, **NO_DEVICE)["run"]
        counts = vars(Counter()(problem_bloqs(problem).run(run["iterations"])))
        assert counts == {name: run["logical"][name] for name in counts}


def test_the_cheapest_phasing_is_chosen():
    large = representative("hmm", 6, 16, 2)
    for problem, best in ((HARD, "hamming-weight"), (SOFT, "synthesis"), (large, "phase-gradient")):
        chosen = only_row(problem, **NO_DEVICE)["run"]["logical"]
        assert chosen["phasing"] == best
        for phasing in ("synthesis", "hamming-weight", "phase-gradient"):
            forced = only_row(problem, phasing=phasing, **NO_DEVICE)["run"]["logical"]
            assert chosen["t_equivalent"] <= forced["t_equivalent"]


def test_the_phase_oracle_gets_no_credit_on_long_frames():
    asked = family_row("code", 40, 4, 2, strategy="adaptive", **NO_DEVICE)
    assert asked["decode"] is None and "minimum" in asked["note"]
    decode = family_row("code", 40, 4, 2, **NO_DEVICE)["decode"]
    assert decode == family_row("code", 40, 4, 2, strategy="minimum", **NO_DEVICE)["decode"]
    assert 2**20 < decode["iterations"] < 22.5 * 2**20


@pytest.mark.parametrize("family", ["code", "hmm"])
def test_huge_frames_stay_plain_json(family):
    row = family_row(family, 10_000, 2**30, 16, **NO_DEVICE)
    assert json.loads(json.dumps(row, allow_nan=False)) == row
    paths = 40_000 + 26 * (family == "hmm")
    expected = math.log10(math.pi / 4) + paths / 2 * math.log10(2)
    assert log10(row["run"]["iterations"]) == pytest.approx(expected, abs=1e-9)
    assert not row["run"]["physical"]["beverland"]["meets_budget"]


@pytest.mark.parametrize("problem", [HARD, SOFT, WEATHER])
def test_the_users_own_trellis_at_other_lengths(problem):
    rows = qvcompile.estimate(problem, steps=[4, 40, 6000], phasing="synthesis", **NO_DEVICE).rows
    assert [row["basis"] for row in rows] == ["counted", "counted", "bounded"]
    each_step = [row["iteration"]["logical"]["rotations"] / row["steps"] for row in rows]
    assert each_step[1] <= each_step[2] < 3 * each_step[1]


def test_a_grid_is_plain_data_and_gives_the_same_rows():
    points = grid_points("code", [4, 30], 4, [2, 4], **NO_DEVICE)
    rows = [estimate_point(point) for point in pickle.loads(pickle.dumps(points))]
    assert rows == qvcompile.estimate_family("code", [4, 30], 4, [2, 4], **NO_DEVICE).rows


def test_an_hmms_fanout_cannot_pass_its_states():
    with pytest.warns(QVCompileWarning, match="left out"):
        assert len(grid_points("hmm", 4, [2, 4], [2, 4])) == 3
    with pytest.raises(QVCompileError, match="cannot have a fanout of 4"):
        grid_points("hmm", 4, 2, 4)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (("cod", 4, 4, 2), {}, QVCompileError, "Did you mean 'code'"),
        (("code", 4, 6, 2), {}, QVCompileError, "power of two"),
        (("code", [], 4, 2), {}, QVCompileError, "steps is empty"),
        (("code", 2.5, 4, 2), {}, QVCompileError, "whole number"),
        (("code", 10**7, 4, 2), {}, LimitError, "use the formulas"),
        (("code", range(1, 10**9), 4, 2), {}, LimitError, "strides"),
        (("code", 4, 4, 2), {"error_budget": 1}, QVCompileError, "error_budget"),
        (("code", 4, 4, 2), {"physical_error": 0.02}, QVCompileError, "below 0.01"),
        (("code", 4, 4, 2), {"lowerng": "paper"}, QVCompileError, "'lowering'"),
        (("code", 4, 4, 2), {"precision": 0.1}, QVCompileError, "with a strategy"),
    ],
)
def test_bad_arguments_are_named(arguments, options, error, message):
    with pytest.raises(error, match=message):
        qvcompile.estimate_family(*arguments, **options)


def test_a_model_with_one_path_has_a_cost():
    lone = qvcompile.HMMProblem(qvcompile.HMM([1], [[1]], [[0.5, 0.5]]), [0, 1])
    for row in qvcompile.estimate(lone, steps=[2, 9000], **NO_DEVICE).rows:
        assert (row["paths"], row["run"]["logical"]["qubits"]) == (1, 1)


def test_a_long_models_paths_grow_at_its_own_rate():
    golden = qvcompile.HMM([1, 0], [[0.5, 0.5], [1, 0]], [[1], [1]])
    row = only_row(qvcompile.HMMProblem(golden, [0, 0]), steps=5000, **NO_DEVICE)
    assert log10(row["paths"]) == pytest.approx(5000 * math.log10((1 + 5**0.5) / 2), rel=0.01)


def test_a_run_of_bloqs_takes_a_whole_number_of_iterations():
    with pytest.raises(QVCompileError, match="iterations"):
        problem_bloqs(HARD).run(-1)
