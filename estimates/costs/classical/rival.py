"""The best classical decoder of a frame, which is the one that a quantum decoder must beat."""

from dataclasses import dataclass
from fractions import Fraction

from qvcompile.estimates.costs.classical.trellises import full_trellis, minimal_trellis
from qvcompile.estimates.report.rows import FULL_TRELLIS
from qvcompile.estimates.workloads.channel import Frames
from qvcompile.estimates.workloads.workload import Workload


@dataclass(frozen=True)
class Decoder:
    """An exact classical decoder, and the branches that it visits."""

    name: str
    operations: int
    basis: str

    def seconds(self, branch_ns: float) -> Fraction:
        return self.operations * Fraction(branch_ns) / 10**9


def classical_decoders(workload: Workload, frames: Frames | None) -> list[Decoder]:
    """Returns each one that applies, from Viterbi on the full trellis on."""
    decoders = [Decoder(FULL_TRELLIS, *full_trellis(workload))]
    if minimal := minimal_trellis(workload):
        decoders.append(Decoder("minimal-trellis Viterbi", *minimal))
    if frames is not None and frames.branches is not None:
        decoders.append(Decoder("tree search", frames.mean(frames.branches), "modelled"))
    return decoders


def best_of(decoders: list[Decoder]) -> Decoder:
    return min(decoders, key=lambda decoder: decoder.operations)
