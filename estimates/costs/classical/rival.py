"""The classical decoders of a frame. A quantum decoder must beat the best of them."""

from dataclasses import dataclass
from fractions import Fraction

from qvcompile.estimates.costs.classical.information_sets import InformationSets
from qvcompile.estimates.costs.classical.trellises import full_trellis, minimal_trellis
from qvcompile.estimates.report.rows import FULL_TRELLIS
from qvcompile.estimates.settings import Settings
from qvcompile.estimates.workloads.channel import Frames
from qvcompile.estimates.workloads.workload import Workload

# How long one branch of a tree search and one addition of 64-bit words take, with one branch of
# Viterbi as the unit. Viterbi handles many branches at once in vector registers, while a tree
# search takes them one by one from a queue. benchmarks/rivals.py times both.
_TREE_BRANCH, _WORD_ADDITION = 70, 10


@dataclass(frozen=True)
class Rival:
    """A classical decoder, and its work on one frame.

    Attributes:
        name: What reports call it.
        operations: The branches that it visits, or the 64-bit words that it adds.
        basis: "counted", "bounded" or "modelled".
        operation_ns: The time of one of those on one core.
    """

    name: str
    operations: int
    basis: str
    operation_ns: float

    @property
    def seconds(self) -> Fraction:
        return self.operations * Fraction(self.operation_ns) / 10**9


def rivals_of(workload: Workload, frames: Frames | None, settings: Settings) -> list[Rival]:
    """Returns each decoder that applies. Viterbi on the full trellis comes first.

    Without `frames`, those whose work depends on the channel are left out.
    """
    branch_ns = float(settings.classical_ns)
    rivals = [Rival(FULL_TRELLIS, *full_trellis(workload), branch_ns)]
    if minimal := minimal_trellis(workload):
        rivals.append(Rival("minimal-trellis Viterbi", *minimal, branch_ns))
    if frames is None or frames.branches is None:
        return rivals
    branches = frames.mean(frames.branches)
    rivals.append(Rival("tree search", branches, "modelled", _TREE_BRANCH * branch_ns))
    if dimension := workload.shape.message_bits:
        rate = settings.failure_rate
        decoder = InformationSets.cheapest(workload.reliabilities, dimension, frames, rate)
        work = decoder.operations(frames, rate)
        rivals.append(
            Rival("information-set decoding", work, "modelled", _WORD_ADDITION * branch_ns)
        )
    return rivals
