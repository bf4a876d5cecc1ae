"""The limits of Google's Quantum Computing Service, which its noisy virtual machine leaves out."""

# Cirq's guide to Google's devices gives the first as approximate. The Engine validates the others.
MOST_NANOSECONDS = 40_000
MOST_MOMENTS = 10_000
MOST_REPETITIONS = 5_000_000


def why_not_runnable(nanoseconds: float, moments: int) -> str | None:
    """Names the limits that a circuit passes, or returns None if the service would take it."""
    passed = []
    if nanoseconds > MOST_NANOSECONDS:
        time = f"{nanoseconds / 1000:.3g}" if nanoseconds < 1e300 else "over 1e297"
        passed.append(f"lasts {time} µs, past about {MOST_NANOSECONDS // 1000} µs")
    if moments > MOST_MOMENTS:
        size = f"{moments:,}" if moments < 10**15 else f"about 2^{moments.bit_length()}"
        passed.append(f"has {size} moments, past {MOST_MOMENTS:,}")
    return f"A shot {', and '.join(passed)}, the service's limit." if passed else None
