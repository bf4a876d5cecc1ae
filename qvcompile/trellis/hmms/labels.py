"""Puts a table whose rows or columns are labelled into the order of a model's names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import real_array, warn
from qvcompile.trellis.names import Labels, are_names, bare_label, label_places, spelling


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
        """The last heading that is not a row of units. Units repeat, or stand in brackets."""
        for heading in reversed(self.headings):
            is_distinct = len({*heading, ""}) > len(heading)
            if is_distinct and not all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in heading):
                return heading
        return None

    def arranged(
        self, key: str, rows: Labels | None, columns: Labels | None, *, square: bool = False
    ) -> Any:
        """Returns the values of `key`, with their rows and columns in the order of these names.

        If only one axis of a `square` table has labels, they are used for both. An empty list of
        names stands for 0, 1, ..., and None leaves that axis in its order. `rows` is None where
        each row is a time step. If such a table has the names of `columns` on its rows, it is
        transposed.
        """
        is_by_state = rows is None and columns and are_names(self.row_names or (), columns)
        if is_by_state and not any(are_names(own, columns or ()) for own in self.headings):
            turned = Labelled(np.transpose(self.values), None, [self.row_names or ()])
            return turned.arranged(key, None, columns)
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
            down = label_places(key, self.row_names, rows)
            if down is None:
                _refuse(key, self.row_names, rows)
        if columns is not None and len(columns) == values.shape[1]:
            across = self._column_places(key, columns)
        if square and len(values) == values.shape[1]:
            down, across = down or across, across or down
        return values[down or slice(None)][:, across or slice(None)]

    def _column_places(self, key: str, names: Labels) -> list[int] | None:
        for heading in self.headings:
            if (places := label_places(key, heading, names)) is not None:
                return places
        if (labels := self.column_names) is None:
            return None
        if self.may_be_titles and set(map(bare_label, labels)).isdisjoint(map(bare_label, names)):
            warn(f"In {key}, {' '.join(labels)!r} was taken for a title, not for labels.")
        else:
            _refuse(key, labels, names)
        return None


def is_pandas(table: Any) -> bool:
    """Whether `table` is a pandas Series or DataFrame."""
    return hasattr(table, "to_numpy") and hasattr(table, "axes")


def _refuse(key: str, labels: Labels, names: Labels) -> None:
    """Refuses labels that are not the model's names. If the model has no names, only warns."""
    if all(name == str(index) for index, name in enumerate(names)):
        return warn(f"{key} was read in its own order, as the model has no name for {labels[0]!r}.")
    known = set(map(bare_label, names))
    stray = next((label for label in labels if bare_label(label) not in known), None)
    fault = "a label twice" if stray is None else f"the label {stray!r}, which the model lacks"
    raise QVCompileError(
        f"{key} has {fault}. Label it with {', '.join(names[:40])}, in any order, or remove the "
        "labels. Put # before a title."
    )
