"""Which circuit an estimate is about."""

from dataclasses import dataclass

from qvcompile.estimates.workloads.shape import Shape
from qvcompile.strategies.parts.oracles import NoOracle, ThresholdOracle
from qvcompile.strategies.parts.preparations import Guided, Heralded
from qvcompile.strategies.parts.strategy import Strategy


@dataclass(frozen=True)
class Variant:
    """An encoding, a lowering and the kind of run that a strategy repeats.

    Attributes:
        encoding: "branch" or "state".
        lowering: "optimized" or "paper".
        has_threshold: Whether the oracle is a threshold oracle, and not the phase oracle.
        is_heralded: Whether probabilities are loaded into the amplitudes, with heralds.
        is_guided: Whether they are loaded state by state instead.
        iterates: Whether a run has iterations at all.
    """

    encoding: str = "branch"
    lowering: str = "optimized"
    has_threshold: bool = False
    is_heralded: bool = False
    is_guided: bool = False
    iterates: bool = True

    @classmethod
    def of(cls, strategy: Strategy, encoding: str | None, lowering: str) -> "Variant":
        """Without an encoding, the paper's lowering takes the paper's and ours takes "branch"."""
        return cls(
            encoding or ("state" if lowering == "paper" else "branch"),
            lowering,
            has_threshold=isinstance(strategy.oracle, ThresholdOracle),
            is_heralded=strategy.preparation is Heralded,
            is_guided=issubclass(strategy.preparation, Guided),
            iterates=not isinstance(strategy.oracle, NoOracle),
        )

    @property
    def is_loaded(self) -> bool:
        return self.is_heralded or self.is_guided

    @property
    def is_paper(self) -> bool:
        return self.lowering == "paper"

    @property
    def has_full_registers(self) -> bool:
        """Whether each state register has room for every state, reachable or not."""
        return self.is_paper and self.encoding == "state"

    def uses_parities(self, shape: Shape) -> bool:
        """Whether the cost is a sum of parities, so that no state is ever listed."""
        is_plain = self.encoding == "branch" and not self.is_heralded and not self.is_paper
        return (
            is_plain and bool(shape.message_bits != 0) and (shape.has_guide or not self.is_guided)
        )

    def has_angle_tables(self, shape: Shape) -> bool:
        """Whether a regular trellis has angles that a phase gradient could apply."""
        has_tables = not self.is_paper and not self.uses_parities(shape)
        return has_tables and (self.is_loaded or not self.has_threshold)
