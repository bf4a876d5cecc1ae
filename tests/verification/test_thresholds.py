import dataclasses
import functools

import cirq
import frames
import networkx as nx
import numpy as np
import pytest

import qvcompile
from qvcompile import ConvolutionalCode
from qvcompile.ir import operations as ops
from qvcompile.ir.readout import ParityReadout
from qvcompile.passes.synthesis.gates import inverse
from qvcompile.trellis import gf2
from qvcompile.verification.thresholds import check_threshold

CODE = ConvolutionalCode(4, [13, 17])


def search(problem, device="willow", **options):
    options = {"threshold": 9, "iterations": 1, "effort": 0} | options
    return qvcompile.compile_strategy(problem, "minimum", device, **options)


def soft_word(code, steps):
    size = int(code.sent_places(steps).sum())
    return qvcompile.CodeProblem(code, llr=np.random.default_rng(0).normal(0, 3, size))


@functools.cache
def wide():
    return search(frames.hard_frame([13, 17], 13, 0.1, seed=0), threshold=5)


@pytest.mark.parametrize(
    ("code", "steps", "device", "options"),
    [
        (CODE, 5, "willow", {"iterations": 1001, "precision": 1e-7}),
        (CODE, 64, None, {"precision": 1000, "threshold": 20}),
        (CODE, 18, "willow", {"threshold": 0}),
        (CODE, 10, nx.star_graph(22), {"precision": 2, "iterations": 4}),
        (ConvolutionalCode(7, [133, 171, 165]), 7, "weber", {"precision": 1}),
        (ConvolutionalCode(5, [23, 35], termination="tail-biting"), 9, "willow", {"precision": 1}),
    ],
)
def test_wide_circuits_pass(code, steps, device, options):
    assert "every parity" in qvcompile.verify(search(soft_word(code, steps), device, **options))


def test_a_wrong_circuit_or_readout_is_caught():
    compiled = wide()
    assert "every parity" in qvcompile.verify(compiled)
    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(compiled, search(compiled.problem, threshold=6).circuit)
    first, second, *rest = compiled.readout.parities
    misread = dataclasses.replace(compiled, readout=ParityReadout((first ^ second, second, *rest)))
    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(misread)


@pytest.mark.parametrize(
    "fault",
    [
        lambda oracle: {"threshold": oracle.threshold + 1},
        lambda oracle: {"threshold": oracle.threshold - 1},
        lambda oracle: {"threshold": -100},
        lambda oracle: {"costs": oracle.costs * 2},
        lambda oracle: {
            "costs": (*oracle.costs, ops.ParityCost(oracle.costs[0].register, ((5, 1),)))
        },
    ],
)
def test_the_oracle_of_another_cost_or_threshold_is_caught(fault):
    def rewrite(step):
        is_oracle = isinstance(step, ops.ThresholdOracle)
        return [dataclasses.replace(step, **fault(step))] if is_oracle else None

    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(dataclasses.replace(wide(), source=wide().source.rewritten(rewrite)))


def test_every_lost_or_changed_gate_is_caught_even_if_it_is_undone_alike():
    compiled = search(frames.hard_frame([13, 17], 5, 0.2, seed=1), threshold=3)
    oracle = next(s for s in compiled.source.walk() if isinstance(s, ops.ThresholdOracle))
    gates = list(compiled.lowered.program.body[1].body[0].operations)
    wires = compiled.readout.parities

    def check(gates):
        check_threshold(gates, oracle, 5, lambda p: gf2.combine(p, wires))

    check(gates)
    start = next(index for index, gate in enumerate(gates) if gate.gate == cirq.H)
    middle = 1 + max(index for index, gate in enumerate(gates) if gate.gate == cirq.X**0.5)
    there = gates[start:middle]
    head, signs = gates[:start], gates[middle : len(gates) - len(there)]
    damaged = [gates[:index] + gates[index + 1 :] for index in range(len(gates))]
    for index, gate in enumerate(there):
        for new in [[]] if len(gate.qubits) == 2 else [[], [gate**1.001]]:
            changed = [*there[:index], *new, *there[index + 1 :]]
            damaged.append([*head, *changed, *signs, *inverse(changed)])
    for wrong in damaged:
        with pytest.raises(qvcompile.VerificationError):
            check(wrong)
