"""The simulators that build no circuit, against brute force and higher precision."""

import collections
import math

import cases
import frames
import mpmath
import numpy as np
import pytest
import reference
import trellises
from scipy import optimize, stats

import qvcompile
from qvcompile import limits
from qvcompile.compiler.compile import compile_run
from qvcompile.errors import LimitError
from qvcompile.ir.schedule import Schedule
from qvcompile.passes.compilation import Options
from qvcompile.simulation.exact.amplification import amplified
from qvcompile.simulation.exact.backend import ExactBackend
from qvcompile.simulation.exact.spectrum import find_spectrum
from qvcompile.simulation.exact.tilted_paths import ThresholdSampler
from qvcompile.simulation.gates.circuits import path_probabilities
from qvcompile.strategies.parts.preparations import EQUAL, Heralded
from qvcompile.strategies.parts.runs import NO_ITERATIONS, PhaseRun, ThresholdRun
from qvcompile.targets.resolve import resolve_target

pytestmark = pytest.mark.filterwarnings("ignore:This code is catastrophic")

MAKERS = [cases.random_code_case, trellises.random_hmm_case, trellises.random_table_case]


def assert_drawn_from(counts, probabilities):
    shots = sum(counts.values())
    assert all(probabilities.get(key, 0) > 0 for key in counts)
    for key, probability in probabilities.items():
        assert stats.binomtest(counts.get(key, 0), shots, min(probability, 1)).pvalue > 1e-6, key


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("seed", range(12))
def test_success_is_the_models(make, seed):
    case, rng = make(seed), np.random.default_rng(seed)
    omegas, angles = rng.uniform(-2, 2, (2, seed % 2 + 2)).tolist()
    expected = reference.distribution(case.costs, omegas, angles)
    least = min(case.costs.values())
    best = sum(expected[key] for key, cost in case.costs.items() if cost < least + 1e-11)
    found = qvcompile.success_probability(case.problem, omega=omegas, reflection_angle=angles)
    assert found == pytest.approx(best, abs=1e-10)


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("seed", range(4))
def test_phase_shots_follow_the_model(make, seed):
    case = make(seed)
    backend = ExactBackend(case.problem, EQUAL, np.random.default_rng(0))
    counts = backend.sample(PhaseRun(Schedule(2, (0.7,))), 4000)
    assert_drawn_from(trellises.keyed(counts), reference.distribution(case.costs, [0.7] * 2))
    assert all(p.cost == pytest.approx(case.costs[p.message or p.states]) for p in counts)


@pytest.mark.parametrize("sharpness", [None, 0.8])
@pytest.mark.parametrize("make", MAKERS)
def test_threshold_shots_follow_the_model(make, sharpness):
    case = make(5)
    threshold = frames.threshold_between(case.costs, 2)
    prepared = dict.fromkeys(case.costs, 1 / len(case.costs))
    preparation = EQUAL if sharpness is None else Heralded(sharpness)
    backend = ExactBackend(case.problem, preparation, np.random.default_rng(0))
    if sharpness is not None:
        loading = PhaseRun(NO_ITERATIONS, preparation)
        circuit = compile_run(case.problem, loading, resolve_target(), Options())
        prepared = trellises.keyed(path_probabilities(circuit).probabilities)
        prepared.pop(None, None)
    model = frames.searched(prepared, case.costs, threshold, 1)
    marked = {key: model[key] for key in prepared if case.costs[key] < threshold}
    run = ThresholdRun(threshold, 1, 1.0, preparation)
    counts = collections.Counter(next(iter(backend.search([run])), None) for _ in range(600))
    assert_drawn_from(trellises.keyed(counts), marked | {None: 1 - sum(marked.values())})


def test_the_simulators_are_named():
    assert find_spectrum(frames.hard_frame([5, 7], 40, 0.1, 0)).name == "cost classes"
    assert find_spectrum(frames.soft_frame([5, 7], 10, 1, 0)).name == "path space"
    assert find_spectrum(frames.soft_frame([5, 7], 40, 1, 0)) is None


@pytest.mark.parametrize("sharpness", [0.0, 1.0])
def test_importance_sampling_is_near_the_exact_count(sharpness):
    problem = frames.hard_frame([171, 133], 60, 0.1, 0)
    spectrum = find_spectrum(problem)
    sampler = ThresholdSampler(problem.lattice, sharpness, np.random.default_rng(0))
    for threshold in spectrum.costs[40:0:-3]:
        below = spectrum.costs < threshold
        exact = spectrum.counts[below] @ np.exp(-sharpness * spectrum.costs[below])
        assert sampler.log_weight_below(threshold) == pytest.approx(math.log(exact), abs=0.5)
        assert problem.path_along(sampler.draw_below(threshold)).cost < threshold
    assert sampler.log_weight_below(spectrum.costs[0]) == -math.inf


@pytest.mark.parametrize("iterations", [5_000, 2**20 + 1, 3**40, 7**50])
@pytest.mark.parametrize("angle", [math.pi, 2.0])
def test_huge_powers_keep_their_precision(iterations, angle):
    costs, counts = np.array([0.0, 1.0, 2.5, 7.0]), [1, 3**70, 5**40, 2**111]
    with mpmath.workprec(400):
        start = mpmath.matrix([mpmath.sqrt(mpmath.mpf(n) / sum(counts)) for n in counts])
        turn = -1 if angle == math.pi else mpmath.expj(angle)
        oracle = mpmath.diag([mpmath.expj(mpmath.mpf(0.37) * cost) for cost in costs])
        step = ((1 - turn) * start * start.T - mpmath.eye(4)) * oracle
        expected = [float(abs(amplitude) ** 2) for amplitude in step**iterations * start]
    found = amplified(costs, counts, Schedule(iterations, (0.37,), (angle,)))
    assert found == pytest.approx(expected, abs=1e-8)


def weight_distribution(generators, steps):
    """Counts the codewords of each weight with a shift register of its own."""
    ways = {(0, 0): 1}
    for _ in range(steps):
        onward = collections.Counter()
        for (state, weight), count in ways.items():
            for window in (state, state | 64):
                ones = sum((window & taps).bit_count() % 2 for taps in generators)
                onward[window >> 1, weight + ones] += count
        ways = onward
    totals = collections.Counter()
    for (_, weight), count in ways.items():
        totals[weight] += count
    return dict(sorted(totals.items()))


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="no extended precision here")
def test_a_frame_of_64_steps_at_its_resonance():
    counts = weight_distribution([0o171, 0o133], 64)
    costs = np.array(list(counts), np.longdouble)
    shares = np.array([np.longdouble(str(count)) for count in counts.values()]) / 2.0**64
    omega = optimize.brentq(
        lambda w: shares[1:] @ (1 / np.tan(w * costs[1:] / 2)), 0.048, 0.050, xtol=1e-18
    )
    start, iterations = np.sqrt(shares), 3 * 2**30
    step = (2 * np.outer(start, start) - np.eye(len(costs))) * np.exp(1j * (omega * costs))
    expected = abs(np.linalg.matrix_power(step, iterations)[0] @ start) ** 2
    problem = frames.hard_frame([171, 133], 64, 0, seed=1)
    found = qvcompile.success_probability(problem, iterations=iterations, omega=omega)
    assert expected > 0.9
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("steps", "success"), [(20, 0.86), (24, 0.67), (28, 0.07), (40, 0.0)])
def test_the_blind_rule_fades_on_long_frames(steps, success):
    assert qvcompile.success_probability(frames.zero_word(steps)) == pytest.approx(
        success, abs=0.01
    )


def test_too_many_real_costs_are_refused_with_advice():
    with pytest.raises(LimitError, match="'minimum'"):
        qvcompile.success_probability(frames.soft_frame([5, 7], 40, 1, 0))
    for strategy, advice in (("minimum", "'classical'"), (None, "windows")):
        with pytest.raises(LimitError, match=advice):
            qvcompile.decode(frames.dense_hmm(2, limits.MAX_SAMPLED_STEPS + 1, 0), strategy)
