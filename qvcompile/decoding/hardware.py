"""Chooses the machine that takes a decode's shots."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qvcompile.decoding.fidelity import Fidelity
from qvcompile.decoding.ledger import Machine
from qvcompile.errors import QVCompileError, unknown_name
from qvcompile.plans.plan import Plan
from qvcompile.plans.runs import PhaseRun
from qvcompile.simulation.exact import ExactMachine

if TYPE_CHECKING:
    import cirq

    from qvcompile.decoding.circuit_machine import CircuitMachine
    from qvcompile.targets.resolve import DeviceLike

SIMULATORS = ("auto", "exact", "gates")


@dataclass(frozen=True)
class Hardware:
    """Where and how shots are taken. The attributes are the arguments of `decode`."""

    device: "DeviceLike" = None
    noise: bool = False
    simulator: str = "auto"
    sampler: "cirq.Sampler | None" = None
    gateset: str | None = None
    encoding: str | None = None
    lowering: str = "optimized"
    effort: int = 1

    def __post_init__(self) -> None:
        if self.simulator not in SIMULATORS:
            raise unknown_name("simulator", self.simulator, SIMULATORS)
        if self.simulator == "exact" and not self.is_ideal:
            raise QVCompileError(
                "The exact simulators are ideal, so they take no noise or sampler."
            )
        if self.noise and self.device is None:
            raise QVCompileError("Noise needs a device, such as willow.")

    @property
    def is_ideal(self) -> bool:
        return not self.noise and self.sampler is None

    @property
    def wants_circuits(self) -> bool:
        """Whether any option says something about circuits."""
        return self != Hardware(simulator="exact" if self.simulator == "exact" else "auto")

    def machine(self, plan: Plan, rng: np.random.Generator) -> tuple[Machine, Fidelity]:
        """Returns the machine for a plan and its expected errors. A device must fit the run."""
        exact = ExactMachine(plan.priced, plan.view.sharpness, rng)
        if not self.wants_circuits:
            return exact, Fidelity()
        gates = self._circuit_machine(plan, rng)
        if self.is_ideal and self.simulator != "gates":
            is_quick = gates.is_quick(plan.run)
            return gates if is_quick and self.simulator == "auto" else exact, Fidelity()
        if self.is_ideal or plan.strategy != "adaptive" or not gates.target.is_calibrated:
            return gates, Fidelity()
        assert isinstance(plan.run, PhaseRun)
        return gates, Fidelity.of(gates.compiled, plan.run)

    def _circuit_machine(self, plan: Plan, rng: np.random.Generator) -> "CircuitMachine":
        from qvcompile.decoding.circuit_machine import CircuitMachine
        from qvcompile.passes.compilation import Options
        from qvcompile.targets.resolve import resolve_target

        return CircuitMachine(
            plan.priced,
            resolve_target(self.device, self.gateset),
            rng,
            options=Options(self.lowering, self.effort),
            encoding=self.encoding,
            noise=self.noise,
            sampler=self.sampler,
        )
