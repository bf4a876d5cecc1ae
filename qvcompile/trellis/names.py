"""Names as users spell them: of choices, and of an HMM's states and symbols."""

import collections
import functools
import itertools
import numbers
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, unknown_name
from qvcompile.trellis.arrays import Floats, Ints, real_array, shape_text, warn

Labels = Sequence[str]


def folded(name: object) -> str:
    """Drops what does not tell keys or choices apart: letter case, blanks, "_" and "-"."""
    return re.sub(r"[\s_-]", "", str(name)).casefold()


def one_of(kind: str, name: object, choices: Sequence[str]) -> str:
    """Returns the choice that `name` spells, or refuses it and points to the nearest."""
    for choice in choices:
        if folded(choice) == folded(name):
            return choice
    raise unknown_name(kind, name, choices)


def spelling(item: object) -> str:
    """Returns the name that `item` stands for. MATLAB's 3.0 is "3"."""
    if isinstance(item, float | np.floating) and float(item).is_integer():
        return str(int(item))
    return str(item)


@dataclass(frozen=True)
class Names:
    """The distinct names of one kind of thing: "state" or "symbol"."""

    kind: str
    names: tuple[str, ...]

    @classmethod
    def of(cls, kind: str, given: Any, count: int | None = None) -> "Names":
        """Checks the names given, against `count` if that is known. The default is 0, 1, ..."""
        if given is None:
            if (count or 0) > limits.MAX_HMM_ENTRIES:
                raise LimitError(
                    f"The model has {count:,} {kind}s; the limit is {limits.MAX_HMM_ENTRIES:,}. "
                    f"Number the {kind}s from 0 without gaps, or name them."
                )
            return cls(kind, tuple(map(str, range(count or 0))))
        if isinstance(given, str):
            given = re.split(r"\s*,\s*" if "," in given else r"\s+", given.strip())
        if not isinstance(given, Iterable):
            raise QVCompileError(f"{kind}s must be a list of names, not {reprlib.repr(given)}.")
        names = tuple(map(spelling, given))
        if count is not None and len(names) != count:
            raise QVCompileError(f"{kind}s has {len(names)} names, but the model has {count}.")
        if len(set(names)) < len(names):
            ((twice, _),) = collections.Counter(names).most_common(1)
            raise QVCompileError(f"{kind}s lists {twice!r} more than once.")
        return cls(kind, names)

    def __len__(self) -> int:
        return len(self.names)

    @functools.cached_property
    def _index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    def indices(self, items: Sequence[Any], where: Callable[[int], str]) -> Ints:
        """Looks up names or indices. `where` says where the item at a position came from."""
        texts = [spelling(item) for item in items]
        by_name = [self._index.get(text, -1) for text in texts]
        by_index = [self._as_index(text) for text in texts]
        if -1 not in by_name:
            if -1 not in by_index and by_index != by_name and isinstance(items[0], numbers.Real):
                self._warn_of_numerals("names, not as indices")
            return np.array(by_name, dtype=np.int64)
        if -1 not in by_index:
            if any(name.isdecimal() for name in self.names):
                self._warn_of_numerals("indices from 0, since not all of them are names")
            return np.array(by_index, dtype=np.int64)
        numerals = any(name.isdecimal() for name in self.names)
        found = by_name if numerals else list(map(max, by_name, by_index))
        if -1 in found:
            position = found.index(-1)
            error = unknown_name(self.kind, texts[position], self.names)
            hint = " Indices count from 0." if texts[position] == str(len(self)) else ""
            raise QVCompileError(f"In {where(position)}: {error}{hint}")
        return np.array(found, dtype=np.int64)

    def respelt(self, key: str, labels: Iterable[Any]) -> list[Any]:
        """Spells the labels of the table `key` as these names are spelt, such as "SUN" as "Sun"."""
        given = list(labels)
        distinct = list(dict.fromkeys(map(spelling, given)))
        if all(label in self._index or label.isdecimal() for label in distinct):
            return given
        if len(distinct) == len(self) and (places := label_places(key, distinct, self.names)):
            meant = {distinct[place]: name for place, name in zip(places, self.names, strict=True)}
        else:  # A table may leave out the names that it gives no weight.
            by_bare = {bare_label(name): name for name in self.names}
            meant = {label: by_bare.get(bare_label(label), label) for label in distinct}
        is_clear = len(set(meant.values())) == len(meant) and len(set(_bares(self.names))) == len(
            self
        )
        return [meant[spelling(label)] for label in given] if is_clear else given

    def vector(self, name: str, value: Any) -> Floats:
        """Reads one number per name: from a list, from {name: number}, or 1 at a single name."""
        if isinstance(value, str | numbers.Integral) and not isinstance(value, bool):
            value = {value: 1.0}
        if isinstance(value, Mapping):
            given = real_array(name, list(value.values()))
            if given.ndim != 1:
                raise QVCompileError(f"{name} must give one number for each {self.kind} it names.")
            result = np.zeros(len(self))
            result[self.indices(self.respelt(name, value), lambda _: name)] = given
            return result
        result = real_array(name, value)
        if result.size != len(self) or result.size not in result.shape:
            raise QVCompileError(
                f"{name} is {shape_text(result.shape)}, but needs one entry for each of the "
                f"{len(self)} {self.kind}s."
            )
        return result.ravel()

    def _as_index(self, text: str) -> int:
        return int(text) if text.isdecimal() and len(text) < 19 and int(text) < len(self) else -1

    def _warn_of_numerals(self, reading: str) -> None:
        warn(
            f"Some {self.kind}s are named by numbers. The numbers given were read as {reading}. "
            "To be sure, give the names in quotes."
        )


def are_names(labels: Labels, names: Labels) -> bool:
    """Whether the labels are these names in some order. Mere numbering (1, 2, ...) never is."""
    if _permutation(_bares(labels), _bares(names)):
        return not "".join(names).isdecimal()
    stems = _stems(names)
    return bool(_permutation(_stems(labels), stems)) and not "".join(stems).isdecimal()


def _bares(labels: Labels) -> Labels:
    return list(map(bare_label, labels))


def label_places(key: str, labels: Labels, names: Labels) -> list[int] | None:
    """Returns where each name stands among the labels, or None unless all are found."""
    spellings: list[Callable[[Labels], Labels]] = [list, _bares, _stems]
    for spell in spellings:
        if places := _permutation(spell(labels), spell(names)):
            # "V2" does not mean the state "S2", though both have the stem "2".
            pairs = zip(names, places, strict=True)
            if not "".join(spell(names)).isdecimal() or all(
                bare_label(name) in bare_label(labels[place]) for name, place in pairs
            ):
                return places
    for first in (0, 1):  # Tools number unnamed rows and columns, as in 0, 1 or V1, V2.
        numbers = [str(first + index) for index in range(len(names))]
        if places := _permutation(_stems(labels), numbers):
            return places
    return _by_first_letters(key, labels, names)


def _permutation(found: Labels, wanted: Labels) -> list[int] | None:
    place = {label: index for index, label in enumerate(found)}
    if len(place) != len(wanted) or place.keys() != set(wanted):
        return None
    return [place[name] for name in wanted]


def bare_label(label: str) -> str:
    """Drops letter case, blanks and the marks that join words."""
    return re.sub(r"[\s_>,|]|(?<=\w)[-.](?=\w)", "", label).casefold()


def _stems(labels: Labels) -> Labels:
    """Drops what all the labels begin and end with, as in "to Sun" or "P(Sun)"."""
    bare = list(map(bare_label, labels))
    for _ in ("start", "end"):
        shared = itertools.takewhile(
            lambda letters: len(set(letters)) == 1, zip(*bare, strict=False)
        )
        size = len(list(shared))
        bare = [label[size:][::-1] for label in bare]
    return bare


def _by_first_letters(key: str, labels: Labels, names: Labels) -> list[int] | None:
    """Matches "Sunny" or "S" with "Sun", where only one pairing is possible."""
    bare, places = list(map(bare_label, labels)), []
    for name in map(bare_label, names):
        alike = [i for i, own in enumerate(bare) if own.startswith(name) or name.startswith(own)]
        if len(alike) != 1 or alike[0] in places or not bare[alike[0]]:
            return None
        places += alike
    label, name = next((labels[i], n) for i, n in zip(places, names, strict=True) if labels[i] != n)
    warn(f"In {key}, labels were matched by their first letters: {label!r} was read as {name!r}.")
    return places
