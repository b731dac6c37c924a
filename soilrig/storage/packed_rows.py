"""Reads numeric columns into an array, by the quickest way that each kind of database has."""

import sqlite3
import struct
import sys
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, cast

import sqlalchemy as sa

if TYPE_CHECKING:
    from soilrig.core.record import Column

_WIDEST = 64  # columns; SQLite gives a function no more than about a hundred arguments
_MISSING = -sys.float_info.max  # stands for NULL, which cannot be packed


def teach_packing(connection: sqlite3.Connection) -> None:
    """sqlite3 hands a row to a function in half the time that it takes to return its values."""
    for width in range(1, _WIDEST + 1):
        connection.create_function("packed", width, struct.Struct(f"{width}d").pack)


def read_values(connection: sa.Connection, query: sa.Select[Any]) -> "Column":
    """Row after row, with NaN for NULL."""
    import numpy as np

    columns: Sequence[Any] = query.selected_columns.values()
    # The driver's own tuples are several times faster to convert than SQLAlchemy's rows.
    if connection.dialect.name != "sqlite" or len(columns) > _WIDEST:
        with connection.execute(query) as result:
            rows = cast(Iterable[tuple[float, ...]], result.cursor)
            return np.fromiter(chain.from_iterable(rows), np.float64)
    packed = sa.func.packed(*(sa.func.ifnull(column, _MISSING) for column in columns))
    with connection.execute(query.with_only_columns(packed)) as result:
        parts = chain.from_iterable(cast(Iterable[tuple[bytes]], result.cursor))
        values = np.frombuffer(bytearray().join(parts), np.float64)
    values[values == _MISSING] = np.nan
    return values
