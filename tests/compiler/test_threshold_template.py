"""One circuit for all the words and thresholds of a search."""

import cases
import cirq
import frames
import networkx as nx
import numpy as np
import pytest
import reference

import qvcompile
from qvcompile.compiler import template as templates
from qvcompile.decoding.programs import Programs
from qvcompile.options import Options
from qvcompile.strategies.parts.runs import ThresholdRun
from qvcompile.targets.resolve import resolve_target

SPEC = {"constraint_length": [4], "generators": [["15", "13"]]}


def distribution(compiled):
    return cases.by_message(cases.circuit_distribution(compiled))


def assert_searches(compiled, problem, threshold, iterations):
    costs = reference.code_costs(SPEC, problem.steps, problem.llr)
    expected = frames.searched(dict.fromkeys(costs, 1 / len(costs)), costs, threshold, iterations)
    cases.assert_same_distribution(distribution(compiled), expected, 3e-5)


def test_every_hard_word_and_threshold_binds():
    words = [frames.hard_frame([15, 13], 4, 0.3, seed) for seed in range(11)]
    blank = qvcompile.CodeProblem(words[0].code, "?" * 8)
    template = qvcompile.compile_template(blank, "willow", strategy="minimum", iterations=1)
    for threshold, word in enumerate(words, -1):
        assert_searches(template.bind(word, threshold=threshold), word, threshold, 1)
    resolved = cirq.resolve_parameters(template.circuit, template.parameters(word, threshold=3))
    assert "Simulated" in qvcompile.verify(template.bind(word, threshold=3), resolved)


def test_a_guided_search_binds_its_sharpness_too():
    example, word = (frames.soft_frame([15, 13], 4, 0.8, seed) for seed in (0, 1))
    example = qvcompile.CodeProblem(example.code, llr=3 * example.llr)
    shape, options = {"iterations": 2, "precision": 4}, {"threshold": 5, "sharpness": 0.3}
    template = qvcompile.compile_template(example, "willow", strategy="guided-search", **shape)
    fixed = qvcompile.compile_strategy(word, "guided-search", **shape, **options)
    bound = template.bind(word, **options)
    cases.assert_same_distribution(distribution(bound), distribution(fixed), 3e-5)
    with pytest.raises(qvcompile.QVCompileError, match=r"takes \d+ bits, but the template holds"):
        template.bind(qvcompile.CodeProblem(word.code, llr=40 * word.llr))


def test_a_wide_binding_is_exact_and_is_checked_against_its_threshold():
    word = frames.soft_frame([15, 13], 5, 0.8, seed=0)
    shape = {"strategy": "minimum", "iterations": 1, "precision": 1e-9, "effort": 0}
    template = qvcompile.compile_template(word, **shape)
    bound, none = (template.bind(word, threshold=threshold) for threshold in (6, 0))
    assert all("every parity" in qvcompile.verify(compiled) for compiled in (bound, none))
    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(bound, none.rolled)


@pytest.mark.parametrize("device", ["willow", nx.star_graph(8)])
def test_a_search_compiles_once_for_all_thresholds_and_iterations(device, monkeypatch):
    compilations, compile_program = [], templates.compile_program

    def counted(*arguments, **keywords):
        compilations.append(arguments)
        return compile_program(*arguments, **keywords)

    monkeypatch.setattr(templates, "compile_program", counted)
    word, rng = frames.hard_frame([15, 13], 3, 0.3, seed=1), np.random.default_rng(0)
    programs = Programs(resolve_target(device), Options(effort=0))
    for iterations in (2, 1, 3, 6):
        threshold = int(rng.integers(2, 5))
        compiled = programs.compiled(word, ThresholdRun(threshold, iterations))
        assert_searches(compiled, word, threshold, iterations)
    assert len(compilations) == 1


@pytest.mark.filterwarnings("ignore::qvcompile.errors.QVCompileWarning")
@pytest.mark.parametrize("device", [None, "willow"])
def test_a_frame_whose_paths_all_send_the_same_word_has_a_template(device):
    code = qvcompile.ConvolutionalCode(4, [5, 5], termination="tail-biting")
    problem = qvcompile.CodeProblem(code, "0010")
    template = qvcompile.compile_template(problem, device, strategy="minimum", iterations=1)
    chances = qvcompile.simulate(template.bind("0110", threshold=3)).probabilities
    assert list(chances.values()) == pytest.approx([1 / 4] * 4, abs=1e-5)
