"""The threshold oracle of tables, gate by gate on basis states."""

import itertools

import frames
import numpy as np
import pytest
import trellises

import qvcompile
from qvcompile.errors import DoesNotFitError
from qvcompile.ir import meaning
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.lower_threshold import add, less_than, lower_threshold
from qvcompile.strategies.catalogue import plan_for
from qvcompile.strategies.parts.run_frontend import run_program
from qvcompile.targets.resolve import resolve_target

pytestmark = pytest.mark.filterwarnings("ignore:This code is catastrophic")


def assert_maps(gates, images, signs=None):
    """Each basis state must go to its image, with no other phase than its sign."""
    width = 1 + max((qubit.x for gate in gates for qubit in gate.qubits), default=0)
    before = trellises.superposition(images, max(width, max(images).bit_length()))
    after = trellises.amplitudes_of(trellises.run_gates(gates, before))
    expected = {
        images[key]: amplitude * (signs[key] if signs else 1)
        for key, amplitude in trellises.amplitudes_of(before).items()
    }
    assert after == pytest.approx(expected)


@pytest.mark.parametrize(("short", "long"), [(1, 1), (1, 2), (1, 4), (2, 3), (3, 3), (2, 5)])
def test_the_adder_adds(short, long):
    gates = add(range(short), range(short, short + long), range(short + long, 20))
    pairs = itertools.product(range(1 << short), range(1 << long))
    assert_maps(gates, {a | b << short: a | (a + b) % (1 << long) << short for a, b in pairs})


@pytest.mark.parametrize("bound", range(1, 8))
def test_the_comparator_compares(bound):
    gates = less_than(range(3), bound, 3, range(4, 8))
    assert_maps(gates, {key: key ^ (key % 8 < bound) << 3 for key in range(16)})


def assert_marks_the_cheap_paths(case, threshold, encoding):
    plan = plan_for(case.problem, "minimum", threshold=threshold, iterations=1)
    program = run_program(case.problem, plan.run, encoding)
    lowered = lower_threshold(Compilation(program, resolve_target(None))).program
    gates = [g for step in lowered.walk() if isinstance(step, ops.Gates) for g in step.operations]
    reflection = next(step for step in program.walk() if isinstance(step, ops.Reflect))
    preparing = Program(
        program.registers, (*reflection.preparation, program.body[-1]), program.readout
    )
    signs = {}
    for key in meaning.final_state(preparing).keys.tolist():
        row = [key >> qubit & 1 for qubit in ops.indices_of(reflection.registers)]
        (path,) = program.readout.paths(case.problem, np.array([row], np.uint8))
        signs[key] = -1 if case.costs[path.message or path.states] < threshold else 1
    assert len(signs) == len(case.costs)
    if not gates:  # A sign on every path is no sign at all.
        assert len(set(signs.values())) == 1
        return
    assert_maps(gates, {key: key for key in signs}, signs)


@pytest.mark.parametrize("encoding", ["branch", "state"])
@pytest.mark.parametrize("make", [trellises.random_hmm_case, trellises.random_table_case])
@pytest.mark.parametrize("seed", [0, 1, 4])  # Linear tables, such as 2 and 3, have parities.
def test_any_trellis(seed, make, encoding):
    case = make(seed)
    assert_marks_the_cheap_paths(case, frames.threshold_between(case.costs, 1), encoding)


def test_a_device_without_room_is_told_what_is_needed():
    with pytest.raises(DoesNotFitError, match=r"needs \d+ qubits.*rainbow has 23.*precision"):
        qvcompile.compile_strategy(frames.dense_hmm(2, 3, 0), "minimum", "rainbow")
