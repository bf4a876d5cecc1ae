"""The paper's adaptive procedure: tune to one error class after another."""

import math

from qvcompile.decoding.fidelity import Fidelity
from qvcompile.decoding.ledger import Ledger
from qvcompile.ir.schedule import Schedule
from qvcompile.plans import budgets
from qvcompile.plans.blind import BlindView
from qvcompile.plans.runs import PhaseRun

# A path that comes up this often was amplified. One seen less may be luck, from a wrong class.
_MODE_SHOTS = 3
# A class's shots come in this many batches, so that a hit ends it early.
_BATCHES = 3


def try_error_classes(
    view: BlindView, ledger: Ledger, trials: list[tuple[int, int]], angle: float
) -> None:
    """Tries the classes, most probable first, while they could beat or confirm the best path.

    Args:
        view: What is known of the problem.
        ledger: Takes the shots, and checks the cost of the mode and of every other candidate.
        trials: The (iterations, shots) to spend on each class.
        angle: The reflection's angle.
    """
    for guess in view.error_classes():
        omega = view.resonance(guess, angle)
        for iterations, shots in trials:
            if ledger.least_cost <= view.cost_floor:
                return
            if ledger.least_cost <= guess and ledger.seen[ledger.best] >= _MODE_SHOTS:
                break
            ledger.sample(PhaseRun(Schedule(iterations, (omega,), (angle,))), shots)


def class_trials(
    view: BlindView,
    angle: float,
    failure_rate: float,
    fidelity: Fidelity,
    iterations: int | None = None,
) -> list[tuple[int, int]]:
    """Returns the (iterations, shots) for one class. Runs cut short take more shots."""
    full = view.full_iterations(angle)
    if iterations is None:
        iterations = fidelity.useful_iterations(full)
    (survival,) = fidelity.at([iterations])
    gain = math.sin(math.pi / 2 * min(1, (2 * iterations + 1) / (2 * full + 1))) ** 2
    success = survival * gain / 2
    if success >= budgets.ADAPTIVE_SUCCESS:
        return budgets.adaptive_trials(iterations, failure_rate)
    log_success = max(math.log(max(success, 1e-300)), view.log_probability(view.cost_floor))
    shots = math.ceil(budgets.shots_to_see(log_success, failure_rate) / _BATCHES)
    return [(iterations, shots)] * _BATCHES
