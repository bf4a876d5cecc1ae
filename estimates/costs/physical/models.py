"""The surface-code models by name."""

from qvcompile.errors import unknown_name
from qvcompile.estimates.costs.physical.beverland import beverland_cost
from qvcompile.estimates.costs.physical.gidney_fowler import gidney_fowler_cost
from qvcompile.estimates.costs.physical.job import Job, PhysicalCost
from qvcompile.estimates.costs.physical.qre import qre_cost

MODELS = {"gidney_fowler": gidney_fowler_cost, "beverland": beverland_cost, "qre": qre_cost}


def physical_cost(
    job: Job, model: str, error_budget: float, physical_error: float
) -> PhysicalCost | None:
    """Searches one model's distances and factories. None means that none meets the budget."""
    if model not in MODELS:
        raise unknown_name("model", model, MODELS)
    return None if job.is_astronomical else MODELS[model](job, error_budget, physical_error)
