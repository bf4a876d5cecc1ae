"""The surface-code models by name."""

from qvcompile.errors import unknown_name
from qvcompile.estimates.costs.physical.beverland import beverland_cost
from qvcompile.estimates.costs.physical.gidney_fowler import gidney_fowler_cost
from qvcompile.estimates.costs.physical.job import Job, PhysicalCost
from qvcompile.estimates.costs.physical.qre import qre_cost

MODELS = {"gidney_fowler": gidney_fowler_cost, "beverland": beverland_cost, "qre": qre_cost}
# The factories of these models were simulated up to this physical error rate, and no further.
HIGHEST_ERRORS = {"qre": 1e-3}


def physical_cost(
    job: Job, model: str, error_budget: float, physical_error: float
) -> PhysicalCost | None:
    """Searches one model's distances and factories.

    None means that none meets the budget, or that the error rate is past the model's range.
    """
    if model not in MODELS:
        raise unknown_name("model", model, MODELS)
    if job.is_astronomical or physical_error > HIGHEST_ERRORS.get(model, 1.0):
        return None
    return MODELS[model](job, error_budget, physical_error)
