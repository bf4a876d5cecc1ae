import math

import frames
import numpy as np
import pytest

import qvcompile
from qvcompile.errors import LimitError
from qvcompile.simulation.gates.circuits import path_probabilities
from qvcompile.strategies.parts.preparations import EQUAL
from qvcompile.tuning.landscape import Landscape

BEST_ROWS = [
    (3, 2, 0.843, 0.7254),
    (4, 3, 0.681, 0.6736),
    (5, 5, 0.603, 0.7378),
    (6, 7, 0.512, 0.7633),
    (7, 9, 0.444, 0.7695),
    (8, 13, 0.392, 0.7979),
    (9, 19, 0.349, 0.8210),
    (10, 25, 0.314, 0.8245),
]


def settings(tuning):
    names = ("iterations", "omega", "reflection_angle")
    return {name: getattr(tuning, name) for name in names}


@pytest.mark.parametrize("informed", [False, True])
@pytest.mark.parametrize(("steps", "iterations", "omega", "success"), BEST_ROWS)
def test_the_best_omega_of_the_papers_table(steps, iterations, omega, success, informed):
    tuning = qvcompile.tune(frames.zero_word(steps), iterations=iterations, informed=informed)
    assert tuning.omega == pytest.approx(omega, abs=6e-4)
    # The table's ω has three digits, so the true peak is a little higher.
    assert success - 1e-4 < tuning.success < success + 1e-3
    assert tuning.informed == informed


@pytest.mark.parametrize(("steps", "iterations"), [(6, 7), (8, 13), (10, 25)])
def test_angles_per_iteration_on_compiled_circuits(steps, iterations):
    problem = frames.zero_word(steps)
    tuning = qvcompile.tune(problem, iterations=iterations, per_iteration=True)
    found = path_probabilities(qvcompile.compile(problem, **settings(tuning))).probabilities
    assert found[problem.path([0] * steps)] == pytest.approx(tuning.success, abs=1e-3)
    assert tuning.success >= 0.97


def test_a_free_reflection_helps_a_short_frame():
    options = {"iterations": 3, "per_iteration": True}
    fixed = qvcompile.tune(frames.zero_word(4), **options)
    free = qvcompile.tune(frames.zero_word(4), **options, free_reflection=True)
    assert (round(fixed.success, 2), round(free.success, 2)) == (0.77, 0.90)
    assert fixed.reflection_angle == math.pi


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (frames.hard_frame([171, 133], 14, 0.1, 1), {}),
        (frames.hard_frame([5, 7], 8, 0.1, 1), {"reflection_angle": 2.5}),
        (frames.hard_frame([5, 7], 6, 0.1, 1), {"free_reflection": True}),
        (frames.soft_frame([5, 7], 10, 0.8, 1), {}),
        (frames.dense_hmm(3, 4, 1), {"per_iteration": True}),
        (frames.dense_hmm(3, 4, 1), {"preload": True}),
        (frames.zero_word(36), {}),
    ],
)
def test_informed_tuning_delivers_what_it_says_and_beats_the_default(problem, options):
    tuning, preload = qvcompile.tune(problem, informed=True, **options), "preload" in options
    exact = qvcompile.success_probability(problem, **settings(tuning), preload=preload)
    assert exact == pytest.approx(tuning.success, abs=0.01)
    assert exact > qvcompile.success_probability(problem, preload=preload)


def test_blind_tuning_for_a_noisy_channel_does_better_on_that_channel():
    problems = [frames.hard_frame([5, 7], 8, 0.12, seed) for seed in range(40)]
    clean, noisy = (qvcompile.tune(problems[0], crossover=rate) for rate in (0, 0.12))
    means = [
        np.mean(
            [qvcompile.success_probability(problem, **settings(tuning)) for problem in problems]
        )
        for tuning in (clean, noisy)
    ]
    assert means[1] > 1.5 * means[0]


def test_blind_tuning_of_models_and_soft_words():
    model = qvcompile.HMM([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]])
    continuous = qvcompile.HMMProblem(model, likelihoods=[[3, 0.1], [2, 1], [0.2, 4], [1, 5]])
    for problem in (frames.dense_hmm(2, 5, 0), continuous, frames.soft_frame([5, 7], 5, 0.7, 0)):
        tuning = qvcompile.tune(problem)
        assert tuning.frames > 1
        assert tuning.success > 1.5 * tuning.by_iterations[0][1]


def test_noise_shortens_the_run():
    ideal, noisy = (qvcompile.tune(frames.zero_word(8), device=name) for name in (None, "willow"))
    assert 0 < noisy.iterations < ideal.iterations / 2
    assert noisy.noisy_success == pytest.approx(max(row[2] for row in noisy.by_iterations))
    assert ideal.noisy_success is None


def test_the_gradient_is_the_slope():
    landscape = Landscape.of([frames.hard_frame([5, 7], 5, 0.2, seed) for seed in (0, 1)], EQUAL, 5)
    point = np.random.default_rng(0).uniform(0, 3, (2, 4))
    success, *slopes = landscape.gradient(*point)
    for place in np.ndindex(point.shape):
        moved = point.copy()
        moved[place] += 1e-7
        slope = (landscape.gradient(*moved)[0] - success) / 1e-7
        assert np.array(slopes)[place] == pytest.approx(slope, abs=1e-5)


def test_runs_too_long_to_tune_are_refused():
    with pytest.raises(LimitError, match="'minimum'"):
        qvcompile.tune(frames.zero_word(64))
    with pytest.raises(LimitError, match="Per-iteration"):
        qvcompile.tune(frames.zero_word(30), per_iteration=True)
