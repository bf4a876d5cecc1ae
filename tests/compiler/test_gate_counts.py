"""The exact two-qubit counts of varied circuits. Lower one when a pass improves, and no other."""

import numpy as np
import pytest

import qvcompile


def frame(generators, steps, soft=False, table=False, **framing):
    code = qvcompile.ConvolutionalCode(None, generators, **framing)
    if table:
        states, inputs = np.divmod(np.arange(2 * code.num_states), 2)
        following, outputs = (column.reshape(-1, 2) for column in code.advance(states, inputs))
        code = qvcompile.TableCode(following.tolist(), outputs.tolist())
    rng = np.random.default_rng(steps)
    llr = 1 - 2 * np.array(code.encode(rng.integers(0, 2, steps * code.num_inputs)))
    llr = llr + rng.normal(0, 0.7, len(llr))
    return qvcompile.CodeProblem(code, **{"llr": llr} if soft else {"received": 1 * (llr < 0)})


def model(states, fanout, steps):
    rng = np.random.default_rng(states)
    transition = np.zeros((states, states))
    for row in transition:
        row[rng.choice(states, fanout, replace=False)] = rng.dirichlet(np.ones(fanout))
    hmm = qvcompile.HMM(np.ones(states) / states, transition, rng.dirichlet(np.ones(2), states))
    return qvcompile.HMMProblem(hmm, rng.integers(0, 2, steps))


WIFI, ONCE = [133, 171], {"iterations": 1}
CASES = {
    "paper": (frame([5, 7], 4), "detuned", "willow", {"iterations": 3}, 46),
    "phase": (frame(WIFI, 12), "detuned", "willow", {"iterations": 4}, 432),
    "recursive": (frame([13, 15], 8, feedback=13), "detuned", "willow", ONCE, 57),
    "ring": (frame([23, 35], 8, termination="tail-biting"), "detuned", "willow", ONCE, 67),
    "rate 2/3": (frame([[5, 3, 7], [2, 7, 1]], 4), "detuned", "willow", ONCE, 47),
    "punctured": (frame(WIFI, 9, puncture="110110"), "detuned", None, ONCE, 46),
    "sycamore": (frame([15, 17], 6), "detuned", "weber", {**ONCE, "gateset": "sycamore"}, 74),
    "sqrt-iswap": (frame([15, 17], 6), "detuned", "rainbow", {**ONCE, "gateset": "sqrt-iswap"}, 52),
    "linear table": (frame([15, 17], 6, table=True), "detuned", "willow", ONCE, 38),
    "the paper's lowering": (frame([5, 7], 3), "detuned", None, {**ONCE, "lowering": "paper"}, 363),
    "SIGNAL": (frame(WIFI, 18, termination="terminated"), "guided", "willow", {}, 84),
    "guided, soft": (frame([23, 35], 16, soft=True), "guided", "willow", {}, 51),
    "guided, rate 1/3": (frame([13, 15, 17], 10), "guided", "willow", {}, 55),
    "threshold": (frame([15, 17], 8), "minimum", "willow", {**ONCE, "threshold": 3}, 389),
    "threshold, soft": (
        frame([15, 17], 5, soft=True),
        "minimum",
        None,
        {**ONCE, "threshold": 1, "precision": 0.5},
        211,
    ),
    "guided search": (frame(WIFI, 12), "guided-search", "willow", {**ONCE, "threshold": 4}, 951),
    "heralded": (frame([5, 7], 3), "sampling", None, {}, 10),
    "HMM, phase": (model(4, 2, 4), "detuned", "willow", ONCE, 56),
    "HMM, guided": (model(4, 4, 5), "guided", "willow", {}, 20),
    "HMM, sparse": (model(8, 2, 4), "guided", None, {}, 33),
    "HMM, threshold": (
        model(3, 2, 3),
        "minimum",
        None,
        {**ONCE, "threshold": 4, "precision": 0.5},
        594,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_two_qubit_gates(name):
    problem, strategy, device, options, expected = CASES[name]
    compiled = qvcompile.compile_strategy(problem, strategy, device, **options)
    assert compiled.counts.two_qubit_gates == expected
