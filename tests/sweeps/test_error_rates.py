"""What a sweep measures, against rates that are known in closed form."""

import math

import cirq
import numpy as np
import pytest

import qvcompile
from qvcompile.sweeps.channels import random_frame
from qvcompile.sweeps.report import error_rate_figure

CODE = qvcompile.ConvolutionalCode(3, ["6", "7"])
REPEAT_THRICE = qvcompile.ConvolutionalCode(1, ["1", "1", "1"])


def test_a_repetition_code_has_its_textbook_rates():
    hard, soft = qvcompile.sweep(
        REPEAT_THRICE, 8, crossover=0.2, ebn0=1, strategy="classical", frames=600
    )
    outvoted = 3 * 0.2**2 * 0.8 + 0.2**3
    uncoded = math.erfc(math.sqrt(10**0.1)) / 2
    for row, ber in [(hard, outvoted), (soft, uncoded)]:
        assert row["ber"] == pytest.approx(ber, rel=0.12)
        assert row["fer"] == pytest.approx(1 - (1 - ber) ** 8, abs=0.05)
        assert row["ber_interval"][0] < row["ber"] < row["ber_interval"][1]


def test_llrs_are_true_and_the_tail_and_puncturing_count_in_the_rate():
    code = qvcompile.ConvolutionalCode(7, ["171", "133"], termination="terminated", puncture="1101")
    rng = np.random.default_rng(0)
    frames = [random_frame(code, 12, "awgn", 3.0, rng) for _ in range(400)]
    signed = np.concatenate([p.llr * (1 - 2 * np.array(code.encode(m))) for m, p in frames])
    assert signed.mean() == pytest.approx(4 * 6 / 18 * 10**0.3, rel=0.04)
    assert signed.var() == pytest.approx(2 * signed.mean(), rel=0.06)


@pytest.fixture(scope="module")
def rows():
    strategies = ["adaptive", "detuned", "sampling", "preloaded", "minimum", "classical"]
    return qvcompile.sweep(CODE, 5, crossover=[0, 0.1], ebn0=0, strategy=strategies, frames=12)


def test_every_strategy_sees_the_same_frames_with_its_own_seed(rows):
    assert len({row["id"] for row in rows}) == len({row["seed"] for row in rows}) == 18
    for row, first in zip(rows, rows[:3] * 6, strict=True):
        assert row["classical"] == first["classical"]
        if row["crossover"] != 0:
            assert (row["mean_oracle_calls"] == 0) == (row["strategy"] in ("sampling", "classical"))
        assert (row["mean_shots"] > 0) == (row["strategy"] != "classical")
        if row["channel"] == "awgn" and not row["missed"]:
            assert row["bit_errors"] == row["classical"]["bit_errors"]


def test_a_point_does_not_depend_on_the_others(rows):
    assert qvcompile.sweep(CODE, 5, crossover=0.1, strategy="minimum", frames=12)[0] in rows
    other = qvcompile.sweep(CODE, 5, crossover=0.1, strategy="minimum", frames=12, seed=1)[0]
    assert other["id"] not in {row["id"] for row in rows}


def test_the_figure_draws_the_rates(rows):
    figure = error_rate_figure(rows)
    assert len(figure.axes) == 8 and len(figure.legends[0].texts) == 6
    drawn = {y for line in figure.axes[0].lines for y in line.get_ydata()}
    assert {row["fer"] for row in rows if row["channel"] == "bsc" and row["fer"]} <= drawn


def test_a_frame_whose_shots_are_all_heralded_is_an_error_and_not_a_failure():
    (row,) = qvcompile.sweep(CODE, 10, crossover=0.2, strategy="sampling", shots=1, frames=30)
    assert row["mean_shots"] == 1 and row["missed"] > 10
    assert row["frame_errors"] > row["classical"]["frame_errors"]


def test_noisy_decoders_run_on_the_devices_model():
    options = {"device": "willow", "noise": True, "shots": 20, "avoid": [(5, 10)]}
    (row,) = qvcompile.sweep(CODE, 2, crossover=0.1, strategy="detuned", frames=2, **options)
    assert row["noise"] and "noise model of willow" in row["simulator"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"crossover": ()}, "Choose a channel"),
        ({"crossover": 0.5}, "below 0.5"),
        ({"ebn0": math.nan}, "decibels"),
        ({"frames": 0}, "frames must be"),
        ({"strategy": "minimun"}, "Did you mean 'minimum'"),
        ({"shotz": 3}, "Did you mean 'shots'"),
        ({"device": object()}, "device by name"),
        ({"omega": object()}, "numbers, names"),
        ({"strategy": "minimum", "shots": 3}, "shots"),
        ({"workers": 10**6}, "limit"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(qvcompile.QVCompileError, match=cause):
        qvcompile.sweep(CODE, 4, **{"crossover": 0.1, **options})


def test_options_may_be_numpy_values_and_cirq_qubits():
    def swept(**options):
        return qvcompile.sweep(CODE, 2, crossover=0.1, frames=1, device="willow", **options)

    native = swept(iterations=np.int64(2), omega=np.array([0.5, 0.6]), avoid=[cirq.GridQubit(5, 5)])
    assert native == swept(iterations=2, omega=[0.5, 0.6], avoid=[(5, 5)])
