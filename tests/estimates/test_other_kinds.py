"""Estimates of kinds of problem that are neither a code nor an HMM."""

import numpy as np
import pytest

import qvcompile
from qvcompile.trellis.lattice import Lattice, Section
from qvcompile.trellis.linear_form import FrameStep, LinearForm, LinearFrame


class Scores(qvcompile.Problem):
    @property
    def lattice(self):
        rng = np.random.default_rng(0)
        return Lattice.of_costs([rng.uniform(0, 2, (1, 3)), *rng.uniform(0, 2, (3, 3, 3))])


class Chain(qvcompile.Problem):
    """Each bit pays 1 if it is set, and 0.4 if it equals the one before. It takes any length."""

    def __init__(self, length):
        self.length = length

    def resized(self, steps):
        return Chain(steps)

    @property
    def lattice(self):
        sections = []
        for step in range(self.length):
            last, bit = np.divmod(np.arange(4 if step else 2), 2)
            costs = bit + 0.4 * (last == bit)
            sections.append(Section(last, bit, bit, np.arange(2), costs, np.arange(len(bit))))
        return Lattice(tuple(sections))

    @property
    def linear_form(self):
        bits = tuple(1 << step for step in range(self.length))
        outputs = tuple(parity for bit in bits for parity in (bit, bit | bit >> 1))
        steps = tuple(FrameStep((bit,), (2 * i, 2 * i + 1)) for i, bit in enumerate(bits))
        return LinearForm(LinearFrame(outputs, bits, steps), np.tile([1, -0.4], self.length))


@pytest.mark.parametrize("problem", [Scores(), Chain(4)])
@pytest.mark.parametrize("strategy", ["guided", "minimum"])
def test_a_new_kind_is_counted_as_it_compiles(problem, strategy):
    options = {"strategy": strategy, "precision": 0.5 if strategy == "minimum" else None}
    report = qvcompile.estimate(problem, levels="device,logical", **options)
    (row,), compiled = report.rows, qvcompile.compile_strategy(problem, **options)
    assert (row["family"], row["two_qubit_gates"]) == ("trellis", compiled.counts.two_qubit_gates)
    assert "Markov" not in report.render()


def test_a_lattice_is_estimated_at_any_length():
    report = qvcompile.estimate(Scores(), steps=[2, 4, 40, 5000], levels="logical")
    assert [row["classical"]["operations"] for row in report.rows] == [12, 30, 354, 44_994]
    assert [row["basis"] for row in report.rows] == ["counted"] * 3 + ["bounded"]
    each_step = [row["iteration"]["logical"]["rotations"] / row["steps"] for row in report.rows]
    assert each_step[2] <= each_step[3] < 3 * each_step[2]
    assert "hmm" not in report.render()


def test_a_linear_kind_is_estimated_as_parities_at_any_length():
    options = {"levels": "logical", "phasing": "synthesis", "iterations": 1}
    for row in qvcompile.estimate(Chain(4), steps=[4, 30, 9000], **options).rows:
        logical, steps = row["iteration"]["logical"], row["steps"]
        assert logical["rotations"] == pytest.approx(2 * steps, abs=1)
        assert logical["toffoli"] == steps - 2  # The reflection's. There is no table to read.
