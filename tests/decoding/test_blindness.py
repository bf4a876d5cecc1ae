"""No quantum strategy calls the classical decoder, or reads the spectrum to choose its runs."""

import ast
import collections
import dataclasses
import importlib
import inspect
import sys

import frames
import numpy as np
import pytest

import qvcompile
from qvcompile.decoding.decoder import _backend
from qvcompile.simulation.exact.spectrum import find_spectrum
from qvcompile.strategies.catalogue import STRATEGIES, plan_for
from qvcompile.strategies.parts.shot_log import Backend

CODE = qvcompile.ConvolutionalCode(3, [5, 7])
ANSWER_MODULES = (
    "qvcompile.trellis.decoders.viterbi",
    "qvcompile.trellis.decoders.tree_search",
    "qvcompile.simulation",
)
PROBLEMS = [
    frames.hard_frame([5, 7], 4, 0.2, 1),
    frames.soft_frame([5, 7], 3, 1, 1),
    frames.dense_hmm(2, 3, 1),
]


def modules_entered(call):
    """Returns the result, and the module of every Python function that ran for it."""
    entered = set()
    sys.setprofile(lambda frame, *_: entered.add(frame.f_globals.get("__name__", "")))
    try:
        return call(), entered
    finally:
        sys.setprofile(None)


class Recorder(Backend):
    """Passes shots on from a real backend and keeps them."""

    def __init__(self):
        self.name, self.requests, self.answers = "recorder", [], []

    def wrapping(self, problem, plan, hardware, rng):
        self.backend = _backend(problem, plan, hardware, np.random.default_rng(0))
        return self

    def sample(self, *request):
        return self._keep(request, self.backend.sample(*request))

    def search(self, *request):
        return self._keep(request, self.backend.search(*request))

    def _keep(self, request, answer):
        self.requests.append(request)
        self.answers.append(answer)
        return answer


class Replay(Backend):
    """Gives recorded shots, whatever is asked."""

    def __init__(self, answers):
        self.answers, self.requests = collections.deque(answers), []

    def sample(self, *request):
        self.requests.append(request)
        return self.answers.popleft()

    search = sample


def decode_on(monkeypatch, backend, problem, strategy):
    with monkeypatch.context() as patch:
        patch.setattr("qvcompile.decoding.decoder._backend", lambda *_: backend)
        return qvcompile.decode(problem, strategy, seed=3)


def recorded(monkeypatch, problem, strategy):
    recorder = Recorder()
    with monkeypatch.context() as patch:
        patch.setattr("qvcompile.decoding.decoder._backend", recorder.wrapping)
        qvcompile.decode(problem, strategy, seed=3)
    return recorder


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_no_decode_runs_classical_viterbi(strategy, problem):
    decode = qvcompile.decode  # Loaded first, since importing a module is not running it.
    found, entered = modules_entered(lambda: decode(problem, strategy, seed=0))
    assert any(name.startswith("qvcompile.simulation.exact") for name in entered)
    assert (
        not {"qvcompile.trellis.decoders.viterbi", "qvcompile.trellis.decoders.tree_search"}
        & entered
    )
    assert "qvcompile.trellis.decoders.viterbi" in modules_entered(lambda: found.agrees)[1]


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_outside_the_backend_nothing_computes_a_spectrum(monkeypatch, strategy, problem):
    recorder = recorded(monkeypatch, problem, strategy)
    replay = Replay(recorder.answers)
    _, entered = modules_entered(lambda: decode_on(monkeypatch, replay, problem, strategy))
    assert replay.requests == recorder.requests
    assert not [name for name in entered if name.startswith(ANSWER_MODULES)]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_same_shots_lead_to_the_same_runs_whatever_the_spectrum(monkeypatch, strategy):
    noisy, clean = qvcompile.CodeProblem(CODE, "0001000100010010"), frames.zero_word(8)
    assert find_spectrum(noisy).costs[0] > find_spectrum(clean).costs[0]
    recorder = recorded(monkeypatch, noisy, strategy)
    replay = Replay(recorder.answers)
    decode_on(monkeypatch, replay, clean, strategy)
    assert len(replay.requests) > 1
    if strategy == "sampling":  # The herald's rate depends on each step's own bits.
        assert replay.requests[0] == recorder.requests[0]
    else:
        assert replay.requests == recorder.requests


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_strategy_is_handed_only_numbers(strategy):
    def is_numbers(value):
        if isinstance(value, tuple | list):
            return all(map(is_numbers, value))
        if isinstance(value, dict):  # The floors that were worked out from those below.
            return all(table.dtype == float for table in value.values())
        if isinstance(value, np.ndarray):  # A step's costs, with no word of where they lead.
            return value.ndim == 1
        return value is None or isinstance(value, int | float)

    plan = plan_for(PROBLEMS[2], strategy)
    assert all(is_numbers(dataclasses.astuple(part)) for part in (plan.prior, plan.run, plan.given))


@pytest.mark.parametrize(
    "name",
    [
        "adaptive",
        "detuned",
        "guided",
        "parts.repetition",
        "parts.minimum_finding",
        "parts.shot_log",
    ],
)
def test_strategies_import_no_problem_or_simulator(name):
    source = inspect.getsource(importlib.import_module(f"qvcompile.strategies.{name}"))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert not node.module.startswith(ANSWER_MODULES)
            assert not any(alias.name.endswith("Problem") for alias in node.names)


def test_blind_tuning_does_not_depend_on_the_received_bits():
    first, second = (frames.hard_frame([5, 7], 8, 0.2, seed) for seed in (1, 2))
    blind = [qvcompile.tune(problem, crossover=0.05).omega for problem in (first, second)]
    informed = [qvcompile.tune(problem, informed=True).omega for problem in (first, second)]
    assert blind[0] == blind[1]
    assert informed[0] != informed[1]
