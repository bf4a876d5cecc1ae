"""The order in which passes run by default."""

from qvcompile.passes.assemble import assemble
from qvcompile.passes.compilation import Pass
from qvcompile.passes.find_parities import find_parities
from qvcompile.passes.lower_reflection import lower_reflection
from qvcompile.passes.place_and_route import place_and_route
from qvcompile.passes.synthesize_network import synthesize_network
from qvcompile.targets.target import Target


def default_passes(target: Target) -> list[Pass]:
    """Returns a fresh list of the standard passes. Each leaves alone what is not its business."""
    return [
        find_parities,
        synthesize_network,
        lower_reflection,
        assemble,
        place_and_route,
    ]
