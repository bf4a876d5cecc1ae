"""The limits of Google's Quantum Computing Service, which its noisy virtual machine leaves out."""

# Cirq's guide to Google's devices gives the first as approximate. The Engine validates the others.
MOST_NANOSECONDS = 40_000
MOST_MOMENTS = 10_000
MOST_REPETITIONS = 5_000_000


def why_not_runnable(nanoseconds: float, moments: int) -> str | None:
    """Names the limits that a circuit exceeds, or returns None if the service would take it."""
    passed = []
    if nanoseconds > MOST_NANOSECONDS:
        passed.append(f"lasts {time_text(nanoseconds)}, past about {time_text(MOST_NANOSECONDS)}")
    if moments > MOST_MOMENTS:
        size = f"{moments:,}" if moments < 10**15 else f"about 2^{moments.bit_length()}"
        passed.append(f"has {size} moments, past {MOST_MOMENTS:,}")
    return f"A shot {', and '.join(passed)}, the service's limit." if passed else None


def time_text(nanoseconds: float) -> str:
    """Spells a shot's duration to three digits, in the largest unit that it fills: 2.15 ms."""
    if nanoseconds >= 1e300:
        return "over 1e291 s"
    rounded = float(f"{nanoseconds:.3g}")
    units = (("s", 1e9), ("ms", 1e6))
    unit, size = next((pair for pair in units if rounded >= pair[1]), ("µs", 1e3))
    return f"{rounded / size:,.6g} {unit}"
