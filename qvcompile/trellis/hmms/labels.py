"""Puts a table whose rows or columns are labelled into the order of a model's names."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import real_array, warn
from qvcompile.trellis.names import spelling

Labels = Sequence[str]


@dataclass(frozen=True)
class Labelled:
    """A table with its labels.

    Attributes:
        values: An array or a list of rows.
        row_names: The label of each row, if it has them.
        headings: Each line above the table that has an entry for every column: labels or units.
        may_be_titles: Whether those lines may be titles that happen to have as many words.
    """

    values: Any
    row_names: Labels | None = None
    headings: Sequence[Labels] = ()
    may_be_titles: bool = False

    @classmethod
    def of(cls, table: Any) -> "Labelled":
        """Returns any table as a labelled one. Those of pandas bring their labels."""
        if isinstance(table, cls):
            return table
        if not is_pandas(table):
            return cls(table)
        rows, *columns = (list(map(spelling, axis)) for axis in table.axes)
        return cls(table.to_numpy().reshape(len(rows), -1), rows, columns)

    @property
    def column_names(self) -> Labels | None:
        """The lowest heading that is no row of units, which repeat or stand in brackets."""
        for heading in reversed(self.headings):
            is_distinct = len({*heading, ""}) > len(heading)
            if is_distinct and not all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in heading):
                return heading
        return None

    def arranged(
        self, key: str, rows: Labels | None, columns: Labels | None, *, square: bool = False
    ) -> Any:
        """Returns the values of `key`, with their rows and columns in the order of these names.

        In a `square` table, the labels of one axis serve an axis that has none. Empty names stand
        for 0, 1, ..., and None leaves an axis as it is.
        """
        if self.row_names is None and not self.headings:
            return self.values
        values = real_array(key, self.values, gaps=True)
        if values.ndim != 2:
            return values
        rows, columns = (
            names if names is None or len(names) else list(map(str, range(size)))
            for names, size in zip((rows, columns), values.shape, strict=True)
        )
        down = across = None
        if self.row_names is not None and rows is not None and len(rows) == len(values):
            down = _places(key, self.row_names, rows)
            if down is None:
                _refuse(key, self.row_names, rows)
        if columns is not None and len(columns) == values.shape[1]:
            across = self._column_places(key, columns)
        if square and len(values) == values.shape[1]:
            down, across = down or across, across or down
        return values[down or slice(None)][:, across or slice(None)]

    def _column_places(self, key: str, names: Labels) -> list[int] | None:
        for heading in self.headings:
            if (places := _places(key, heading, names)) is not None:
                return places
        if (labels := self.column_names) is None:
            return None
        if self.may_be_titles and set(map(_bare, labels)).isdisjoint(map(_bare, names)):
            warn(f"In {key}, {' '.join(labels)!r} was taken for a title, not for labels.")
        else:
            _refuse(key, labels, names)
        return None


def is_pandas(table: Any) -> bool:
    """Whether `table` is a pandas Series or DataFrame."""
    return hasattr(table, "to_numpy") and hasattr(table, "axes")


def are_names(labels: Labels, names: Labels) -> bool:
    """Whether the labels spell these names, in any order. Labels that only count do not."""
    if _permutation(_bares(labels), _bares(names)):
        return not "".join(names).isdecimal()
    stems = _stems(names)
    return bool(_permutation(_stems(labels), stems)) and not "".join(stems).isdecimal()


def _bares(labels: Labels) -> Labels:
    return list(map(_bare, labels))


def _places(key: str, labels: Labels, names: Labels) -> list[int] | None:
    """Returns where each name stands among the labels, or None unless all are found."""
    spellings: list[Callable[[Labels], Labels]] = [list, _bares, _stems]
    for spell in spellings:
        if places := _permutation(spell(labels), spell(names)):
            # "V2" does not mean the state "S2", though both have the stem "2".
            pairs = zip(names, places, strict=True)
            if not "".join(spell(names)).isdecimal() or all(
                _bare(name) in _bare(labels[place]) for name, place in pairs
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


def _bare(label: str) -> str:
    return re.sub(r"[\s_>,|]|(?<=\w)[-.](?=\w)", "", label).casefold()


def _stems(labels: Labels) -> Labels:
    """Drops what all the labels begin and end with, as in "to Sun" or "P(Sun)"."""
    bare = list(map(_bare, labels))
    for _ in ("start", "end"):
        shared = itertools.takewhile(
            lambda letters: len(set(letters)) == 1, zip(*bare, strict=False)
        )
        size = len(list(shared))
        bare = [label[size:][::-1] for label in bare]
    return bare


def _by_first_letters(key: str, labels: Labels, names: Labels) -> list[int] | None:
    """Matches "Sunny" or "S" with "Sun", where only one pairing is possible."""
    bare, places = list(map(_bare, labels)), []
    for name in map(_bare, names):
        alike = [i for i, own in enumerate(bare) if own.startswith(name) or name.startswith(own)]
        if len(alike) != 1 or alike[0] in places or not bare[alike[0]]:
            return None
        places += alike
    label, name = next((labels[i], n) for i, n in zip(places, names, strict=True) if labels[i] != n)
    warn(f"In {key}, labels were matched by their first letters: {label!r} was read as {name!r}.")
    return places


def _refuse(key: str, labels: Labels, names: Labels) -> None:
    """Names a label that does not fit. A model without names can only take them in order."""
    if all(name == str(index) for index, name in enumerate(names)):
        return warn(f"{key} was read in its own order, as the model has no name for {labels[0]!r}.")
    known = set(map(_bare, names))
    stray = next((label for label in labels if _bare(label) not in known), None)
    fault = "a label twice" if stray is None else f"the label {stray!r}, which the model lacks"
    raise QVCompileError(
        f"{key} has {fault}. Label it with {', '.join(names[:40])}, in any order, or remove the "
        "labels. Put # before a title."
    )
