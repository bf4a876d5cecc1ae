import math
import os

import pytest
from qualtran import surface_code
from qualtran.resource_counting import GateCounts

import qvcompile
from qvcompile.estimates.logical.counts import t_per_rotation
from qvcompile.estimates.physical.job import Job
from qvcompile.estimates.physical.models import MODELS, physical_cost


@pytest.fixture(scope="module")
def logical_counts():
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # It starts at import.
    return pytest.importorskip("qdk.estimator").LogicalCounts


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("family", "strategy"), [("code", None), ("hmm", "adaptive")])
@pytest.mark.parametrize("error_budget", [0.01, 1e-5])
def test_rows_agree_with_microsofts_estimator(logical_counts, family, strategy, error_budget):
    options = {"strategy": strategy, "levels": "logical,physical", "error_budget": error_budget}
    rows = qvcompile.estimate_family(family, range(4, 44, 3), 64, 2, **options).rows
    for scope in filter(None, (row[per] for row in rows for per in ("run", "decode"))):
        logical, ours = scope["logical"], scope["physical"]["beverland"]
        counts = {
            "numQubits": logical["qubits"],
            "cczCount": logical["toffoli"],
            "tCount": logical["t"],
            "measurementCount": logical["measurements"] + logical["rotations"],
        }
        thirds = dict.fromkeys(["logical", "tStates", "rotations"], error_budget / 3)
        budget = thirds if logical["rotations"] else error_budget
        theirs = logical_counts(counts).estimate({"errorBudget": budget})
        assert ours["distance"] == theirs["logicalQubit"]["codeDistance"]
        assert ours["qubits"] == pytest.approx(theirs["physicalCounts"]["physicalQubits"], rel=0.1)
        assert ours["seconds"] * 1e9 == pytest.approx(theirs["physicalCounts"]["runtime"], rel=0.01)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_microsofts_rotations_cost_at_most_one_t_less(logical_counts):
    for rotations in (10, 1206, 10**5, 10**9):
        counts = {"numQubits": 9, "rotationCount": rotations, "rotationDepth": rotations}
        theirs = logical_counts(counts).estimate({"errorBudget": 0.03})["physicalCounts"]
        assert t_per_rotation(rotations, 0.01) - theirs["breakdown"]["numTsPerRotation"] in (0, 1)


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
