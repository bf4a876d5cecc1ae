"""Fitted steps, against the independent model."""

import dataclasses
import functools
import itertools
import math

import cases
import cirq
import networkx as nx
import numpy as np
import pytest
import reference
import trellises

import qvcompile
from qvcompile.errors import VerificationError
from qvcompile.estimates.costs.device.model import Patience, device_cost
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.passes import default_passes
from qvcompile.passes.fit_steps import FittedStep, fit_steps, fitted_steps
from qvcompile.passes.tables import fitting
from qvcompile.simulation.gates.circuits import sample
from qvcompile.simulation.gates.reuse import folded_width
from qvcompile.trellis.lattice import Lattice

UNFITTED = [step for step in default_passes() if step is not fit_steps]


class Layers(qvcompile.Problem):
    """Random costs between layers of the given widths. Each branch is missing by chance."""

    def __init__(self, widths, missing=0.0, seed=0):
        rng = np.random.default_rng(seed)
        self.costs = [2 * rng.random(shape) for shape in itertools.pairwise([1, *widths])]
        for costs in self.costs[1:]:
            is_missing = rng.random(costs.shape) < missing
            rows = np.arange(len(costs))
            is_missing[rows, rows % costs.shape[1]] = False
            costs[is_missing] = np.inf

    @functools.cached_property
    def lattice(self):
        return Lattice.of_costs(self.costs)

    def steps_by_path(self):
        every = itertools.product(*(range(costs.shape[1]) for costs in self.costs))
        paths = {
            path: [(to, m[at, to]) for m, at, to in zip(self.costs, (0, *path), path, strict=False)]
            for path in every
        }
        return {p: steps for p, steps in paths.items() if all(c < np.inf for _, c in steps)}


def guided(problem, device="willow", sharpness=1.0, **options):
    return qvcompile.compile_strategy(problem, "guided", device, sharpness=sharpness, **options)


def assert_exact(compiled, expected):
    assert fitted_steps(compiled.lowered.program)
    found = trellises.keyed(cases.circuit_distribution(compiled))
    assert sum(abs(found.get(p, 0) - expected.get(p, 0)) for p in {*found, *expected}) < 1e-8


@pytest.mark.parametrize(
    ("widths", "missing", "sharpness", "device"),
    [
        ([4, 4, 4], 0, 1, "willow"),
        ([3, 3, 3], 0.3, 1, "weber"),
        ([4, 4, 4], 0, 30, None),
        ([2, 5, 3, 2, 4], 0.2, 1, "willow"),
        ([8, 8], 0.4, 1, nx.path_graph(6)),
    ],
)
def test_guided_loading_is_exact_and_smaller(widths, missing, sharpness, device):
    problem = Layers(widths, missing)
    compiled = guided(problem, device, sharpness)
    assert_exact(compiled, reference.guided(problem.steps_by_path(), sharpness))
    plain = guided(problem, device, sharpness, passes=UNFITTED)
    assert compiled.counts.two_qubit_gates < plain.counts.two_qubit_gates


def test_amplification_does_not_see_the_phases():
    case = trellises.sparse_hmm_case(4, 3, 4)
    compiled = qvcompile.compile(case.problem, iterations=3, omega=0.7, encoding="state")
    assert_exact(compiled, reference.distribution(case.costs, [0.7] * 3))


def test_heralded_loading_keeps_the_paths_in_proportion():
    problem = Layers([3, 4, 3])
    compiled = qvcompile.compile_strategy(problem, "sampling", "willow", sharpness=1.0)
    scale = np.prod([np.exp(-costs).sum(axis=1).max() for costs in problem.costs])
    paths = problem.steps_by_path()
    expected = {path: np.exp(-sum(cost for _, cost in paths[path])) / scale for path in paths}
    assert_exact(compiled, {**expected, None: 1 - sum(expected.values())})


@pytest.mark.parametrize(("states", "steps", "gates"), [(4, 12, 5), (8, 6, 17)])
def test_dense_steps_lie_on_the_grid_and_fold(states, steps, gates):
    compiled = guided(Layers([states] * steps))
    pieces = fitted_steps(compiled.lowered.program)
    own = sum(len(gate.qubits) == 2 for piece in pieces for gate in piece.operations)
    assert compiled.counts.two_qubit_gates == own <= gates * (steps - 1) + 3
    assert folded_width(compiled.circuit) <= 2 * (states - 1).bit_length()
    assert "double precision" in qvcompile.verify(compiled)


def test_noisy_shots_favour_the_likely_paths():
    problem = Layers([4] * 4)
    compiled, chances = guided(problem, sharpness=4), reference.guided(problem.steps_by_path(), 4)
    shots = trellises.keyed(compiled.tally(sample(compiled, 300, seed=1, noise=True).rows))
    mean_chance = sum(chances[path] * count for path, count in shots.items()) / 300
    assert mean_chance > 0.7 * sum(chance**2 for chance in chances.values()) > 10 / len(chances)


def test_each_distinct_table_is_fitted_once_and_by_the_seed():
    model = qvcompile.HMM(
        [0.1, 0.2, 0.7], np.eye(3) * 0.4 + 0.2, [[0.2, 0.8], [0.5, 0.5], [0.9, 0.1]]
    )
    problem, circuits = qvcompile.HMMProblem(model, [0, 1] * 4), []
    for seed in (0, 0, 1):
        fitting.fit.cache_clear()
        circuits.append(guided(problem, None, seed=seed).circuit)
        assert fitting.fit.cache_info().misses == 2
    assert circuits[0] == circuits[1] != circuits[2]


def test_a_fit_that_fails_leaves_the_multiplexors(monkeypatch, request):
    fitting.fit.cache_clear()
    request.addfinalizer(fitting.fit.cache_clear)
    monkeypatch.setattr(fitting, "_MOST_EVALUATIONS", 2)
    problem = Layers([4, 4, 4])
    assert guided(problem).circuit == guided(problem, passes=UNFITTED).circuit


@pytest.mark.parametrize("seed", range(4))
def test_no_circuit_gets_larger(seed):
    problem = trellises.sparse_hmm_case(3 + seed % 2, 2, 4, seed).problem
    options = {"iterations": 1, "encoding": ("state", "branch")[seed // 2]}
    new, old = (qvcompile.compile(problem, "weber", passes=p, **options) for p in (None, UNFITTED))
    assert new.counts.two_qubit_gates <= old.counts.two_qubit_gates


@pytest.mark.parametrize("strategy", ["guided", "detuned"])
def test_verify_finds_an_error_that_single_precision_would_hide(strategy):
    def nudged(step):
        if not isinstance(step, FittedStep):
            return None
        nudge = cirq.ry(1e-5).on(*step.operations[-1].qubits)
        return [dataclasses.replace(step, operations=(*step.operations, nudge))]

    passes = default_passes()
    passes.insert(
        passes.index(fit_steps) + 1, lambda c: c.replace(program=c.program.rewritten(nudged))
    )
    problem = trellises.sparse_hmm_case(4, 3, 4).problem
    options = {"encoding": "state"} | ({} if strategy == "guided" else {"iterations": 1})
    assert qvcompile.verify(qvcompile.compile_strategy(problem, strategy, **options))
    with pytest.raises(VerificationError, match="probabilities are off"):
        qvcompile.verify(qvcompile.compile_strategy(problem, strategy, passes=passes, **options))


@pytest.mark.parametrize("passes", [None, UNFITTED])
def test_verify_finds_a_changed_gate_in_a_wide_circuit(passes):
    compiled = guided(Layers([4] * 9), passes=passes)
    assert "double precision" in qvcompile.verify(compiled)
    circuit = compiled.circuit.copy()
    circuit.insert(len(circuit) // 2, cirq.Moment(cirq.X(compiled.measured_qubits[12]) ** 0.01))
    with pytest.raises(VerificationError):
        qvcompile.verify(compiled, circuit)


def test_exports_hold_the_fitted_gates(tmp_path):
    compiled = guided(Layers([3, 4, 3]))
    qvcompile.export(compiled, tmp_path / "circuit.json")
    assert cirq.read_json(tmp_path / "circuit.json") == compiled.circuit


def test_the_device_model_follows_the_fitted_counts():
    workload = Workload("hmm", 12, 4, 4)
    run = StrategyRun(workload, Settings.of(device="willow", strategy="guided"))
    modelled, counted = (device_cost(run, Patience(work, work, False)) for work in (0, math.inf))
    assert counted.run.two_qubit_gates <= 5 * 12
    assert 0.8 < modelled.run.two_qubit_gates / counted.run.two_qubit_gates < 1.25


def test_an_estimate_of_several_lengths_has_the_compilers_counts():
    transition = 0.7 * np.eye(4) + 0.3 * np.roll(np.eye(4), 1, axis=1)
    model = qvcompile.HMM([0.25] * 4, transition, [[0.7, 0.3], [0.4, 0.6], [0.5, 0.5], [0.2, 0.8]])
    problem = qvcompile.HMMProblem(model, [0, 1] * 7)
    options = {"strategy": "guided", "sharpness": 1.0, "levels": ["device"], "counted": True}
    rows = qvcompile.estimate(problem, steps=[14, 20], **options).rows
    compiled = guided(problem, None)
    assert [row["encoding"] for row in rows] == [compiled.encoding] * 2 == ["state"] * 2
    assert rows[0]["two_qubit_gates"] == compiled.counts.two_qubit_gates


def test_a_strip_of_many_qubits_takes_few_swaps():
    model = qvcompile.HMM([0.25] * 4, 0.15 + 0.4 * np.eye(4), np.ones((4, 1)))
    problem = qvcompile.HMMProblem(model, [0] * 70)
    routed, own = (guided(problem, d, effort=0).counts for d in (nx.grid_2d_graph(20, 20), None))
    assert routed.two_qubit_gates < 1.3 * own.two_qubit_gates
