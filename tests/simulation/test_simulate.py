"""`simulate`, with and without noise."""

import dataclasses
import warnings

import cirq
import numpy as np
import pytest
import scipy.stats
from cirq_google import engine

import qvcompile
from qvcompile.errors import LimitError, QVCompileWarning
from qvcompile.simulation.gates import circuits, noise, state_vector
from qvcompile.simulation.intervals import bit_error_interval, wilson_interval

CODE = qvcompile.ConvolutionalCode(3, ["5", "7"])
PAPER = qvcompile.CodeProblem(CODE, "00000000")
SHORT = qvcompile.CodeProblem(CODE, "110100")


@pytest.fixture(scope="module")
def on_willow():
    return qvcompile.compile(PAPER, "willow", iterations=3, omega=0.68)


def test_the_papers_example(on_willow):
    result = qvcompile.simulate(on_willow)
    assert result.success == pytest.approx(0.6736, abs=1e-4)
    assert result.most_likely(1) == [result.classical]
    assert (result.shots, result.measured_success, result.interval) == (0, None, None)


def test_success_counts_every_tied_path():
    problem = qvcompile.CodeProblem(CODE, "10??01")
    result = qvcompile.simulate(qvcompile.compile(problem, iterations=0))
    assert result.classical.ties > 0
    assert result.success == pytest.approx((result.classical.ties + 1) / 8, abs=1e-6)


def test_noise_lowers_success_to_what_a_density_matrix_gives(on_willow, monkeypatch):
    result = qvcompile.simulate(on_willow, noise=True, shots=700, seed=4)
    monkeypatch.setattr(state_vector, "load_qsim", lambda: None)
    exact = qvcompile.simulate(on_willow, noise=True, shots=10_000, seed=4)
    assert exact.sampler == "cirq.DensityMatrixSimulator with the noise model of willow"
    assert result.interval[1] < result.success
    assert result.measured_success == pytest.approx(exact.measured_success, abs=0.06)


def test_noisy_shots_are_those_of_googles_virtual_machine():
    qsimcirq = pytest.importorskip("qsimcirq")
    # Long enough to hold a loop, which the noise model would skip unless it is unrolled.
    compiled = qvcompile.compile(qvcompile.CodeProblem(CODE, "1101"), "willow", iterations=12)
    assert len(compiled.rolled) < len(compiled.circuit)
    machine = engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=qsimcirq.QSimSimulator, seed=5
    )
    theirs = circuits.sample(compiled, 80, sampler=machine.get_sampler("willow_pink"))
    reports = []
    ours, _ = noise.noisy_rows(compiled, 80, 5, lambda *report: reports.append(report))
    assert np.array_equal(ours, theirs.rows)
    assert reports == [(0, 80), (50, 80)]


def test_an_engine_with_the_services_checks_runs_the_program():
    service = engine.create_noiseless_virtual_engine_from_latest_templates()
    compiled = qvcompile.compile(PAPER, "weber", iterations=3, omega=0.68)
    result = qvcompile.simulate(compiled, shots=4000, sampler=service.get_sampler("weber"))
    assert result.measured_success == pytest.approx(0.6736, abs=0.05)


def test_own_calibration_sets_the_noise():
    bundled = engine.load_device_noise_properties("willow_pink")
    coin_tosses = dataclasses.replace(
        bundled, readout_errors={q: [0.49, 0.49] for q in bundled.t1_ns}
    )
    problem = qvcompile.CodeProblem(CODE, "000000")
    compiled = qvcompile.compile(problem, "willow", omega=0.84, calibration=coin_tosses)
    result = qvcompile.simulate(compiled, noise=True, shots=150, seed=1)
    assert result.success > 0.7 and result.measured_success < 0.25


def test_only_an_uncalibrated_gate_draws_a_warning():
    with pytest.warns(QVCompileWarning, match="no error rate for CZ"):
        qvcompile.simulate(qvcompile.compile(SHORT, "weber", gateset="cz"), noise=True, shots=1)
    for device, gateset in [("weber", None), ("rainbow", "sqrt-iswap"), ("willow", None)]:
        compiled = qvcompile.compile(SHORT, device, gateset=gateset, iterations=1)
        with warnings.catch_warnings(action="error", category=QVCompileWarning):
            noise.noisy_rows(compiled, 1, 0)


def test_measurements_of_a_circuit_too_wide_to_simulate_are_still_read():
    compiled = qvcompile.compile(qvcompile.CodeProblem(CODE, "0" * 80), iterations=1)
    result = qvcompile.simulate(compiled, measurements={"0" * 40: 3, "1" * 40: 1})
    assert (result.success, result.measured_success, result.shots) == (None, 0.75, 4)


def test_too_much_noise_to_simulate_is_refused():
    compiled = qvcompile.compile(qvcompile.CodeProblem(CODE, "0" * 24), "willow")
    with pytest.raises(LimitError, match="estimated fidelity"):
        qvcompile.simulate(compiled, noise=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"noise": True}, "no noise model for all-to-all"),
        ({"shots": 0}, "shots must be"),
        ({"shots": 10**9}, "limit"),
        ({"seed": -1}, "seed must be"),
        ({"noise": True, "sampler": cirq.Simulator()}, "not both"),
        ({"sampler": "willow"}, "cirq.Sampler"),
        ({"measurements": [[0, 1]]}, "2 bits"),
        ({"measurements": {}}, "no shots"),
        ({"measurements": [[0, 1, 1]], "shots": 4}, "already taken"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(qvcompile.QVCompileError, match=cause):
        qvcompile.simulate(qvcompile.compile(SHORT), **options)


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (10, 10), (3, 7), (3120, 6000)])
def test_wilson_interval_is_scipys(hits, trials):
    expected = scipy.stats.binomtest(hits, trials).proportion_ci(method="wilson")
    assert wilson_interval(hits, trials) == pytest.approx(tuple(expected))


def test_the_bit_error_interval_allows_for_bursts():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(500):
        wrong = (rng.random(300) < 0.1) * rng.integers(4, 13, 300)
        low, high = bit_error_interval(int(wrong.sum()), int((wrong**2).sum()), 300, 32)
        covered += low <= 0.1 * 8 / 32 <= high
    assert 0.92 < covered / 500 < 0.98


def test_equally_likely_paths_are_listed_by_cost():
    problem = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [6, 7]), "11010010")
    result = qvcompile.simulate(qvcompile.compile(problem, iterations=0))
    costs = [path.cost for path in result.most_likely()]
    assert len(costs) == 16 and costs == sorted(costs)
