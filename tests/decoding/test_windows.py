"""Long frames in windows, against a model that tries every path of each window."""

import itertools
import math

import cases
import cirq
import frames
import numpy as np
import pytest
import reference
import samplers
from commands import document, run

import qvcompile
from qvcompile.decoding import programs
from qvcompile.errors import DoesNotFitError, JobError
from qvcompile.strategies.catalogue import STRATEGIES


def in_windows(paths, window, stride, steps):
    """Returns the key that exact windows choose, given paths as `reference.code_paths` does."""
    for first in range(0, steps, stride):
        is_last = first + window >= steps
        end = None if is_last else 1 + first + window
        best = min(paths, key=lambda key: sum(cost for _, cost in paths[key][:end]))
        if is_last:
            break
        kept = [choice for choice, _ in paths[best][: 1 + first + stride]]
        paths = {k: p for k, p in paths.items() if [c for c, _ in p[: len(kept)]] == kept}
    return best


@pytest.mark.parametrize("seed", range(40))
def test_windows_of_any_code_choose_as_the_model_does(seed):
    rng = np.random.default_rng(seed)
    k = 1 + (seed % 5 == 0)
    spec = {
        "constraint_length": [3, 2][:k],
        "generators": [[7, 5, 6], [2, 3, 0]][:k],
        "termination": ["truncated", "terminated"][seed % 2],
        "invert": [False, True, False],
        "initial_state": [0, 3, "unknown"][seed % 3] if k == 1 else 5,
    }
    spec |= {"feedback": [7, 3][:k]} if seed % 4 == 0 else {}
    spec |= (
        {"puncture": [1, 1, 0, 1, 1, 1] if k == 1 else [1] * 8 + [0]}
        if seed % 7 < 3 and k == 1
        else {}
    )
    code, steps = qvcompile.ConvolutionalCode(**spec), 8 // k
    llr = rng.normal(size=len(code.encode([0] * 8)))
    window = int(rng.integers(2, 5 if k == 1 else 4)) + (spec["initial_state"] == "unknown")
    stride = int(rng.integers(1, window + 1))
    if seed % 8 == 1:  # The same code as a table.
        tables = code.advance(np.arange(code.num_states)[:, None], np.arange(2**k)[None])
        code = qvcompile.TableCode(
            *tables,
            **{n: v for n, v in spec.items() if n in ("puncture", "invert", "initial_state")},
        )
        spec["termination"], llr = "truncated", llr[: len(code.encode([0] * 8))]
    paths = reference.code_paths(spec, 8, llr)
    found = qvcompile.decode(
        qvcompile.CodeProblem(code, llr=llr), "classical", window=window, stride=stride
    )
    expected = in_windows(paths, window, stride, steps)
    assert (found.states[0], found.message) == expected
    assert found.cost == pytest.approx(cases.total_costs(paths)[expected])
    assert found.agrees == (found.cost < min(cases.total_costs(paths).values()) + 1e-9)


@pytest.mark.parametrize("strategy", [None, *STRATEGIES])
def test_every_strategy_takes_windows_of_codes_and_hmms(strategy):
    code, hmm = frames.hard_frame([15, 13], 30, 0.02, 4), frames.dense_hmm(2, 9, 1)
    for problem, window in ((code, 8), (hmm, 4)):
        found = qvcompile.decode(problem, strategy, window=window, stride=2, seed=0)
        assert found.path == qvcompile.decode(problem, "classical", window=window, stride=2).path
        assert (len(found.windows), found.failure_bound) == (
            1 + math.ceil((problem.steps - window) / 2),
            None,
        )
        assert found.shots == sum(part.shots for part in found.windows) > 0


@pytest.mark.parametrize("seed", range(4))
def test_hmm_windows_choose_as_the_model_does(seed):
    problem = frames.dense_hmm(3, 6, seed)
    hmm, seen, paths = problem.hmm, list(problem.observations), {}
    transition = np.zeros((3, 3))
    transition[hmm.source, hmm.target] = hmm.probability
    for path in itertools.product(range(3), repeat=6):
        moves = [hmm.start[path[0]], *transition[path[:-1], path[1:]]]
        paths[path] = [(0, 0.0), *zip(path, -np.log(moves * hmm.emission[path, seen]), strict=True)]
    found = qvcompile.decode(problem, window=2, stride=1, seed=0)
    assert found.states == in_windows(paths, 2, 1, 6)
    assert found.cost == pytest.approx(sum(cost for _, cost in paths[found.states]))


def test_a_ring_is_unrolled():
    message = tuple(np.random.default_rng(0).integers(0, 2, 70).tolist())
    word = np.array(qvcompile.as_code("lte").encode(message))
    word[[1, 50, 208]] ^= 1
    found = qvcompile.decode(qvcompile.CodeProblem("lte", word), window=20, seed=0)
    assert (found.message, found.cost) == (message, 3)


def test_a_frame_within_one_window_is_decoded_exactly():
    for problem in (frames.zero_word(6), frames.dense_hmm(2, 5, 0)):
        found = qvcompile.decode(problem, window=6, seed=0)
        assert (found.windows, found.failure_bound, found.agrees) == ((), 0.001, True)


@pytest.fixture(scope="module")
def packet():
    message = tuple(np.random.default_rng(5).integers(0, 2, 36).tolist())
    word = np.array(qvcompile.as_code("gsm").encode(message))
    word[[9, 40, 66]] ^= 1
    return qvcompile.CodeProblem("gsm", word), message


def test_noisy_windows_share_one_template_and_beat_coins_and_zeros(packet, monkeypatch):
    (problem, message), compiled = packet, []
    whole = programs.shared_template
    monkeypatch.setattr(programs, "shared_template", lambda *a: compiled.append(a) or whole(*a))
    options, reports = {"device": "willow", "window": 16, "stride": 6, "seed": 0}, []
    found = qvcompile.decode(
        problem, noise=True, window_progress=lambda *r: reports.append(r), **options
    )
    assert (found.message, found.runnable, len(compiled)) == (message, True, 2)
    assert reports == [(done, 5) for done in range(1, 6)] and found.guessing < 0.02
    for sampler in (samplers.Coins(), samplers.zeros()):
        assert (
            qvcompile.decode(problem, sampler=sampler, shots=found.shots, **options).message
            != message
        )


def test_guessing_in_windows_is_how_often_coins_succeed():
    problem = frames.hard_frame([7, 5], 16, 0, 0)
    options = {"window": 8, "stride": 2, "shots": 150}
    figure = qvcompile.decode(problem, seed=0, **options).guessing
    paths = reference.code_costs({"constraint_length": [3], "generators": [[7, 5]]}, 8, [1] * 16)
    costs, rng = np.array(list(paths.values())), np.random.default_rng(0)
    # The code is linear and the word is clean, so every window is like the all-zero one.
    guesses = rng.integers(0, 256, (20_000, 150))
    cheapest = guesses[np.arange(20_000), costs[guesses].argmin(axis=1)]
    assert figure == pytest.approx(np.mean(cheapest < 64) ** 4 * np.mean(cheapest == 0), rel=0.06)


def test_a_failed_job_keeps_the_windows_before_it(packet):
    class Flaky(cirq.Simulator):
        jobs = 0

        def run_sweep(self, *arguments):
            self.jobs += 1
            if self.jobs == 3:
                raise ConnectionError("the queue closed")
            return super().run_sweep(*arguments)

    problem, message = packet
    with pytest.raises(JobError, match=r"queue closed.* 2 of 7 windows") as caught:
        qvcompile.decode(problem, sampler=Flaky(seed=0), window=12, stride=4, shots=50)
    assert (caught.value.partial.message, caught.value.partial.jobs) == (message[:8], 2)
    assert not caught.value.partial.agrees


@pytest.mark.parametrize(
    ("problem", "strategy", "window"),
    [(frames.zero_word(60), None, 23), (frames.dense_hmm(4, 30, 0), "guided", 11)],
)
def test_a_frame_that_does_not_fit_is_told_a_window_that_does(problem, strategy, window):
    with pytest.raises(DoesNotFitError, match=f"--window {window} "):
        qvcompile.decode(problem, strategy, device="rainbow")
    options = {"device": "rainbow", "simulator": "exact", "effort": 0, "stride": window}
    assert qvcompile.decode(problem, "guided", window=window, **options).windows


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stride": 2}, "needs a window"),
        ({"window": 0}, "window must"),
        ({"window": 2, "stride": 3}, "skip"),
    ],
)
def test_bad_windows(options, cause):
    with pytest.raises(qvcompile.QVCompileError, match=cause):
        qvcompile.decode(frames.zero_word(8), **options)


def test_the_commands_take_windows(packet, tmp_path):
    problem, message = packet
    word = ("decode", "--code", "gsm", "--received", problem.received, "--window", 16)
    found = document(*word)
    assert (found["message"], found["windows"]) == ("".join(map(str, message)), 6)
    assert found["classical"]["agrees"] and "not exact" in run(*word).stdout
    rates = (
        "sweep",
        "--code",
        "7,5",
        "--steps",
        30,
        "--crossover",
        0.08,
        "--frames",
        20,
        "--workers",
        1,
    )
    rates += ("--strategy", "classical", "-o", tmp_path / "log.jsonl")
    (whole,), (myopic,) = (document(*rates, *more)["rows"] for more in ((), ("--window", 1)))
    assert myopic["bit_errors"] > whole["bit_errors"] == myopic["classical"]["bit_errors"]


def test_a_noisy_device_is_advised_the_window_that_the_benchmark_chose():
    with pytest.raises(DoesNotFitError, match=r"Against noise .* use --window 20\."):
        qvcompile.decode(frames.zero_word(200), device="willow", noise=True)
