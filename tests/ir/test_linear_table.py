"""A linear code that is given only as a table takes the parity path, and no other does."""

import cases
import numpy as np
import pytest
import reference
import trellises

import qvcompile
from qvcompile.ir.frontend import path_space
from qvcompile.ir.meaning import path_probabilities
from qvcompile.ir.readout import ParityReadout
from qvcompile.ir.schedule import Schedule
from qvcompile.trellis.codes.table_code import to_octal


def tables_of(code, rng):
    """The code's tables, with all states but 0 renumbered at random."""
    names = np.append(0, 1 + rng.permutation(code.num_states - 1))
    states, inputs = np.indices((code.num_states, 1 << code.num_inputs))
    following, outputs = code.advance(names.argsort()[states], inputs)
    return names[following], outputs


def as_table(problem, following, outputs):
    code = problem.code
    framing = {"termination": code.termination, "puncture": code.puncture, "invert": code.invert}
    table = qvcompile.TableCode(
        following, to_octal(outputs), num_outputs=code.num_outputs, **framing
    )
    return qvcompile.CodeProblem(table, llr=problem.llr, steps=problem.steps)


def assert_models(problem, costs):
    space = path_space(problem)
    found = path_probabilities(space.amplified(Schedule(2, (0.6,))), problem)
    cases.assert_same_distribution(trellises.keyed(found), reference.distribution(costs, [0.6] * 2))
    return space


@pytest.mark.parametrize("seed", range(40))
def test_linear_tables_are_recognised(seed):
    case = cases.random_code_case(seed)
    code = case.problem.code
    while code.termination == "terminated" and len(set(code.constraint_length)) > 1:
        # A table's tail goes by state numbers where it has a choice, so it may be another tail.
        case = cases.random_code_case(seed := seed + 1000)
        code = case.problem.code
    problem = as_table(case.problem, *tables_of(code, np.random.default_rng(seed)))
    assert isinstance(assert_models(problem, case.costs).readout, ParityReadout)


@pytest.mark.parametrize("changed", ["all", "one"])
def test_changed_outputs(changed):
    """Inverting an output keeps a code affine. Changing one branch's output does not."""
    rng, code = np.random.default_rng(0), qvcompile.ConvolutionalCode(4, [13, 17])
    following, outputs = tables_of(code, rng)
    outputs[(slice(None) if changed == "all" else (following[following[0, 1], 1], 1))] ^= 1
    problem = as_table(qvcompile.CodeProblem(code, llr=rng.normal(size=12)), following, outputs)
    costs = {bits: problem.path(bits).cost for bits in np.ndindex((2,) * 6)}
    space = assert_models(problem, costs)
    assert isinstance(space.readout, ParityReadout) == (changed == "all")
    if changed == "all":
        assert space.cost_offset == pytest.approx(costs[(0,) * 6])


def test_a_recursive_table_gets_short_parities():
    rng, code = np.random.default_rng(1), qvcompile.ConvolutionalCode(4, [13, 15], feedback=[13])
    problem = qvcompile.CodeProblem(code, llr=rng.normal(size=48))
    table = as_table(problem, *tables_of(code, rng))
    assert max(mask.bit_count() for mask in table.linear_form.frame.outputs) <= 4
    ours, theirs = (qvcompile.compile(p, iterations=2, effort=0).counts for p in (table, problem))
    assert ours.two_qubit_gates <= 1.05 * theirs.two_qubit_gates
