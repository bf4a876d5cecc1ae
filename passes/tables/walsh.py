"""Writes a table as a weighted sum of its address's parities, in an order that is cheap to visit.

A uniformly controlled rotation spends one two-qubit gate on each bit by which one parity differs
from the next. Addresses that never occur are don't-cares, so m entries need only m parities,
however wide the address is.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats, Ints

# Relative to a table's largest value, anything smaller is rounding error.
_TOLERANCE = 1e-13
# The largest tables for `_explored`, whose time is cubic, and for `_nearest_first`, whose time is
# quadratic.
_MOST_ENTRIES_EXPLORED, _MOST_TERMS_TOURED = 400, 5000
_BLOCK = 1 << 22
_LARGE_ANGLE = 100.0


@dataclass(frozen=True, eq=False)
class Walk:
    """Σ weight·(−1)^parity(mask & address), with the masks in visiting order. The first is 0."""

    masks: Ints
    weights: Floats

    def length(self, closed: bool) -> int:
        """Counts the bits flipped on the way. A closed walk comes back to 0."""
        flips = np.bitwise_count(self.masks[1:] ^ self.masks[:-1]).sum()
        return int(flips) + closed * int(self.masks[-1]).bit_count()

    def at(self, addresses: Ints) -> Floats:
        """Evaluates the sum, at don't-cares too."""
        blocks = np.array_split(addresses, 1 + len(addresses) * len(self.masks) // _BLOCK)
        return np.concatenate([_signs(block, self.masks) @ self.weights for block in blocks])


def fit(addresses: Ints, angles: Floats, *, closed: bool) -> Walk:
    """Returns the shortest walk found that has the given angles, up to multiples of 4π.

    It flips low bits most often. With `closed`, the way back to 0 counts too.
    """
    return _fit(addresses.astype(np.int64).tobytes(), angles.astype(float).tobytes(), closed)


def length_estimator(addresses: Ints, tables: Floats) -> Callable[[Ints], Ints]:
    """Returns a function that gives the length of a Gray-code walk for many sums of the tables.

    Each row of its argument has a weight for each table.
    """
    keys = addresses.tolist()
    spectra = [_interpolated(dict(zip(keys, table, strict=True))) for table in tables.tolist()]
    masks = np.array(list(spectra[0]))
    order = _gray_order(masks)
    masks, weights = masks[order], np.array([list(terms.values()) for terms in spectra])[:, order]

    def lengths(sums: Ints) -> Ints:
        is_visited = np.abs(sums @ weights) > 1e-9
        stops = masks[np.maximum.accumulate(is_visited * np.arange(len(masks)), axis=1)]
        return np.asarray(np.bitwise_count(stops[:, 1:] ^ stops[:, :-1]).sum(axis=1))

    return lengths


def wrapped(angles: Floats) -> Floats:
    """Reduces large angles by multiples of 4π. Small ones keep any pattern that they have.

    Values at don't-cares feed later fits, where they would otherwise grow until no digit is left.
    """
    return np.where(np.abs(angles) > _LARGE_ANGLE, angles % (4 * np.pi), angles)


@functools.lru_cache(1024)
def _fit(address_bytes: bytes, value_bytes: bytes, closed: bool) -> Walk:
    addresses, values = np.frombuffer(address_bytes, np.int64), np.frombuffer(value_bytes)
    noise = _TOLERANCE * max(float(np.abs(values).max()), 1.0)
    if np.ptp(values) <= noise:
        return Walk(np.zeros(1, np.int64), values[:1])
    if (single := _one_parity(addresses, values, noise)) is not None:
        return single
    addresses, values = _without_idle_bits(addresses, values, noise)
    terms = _interpolated(dict(zip(addresses.tolist(), values.tolist(), strict=True)))
    walks = list(_tours(terms, noise))
    bits = list(gf2.support(int(np.bitwise_or.reduce(addresses))))
    if len(addresses) < 1 << len(bits) and len(addresses) <= _MOST_ENTRIES_EXPLORED:
        walks += _tours(_explored(addresses, values, bits), noise)
    return min(walks, key=lambda walk: walk.length(closed))


def _signs(addresses: Ints, masks: Ints) -> Floats:
    return np.asarray(1.0 - 2.0 * (np.bitwise_count(addresses[:, None] & masks) & 1))


def _one_parity(addresses: Ints, values: Floats, noise: float) -> Walk | None:
    """Solves over GF(2) for one parity that tells a table's two values apart."""
    differs = np.abs(values - values[0]) > noise
    if np.ptp(values[differs]) > noise:
        return None
    offsets, span, bits = addresses ^ addresses[0], gf2.Span(), []
    for bit in range(int(offsets.max()).bit_length()):
        if span.add(int.from_bytes(np.packbits(offsets >> bit & 1))):
            bits.append(1 << bit)
    wanted = int.from_bytes(np.packbits(differs))
    if span.add(wanted):
        return None
    masks = np.array([0, gf2.combine(span.express(wanted), bits)])
    first, second = values[0], values[differs][0]
    weights = np.array([first + second, first - second]) / 2
    return Walk(masks, weights * _signs(addresses[:1], masks)[0])


def _without_idle_bits(addresses: Ints, values: Floats, noise: float) -> tuple[Ints, Floats]:
    """Clears each bit that the table can do without, and merges the entries that then meet."""
    for bit in reversed(range(int(addresses.max()).bit_length())):
        rest, first, group = np.unique(addresses & ~(1 << bit), True, True)
        if np.abs(values - values[first][group]).max() <= noise:
            addresses, values = rest, values[first]
    return addresses, values


def _interpolated(table: dict[int, float]) -> dict[int, float]:
    """Splits on the highest bit z into even + (−1)^z·odd. Only complete pairs constrain `odd`."""
    if len(table) == 1:
        return {0: next(iter(table.values()))}
    top = 1 << max(table).bit_length() - 1
    if len(table) == 2 * top:
        return dict(enumerate(_spectrum(np.array([table[a] for a in range(2 * top)])).tolist()))
    halves = {a: (v - table[a | top]) / 2 for a, v in table.items() if a < top and a | top in table}
    odd = _interpolated(halves) if halves else {}
    lone = [a for a in table if a & ~top not in halves]
    if odd and lone:
        guessed = wrapped(_walk_of(odd).at(np.array(lone)))
        halves |= {a & ~top: half for a, half in zip(lone, guessed.tolist(), strict=True)}
    even = {
        a & ~top: v - halves.get(a & ~top, 0) * (-1 if a & top else 1) for a, v in table.items()
    }
    return _interpolated(even) | {mask | top: weight for mask, weight in odd.items()}


def _spectrum(values: Floats) -> Floats:
    """The Walsh–Hadamard transform."""
    for bit in range(len(values).bit_length() - 1):
        low, high = np.moveaxis(values.reshape(-1, 2, 1 << bit), 1, 0)
        values = np.stack([low + high, low - high], axis=1).ravel() / 2
    return values


def _explored(addresses: Ints, values: Floats, bits: list[int]) -> dict[int, float]:
    """Keeps stepping to a nearest parity that is independent, on these addresses, of all before."""
    size, steps = len(addresses), 1 << np.array(bits)
    basis, masks = np.zeros((size, size)), [0]
    basis[0] = size**-0.5
    for found in range(1, size):
        known, nearby = basis[:found], masks[-1] ^ steps
        while True:
            columns = _signs(addresses, nearby)
            columns -= known.T @ (known @ columns)
            norms = np.linalg.norm(columns, axis=0)
            if norms.max() > 0.1:
                break
            nearby = np.unique(nearby[:, None] ^ np.append(steps, 0))
        # Low bits come first, unless they would make the weights large.
        choice = int(np.argmax(norms > 0.25 * norms.max()))
        basis[found] = columns[:, choice] / norms[choice]
        masks.append(int(nearby[choice]))
    weights = scipy.linalg.solve(_signs(addresses, np.array(masks)), values)
    return dict(zip(masks, weights.tolist(), strict=True))


def _walk_of(terms: dict[int, float]) -> Walk:
    return Walk(np.array(list(terms)), np.array(list(terms.values())))


def _tours(terms: dict[int, float], noise: float) -> Iterator[Walk]:
    """Orders the terms that matter: as a Gray code, as they came, and nearest first."""
    walk = _walk_of({0: 0.0} | {mask: w for mask, w in terms.items() if abs(w) > noise})
    order = _gray_order(walk.masks)
    yield (gray := Walk(walk.masks[order], walk.weights[order]))
    yield walk
    if len(order) <= gray.length(closed=False) and len(order) <= _MOST_TERMS_TOURED:
        order = _nearest_first(walk.masks)
        yield Walk(walk.masks[order], walk.weights[order])


def _gray_order(masks: Ints) -> Ints:
    rank = masks.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        rank ^= rank >> shift
    return np.argsort(rank)


def _nearest_first(masks: Ints) -> Ints:
    waiting, order = dict(zip(masks.tolist(), range(len(masks)), strict=True)), []
    steps = [1 << bit for bit in range(int(masks.max()).bit_length())]
    here: int | None = 0
    while here is not None:
        order.append(waiting.pop(last := here))
        here = next((last ^ step for step in steps if last ^ step in waiting), None)
        if here is None and waiting:
            apart = np.sort(np.fromiter(waiting, np.int64) ^ last)
            here = last ^ int(apart[np.bitwise_count(apart).argmin()])
    return np.array(order)
