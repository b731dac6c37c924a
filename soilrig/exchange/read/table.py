"""A table as it stands in a file, before its columns are given meanings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from soilrig.core.errors import InputError
from soilrig.core.record import Column
from soilrig.exchange.read.cells import Row

Texts = NDArray[Any]  # of numpy's StringDType, a third the size of Python's strings


@dataclass(frozen=True)
class Field:
    """One column of a file: its title, unit and cells."""

    position: int  # counted from 1
    heading: str  # as written
    title: str
    unit: str | None
    values: Column | None = None
    texts: Texts | None = None  # of a column of words, dates or clock times
    problem: str | None = None  # matters only if the column is used
    meant: str | None = None  # what the file's format says that it is, as for --map

    @property
    def label(self) -> str:
        """What `--map` calls the column."""
        return self.title or str(self.position)

    @property
    def is_empty(self) -> bool:
        if self.values is None or self.problem:
            return False
        return bool(np.isnan(self.values[:1]).all() and np.isnan(self.values).all())

    def numbers(self, place: str) -> Column:
        if self.problem:
            raise InputError(f"{place}, {self.problem}")
        if self.values is None:
            example = next(filter(None, self.texts if self.texts is not None else ()), "")
            raise InputError(
                f'{place}: the column "{self.label}" holds text such as "{str(example)[:40]}", '
                f'not numbers. Leave it out with --map "{self.label}=ignore".'
            )
        return self.values

    def take(self, rows: slice | NDArray[np.intp]) -> "Field":
        values = None if self.values is None else self.values[rows]
        return replace(self, values=values, texts=None if self.texts is None else self.texts[rows])


@dataclass(frozen=True)
class Table:
    """The columns of one table in a file, with the lines above it."""

    place: str  # the file, and the sheet if there are sheets
    fields: tuple[Field, ...]
    lines: NDArray[np.int64]
    preamble: Sequence[Row] = ()
    label: str = ""  # tells it from the file's other tables
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    # Where the titles are repeated: the next row's index, and the lines of text before it.
    breaks: tuple[tuple[int, Sequence[Row]], ...] = ()

    asides: tuple[tuple[int, Row], ...] = ()  # lines among and below the readings that are none
    # By position, the name, unit and sign of each column that a record has been made of.
    read_as: dict[int, tuple[str, str | None, int | None]] = field(default_factory=dict)
    margin: Sequence[Row] = ()  # notes typed to the right of the first readings

    def take(self, rows: slice | NDArray[np.intp]) -> "Table":
        fields = tuple(each.take(rows) for each in self.fields)
        return replace(self, fields=fields, lines=self.lines[rows], breaks=())

    def titled(self, title: str) -> Field | None:
        return next((each for each in self.fields if each.title.lower() == title.lower()), None)
