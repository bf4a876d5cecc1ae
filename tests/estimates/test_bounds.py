"""Whatever is labelled bounded is no less than the count of the same construction."""

import dataclasses

import cases
import numpy as np
import pytest
import trellises

import qvcompile
from qvcompile.errors import QVCompileError
from qvcompile.estimates.bloqs.core.style import Style
from qvcompile.estimates.costs.logical.counts import Counter, qubits_of
from qvcompile.estimates.rows.strategy_run import StrategyRun
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.strategies.catalogue import STRATEGIES

COUNT = Counter()


def random_problem(seed, rng):
    kind = (cases.random_code_case, trellises.random_hmm_case, trellises.random_table_case)
    problem = kind[seed % 3](seed).problem
    if isinstance(problem, qvcompile.HMMProblem):
        return problem
    word = {"received": problem.received}
    if problem.is_soft or rng.random() < 0.3:
        word = {"llr": problem.llr * 10.0 ** rng.integers(-6, 3), "llr_positive": 0}
    if problem.code.termination != "tail-biting":
        word["initial_state"] = [0, 0, "unknown", problem.num_states - 1][rng.integers(4)]
    return qvcompile.CodeProblem(problem.code, steps=problem.steps, **word)


def random_run(seed):
    rng = np.random.default_rng(seed)
    if seed % 7:
        problem = random_problem(seed, rng)
        workload = Workload.of(problem, problem.steps + int(rng.choice([0, 0, 1, 3])))
    elif seed % 2:
        workload = Workload("hmm", *map(int, rng.integers([1, 3, 2], [5, 9, 4])))
    else:
        workload = Workload("code", int(rng.integers(1, 6)), *(2 ** rng.integers(1, 3, 2)).tolist())
    choices = (list(STRATEGIES), ["branch", "branch", "state"], ["optimized"] * 3 + ["paper"])
    settings = Settings(*(str(rng.choice(names)) for names in choices))
    if "precision" in settings.chosen_strategy.options and rng.random() < 0.4:
        settings = dataclasses.replace(settings, compiler={"precision": 10 ** rng.uniform(-6, 1)})
    return StrategyRun(workload, settings)


def excess(seed):
    """Returns each count that is above its bound."""
    run = random_run(seed)
    try:
        run.workload.problem  # noqa: B018
    except QVCompileError:  # No path, or no tail-biting encoder, at this length.
        return {}
    styles = [Style(), Style(gradient_bits=7)]
    styles += [Style(hamming_weight=True)] * run.workload.shape.is_hard
    found = {}
    for style in [Style(paper=True)] if run.variant.is_paper else styles:
        exact, bound = (
            {**vars(COUNT(stage)), "qubits": qubits_of(stage)}
            for parts in (run.bloqs(style, with_data=True), run.sized_bloqs(style))
            for stage in [parts.run(2 * run.variant.iterates)]
        )
        found |= {name: (exact[name], bound[name]) for name in exact if exact[name] > bound[name]}
    return found


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_sizes_bound_every_count_of_a_random_problem(first):
    assert {seed: found for seed in range(first, first + 50) if (found := excess(seed))} == {}


def test_tiny_llrs_cost_no_less_where_counting_stops(monkeypatch):
    monkeypatch.setattr("qvcompile.limits.MAX_COMPILED_PATH_QUBITS", 40)
    llr = np.random.default_rng(0).normal(size=20) * 1e-7
    problem = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [6, 7]), llr=llr)
    rows = qvcompile.estimate(problem, steps=[40, 41], strategy="minimum", levels="logical").rows
    counted, bounded = (row["iteration"]["logical"] for row in rows)
    assert (counted["basis"], bounded["basis"]) == ("counted", "bounded")
    assert counted["toffoli"] < bounded["toffoli"] < 1.3 * counted["toffoli"]
