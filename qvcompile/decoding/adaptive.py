"""The paper's adaptive procedure: tune to one error class after another."""

import math

from qvcompile.decoding.ledger import Ledger
from qvcompile.ir import budgets
from qvcompile.ir.blind import BlindView
from qvcompile.ir.runs import PhaseRun
from qvcompile.ir.schedule import Schedule


def try_error_classes(
    view: BlindView, ledger: Ledger, longest: Schedule, failure_rate: float, shots: int | None
) -> None:
    """Tries each class that would beat the best path so far, the most probable first.

    Args:
        view: What is known of the problem.
        ledger: Takes the shots, and checks the cost of the mode and of every other candidate.
        longest: The first run of each class, but for its ω.
        failure_rate: Sets the shots of each run.
        shots: Replaces that number.
    """
    (angle,) = longest.angle
    trials = budgets.adaptive_trials(longest.iterations, failure_rate)
    for guess in view.error_classes():
        omega = view.resonance(guess, angle)
        for iterations, usual_shots in trials:
            if ledger.least_cost <= view.cost_floor or (
                ledger.least_cost <= guess and ledger.seen[ledger.best] >= 3
            ):
                break
            run = PhaseRun(Schedule(iterations, (omega,), (angle,)))
            ledger.sample(run, shots or usual_shots)
