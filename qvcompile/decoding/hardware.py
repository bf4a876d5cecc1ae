"""Where a decode's shots are taken."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.options import CLIFFORD_T, Options, ShotOptions, TargetOptions, mitigation_methods

if TYPE_CHECKING:
    from qvcompile.decoding.job_log import JobLog
    from qvcompile.decoding.programs import Programs
    from qvcompile.targets.target import Target


@dataclass(frozen=True)
class Hardware(ShotOptions, TargetOptions):
    """The arguments of `decode` that say where shots are taken, and how to compile for that."""

    options: Options = Options()
    log: "JobLog | None" = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "mitigation", mitigation_methods(self.mitigation))
        if isinstance(self.avoid, Iterable) and not isinstance(self.avoid, str):
            listed = self.avoid.tolist() if isinstance(self.avoid, np.ndarray) else self.avoid
            object.__setattr__(self, "avoid", tuple(listed))
        if self.simulator == "exact" and not self.is_ideal:
            raise QVCompileError(
                "The exact simulators are ideal, so they take no noise or sampler."
            )
        if self.simulator == "exact" and self.log is not None:
            raise QVCompileError("The exact simulators run no circuit, so they have no log.")
        if self.mitigation and self.is_ideal:
            raise QVCompileError("Mitigation needs noise or a sampler.")
        if self.noise and self.gateset == CLIFFORD_T:
            raise QVCompileError(f"The gateset {CLIFFORD_T} is error-corrected, and has no noise.")
        if self.noise and self.device is None:
            raise QVCompileError("Noise needs a device, such as willow.")

    @functools.cached_property
    def target(self) -> "Target":
        from qvcompile.targets.resolve import resolve_target

        return resolve_target(**TargetOptions.among(vars(self)))

    @functools.cached_property
    def programs(self) -> "Programs":
        from qvcompile.decoding.programs import Programs

        return Programs(self.target, self.options)

    @property
    def summary(self) -> dict[str, str | None]:
        """What must stay the same for the shots in a log to be those of one experiment."""
        source = "a sampler" if self.sampler is not None else "noisy" if self.noise else "ideal"
        methods = ", ".join(self.mitigation) or None
        own = {"source": source, "device": self.target.name, "mitigation": methods}
        lowering = None if self.options.lowering == Options.lowering else self.options.lowering
        return own | {
            "gateset": self.gateset,
            "encoding": self.options.encoding,
            "lowering": lowering,
        }

    @property
    def is_ideal(self) -> bool:
        return not self.noise and self.sampler is None

    @property
    def runs_every_circuit(self) -> bool:
        return not self.is_ideal or self.simulator == "gates" or self.log is not None

    @property
    def wants_circuits(self) -> bool:
        """Whether any option says something about circuits."""
        return self != Hardware(simulator="exact" if self.simulator == "exact" else "auto")
