"""What one rotation by an arbitrary angle costs, by each method of synthesis."""

from typing import NamedTuple


class Synthesis(NamedTuple):
    """A method that takes slope·log₂(1/ε) + overhead T gates on average, for an error of ε."""

    slope: float
    overhead: float
    source: str


SYNTHESES = {
    # Qualtran's `BeverlandEtAlRotationCost`. The method needs measurement and an ancilla.
    "mixed-fallback": Synthesis(
        0.53,
        5.3,
        "Kliuchnikov et al., arXiv:2203.10064, as priced by Beverland et al., arXiv:2211.07629",
    ),
    # What gateset="clifford-t" compiles. The overhead is a fit to pygridsynth's words.
    "gridsynth": Synthesis(3.0, 2.0, "Ross and Selinger, arXiv:1403.2975"),
}
