import math
import os
import subprocess
import sys

import microsoft
import pytest
from qualtran import surface_code
from qualtran.resource_counting import GateCounts

import qvcompile
from qvcompile.estimates.costs.logical.counts import t_per_rotation
from qvcompile.estimates.costs.physical.job import Job
from qvcompile.estimates.costs.physical.models import MODELS, physical_cost


@pytest.mark.parametrize(("family", "phasing"), [("code", "auto"), ("hmm", "synthesis")])
@pytest.mark.parametrize("error_budget", [0.01, 1e-5])
def test_beverlands_model_agrees_with_microsofts_estimator(family, phasing, error_budget):
    options = {"phasing": phasing, "levels": "logical,physical", "error_budget": error_budget}
    for row in qvcompile.estimate_family(family, range(4, 44, 6), 64, 2, **options).rows:
        logical, ours = row["run"]["logical"], row["run"]["physical"]["beverland"]
        theirs = microsoft.distilled(logical, error_budget)
        assert (ours["distance"], ours["seconds"]) == pytest.approx(theirs[:2], rel=0.01)
        # It may also distil on bare qubits first, which makes some factories smaller.
        assert 0.95 < ours["qubits"] / theirs[2] < 1.7


def test_rotations_of_one_layer_share_their_time():
    serial, layered = (Job(50, 0, 15_000, 0, 1000, depth) for depth in (1000, 100))
    assert (serial.steps, layered.steps) == (16_000, 2500)
    for model in ("beverland", "qre"):
        times = [physical_cost(job, model, 0.01, 1e-3).seconds for job in (serial, layered)]
        assert times[0] > 3 * times[1]


def test_cultivation_spares_most_of_a_small_runs_qubits():
    (row,) = qvcompile.estimate_family("code", 8, 64, 2, levels="physical").rows
    qre, beverland = (row["run"]["physical"][model] for model in ("qre", "beverland"))
    assert qre.keys() == beverland.keys() and "cultivation" in qre["factory"]
    assert qre["qubits"] < beverland["qubits"] / 3


@pytest.mark.parametrize(("qubits", "toffoli"), [(300, 10**12), (300, 10**15), (10**6, 10**9)])
def test_a_job_that_is_costed_in_pieces_takes_all_its_time_and_room(qubits, toffoli):
    cost = physical_cost(Job(qubits, toffoli), "qre", 0.01, 1e-3)
    assert cost.seconds == pytest.approx(3 * toffoli * cost.distance * 350e-9, rel=1e-6)
    tiles = 2 * qubits + math.sqrt(8 * qubits)
    assert cost.qubits - cost.factory_qubits == pytest.approx(
        tiles * 2 * cost.distance**2, rel=0.04
    )
    assert 3 * toffoli * tiles * 0.03 * 0.1 ** ((cost.distance + 1) / 2) <= cost.failure <= 0.01


def test_qdk_is_imported_only_for_the_physical_level_and_without_telemetry():
    script = """
import os, sys, qvcompile

def refuse(event, arguments):
    if event == "import" and arguments[0] == "qdk" and os.getenv("QDK_PYTHON_TELEMETRY") != "none":
        os._exit(1)

sys.addaudithook(refuse)
qvcompile.estimate_family("code", 4, 4, 2, levels="logical")
assert "qdk" not in sys.modules
qvcompile.estimate_family("code", 4, 4, 2, levels="physical")
assert not sys.modules["qdk.telemetry"].TELEMETRY_ENABLED
"""
    unset = {name: value for name, value in os.environ.items() if "TELEMETRY" not in name}
    subprocess.run([sys.executable, "-c", script], check=True, env=unset)


@pytest.mark.parametrize("toffoli", [10**3, 10**6, 10**9])
def test_one_factory_is_qualtrans_own_grid_search(toffoli):
    ours = physical_cost(Job(20, toffoli, t=toffoli // 10), "gidney_fowler", 0.01, 1e-3)
    theirs, _, block = surface_code.get_ccz2t_costs_from_grid_search(
        n_logical_gates=GateCounts(toffoli=toffoli, t=toffoli // 10), n_algo_qubits=20
    )
    assert (ours.factories, ours.distance, ours.qubits) == (1, block.data_d, theirs.footprint)
    assert ours.seconds == pytest.approx(theirs.duration_hr * 3600)


@pytest.mark.parametrize("model", MODELS)
def test_a_configuration_meets_its_budget_or_there_is_none(model):
    found = [physical_cost(Job(500, 10**power), model, 1e-3, 1e-3) for power in range(0, 40, 3)]
    met = [cost for cost in found if cost is not None]
    assert found[: len(met)] == met and 3 < len(met) < len(found)
    assert all(cost.failure <= 1e-3 and cost.distance % 2 for cost in met)
    assert physical_cost(Job(500, 16**5000), model, 1e-3, 1e-3) is None
    assert physical_cost(Job(3), model, 1e-3, 1e-3).seconds > 0


def test_a_rotation_is_priced_by_its_share():
    for share in (1e-3, 1e-7, 1e-12):
        expected = surface_code.BeverlandEtAlRotationCost.rotation_cost(share).t
        assert t_per_rotation(1000, 1000 * share) == expected
    assert t_per_rotation(2**20000, 0.5) == math.ceil(0.53 * 20001 + 5.3)


def test_an_error_rate_past_a_models_range_is_not_called_unmet():
    report = qvcompile.estimate_family("code", 4, 4, 2, levels="physical", physical_error=0.002)
    met = {name: cost["meets_budget"] for name, cost in report.rows[0]["run"]["physical"].items()}
    assert met == {"gidney_fowler": True, "beverland": True, "qre": None}
    assert "out of range" in report.render() and "not met" not in report.render()
    vast = qvcompile.estimate_family("code", 400, 4, 2, levels="physical")
    assert vast.rows[0]["run"]["physical"]["qre"]["meets_budget"] is False
    assert "not met" in vast.render() and "out of range" not in vast.render()


def test_factories_that_reject_many_states_are_costed():
    # Three rounds at this error rate take over a thousand units.
    assert physical_cost(Job(20, 10**9), "beverland", 0.01, 0.008) is None
    harsh, usual = (physical_cost(Job(20, 100), "beverland", 0.01, p) for p in (0.005, 0.001))
    assert harsh.failure <= 0.01 and harsh.factory_qubits > usual.factory_qubits
