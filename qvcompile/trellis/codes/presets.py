"""Codes from standards and textbooks, by name."""

from typing import Any

from qvcompile.trellis.blocks.block_presets import BLOCK_EXAMPLES, block_preset, is_block_preset
from qvcompile.trellis.names import one_of

_WIFI = {"generators": "133 171", "termination": "terminated"}
_CCSDS = {"generators": "171 133"}

# Rate 1/2 with the greatest free distance: Lin and Costello, Error Control Coding, Table 12.1(c).
_BEST_BY_LENGTH = {
    3: "5 7",
    4: "15 17",
    5: "35 23",
    6: "65 57",
    7: "171 133",
    8: "345 237",
    9: "435 657",
    10: "1151 1753",
    11: "3345 3613",
    12: "5261 7173",
    13: "16461 12767",
    14: "22535 31737",
}

_PRESETS: dict[str, dict[str, Any]] = {
    "ccsds-1/2": {**_CCSDS, "invert": (False, True)},
    "ccsds-2/3": {**_CCSDS, "puncture": "1101"},
    "ccsds-3/4": {**_CCSDS, "puncture": "110110"},
    "ccsds-5/6": {**_CCSDS, "puncture": "1101100110"},
    "ccsds-7/8": {**_CCSDS, "puncture": "11010101100110"},
    "ieee80211-1/2": _WIFI,
    "ieee80211-2/3": {**_WIFI, "puncture": "1110"},
    "ieee80211-3/4": {**_WIFI, "puncture": "111001"},
    "lte-tbcc": {"generators": "133 171 165", "termination": "tail-biting"},
    "wimax-tbcc": {"generators": "171 133", "termination": "tail-biting"},
    "nasa-dsn": {"generators": "133 171", "invert": (True, False)},
    "voyager": {"generators": "133 171"},
    "cassini": {"generators": "46321 51271 70535 63667 73277 76513"},
    "gsm": {"generators": "23 33", "termination": "terminated"},
    "umts-1/2": {"generators": "561 753", "termination": "terminated"},
    "is95-1/2": {"generators": "753 561", "termination": "terminated"},
    "is95-1/3": {"generators": "557 663 711", "termination": "terminated"},
    # K = 32, before interleaving: 0xF2D05351 and 0xE4613C47 with the current input lowest.
    "wspr": {"generators": "21262405517 34217103047", "termination": "terminated"},
    **{f"best-1/2-K{length}": {"generators": taps} for length, taps in _BEST_BY_LENGTH.items()},
}

_ALIASES = {
    "ccsds": "ccsds-1/2",
    "ieee80211": "ieee80211-1/2",
    "802.11": "ieee80211-1/2",
    "802.11a": "ieee80211-1/2",
    "wifi": "ieee80211-1/2",
    "lte": "lte-tbcc",
    "wimax": "wimax-tbcc",
}

PRESET_NAMES = (*_ALIASES, *_PRESETS)


def preset_arguments(name: object) -> dict[str, Any]:
    """Returns the arguments of a preset's class, for its name in any letter case."""
    if is_block_preset(name):
        return {"generator_matrix": block_preset(str(name))}
    known = one_of("preset", name, (*PRESET_NAMES, *BLOCK_EXAMPLES))
    return dict(_PRESETS[_ALIASES.get(known, known)])
