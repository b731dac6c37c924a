"""Inserts scans, into either kind of database, by the quickest way that each has."""

import struct
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

ScanRow = Sequence[float | int | str | None]  # in the order of the scans table's columns
_MOST_VALUES = 32_000  # in one statement; SQLite takes 32,766
_MOST_ROWS = 512  # in one statement; longer ones take megabytes for as long as they are kept
_BLOCK_VALUES = 2500  # in one statement of a block; longer ones are no quicker


def insert_scans(connection: sa.Connection, table: str, rows: Sequence[ScanRow]) -> None:
    """A missing reading is None or NaN, and is stored as NULL."""
    if connection.dialect.name == "sqlite":
        for statement, values in _insertions(table, rows):
            connection.exec_driver_sql(statement, values)
    else:
        _copy(connection, table, rows)


def insert_block(
    connection: sa.Connection, table: str, names: Sequence[str], rows: "NDArray[np.float64]"
) -> None:
    """Only the columns named. Those of integers must hold whole numbers."""
    quote = connection.dialect.identifier_preparer.quote_identifier
    target = f"{table} ({','.join(map(quote, names))})"
    if connection.dialect.name != "sqlite":
        _copy(connection, target, [[_plain(value) for value in row] for row in rows.tolist()])
        return
    most = 2 ** (max(1, _BLOCK_VALUES // len(names)).bit_length() - 1)  # which divides most blocks
    even = len(rows) - len(rows) % most
    for part, count in ((rows[:even], most), (rows[even:], 1)):
        if len(part):
            values = list(struct.iter_unpack(f"{count * len(names)}d", part.data))
            connection.exec_driver_sql(_statement(target, len(names), count), values)


def _insertions(table: str, rows: Sequence[ScanRow]) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Many rows go in each statement: sqlite3 gives up the interpreter lock at every statement, and
    a busy control loop is slow to give it back. Their number is a power of two, since it keeps
    every statement it has seen.
    """
    width = len(rows[0]) if rows else 1
    start, most = 0, min(_MOST_ROWS, _MOST_VALUES // width)
    while start < len(rows):
        chunk = rows[start : start + 2 ** (min(most, len(rows) - start).bit_length() - 1)]
        start += len(chunk)
        values: list[Any] = []
        for row in chunk:
            values += row
        yield _statement(table, width, len(chunk)), tuple(values)


def _statement(target: str, width: int, count: int) -> str:
    marks = f"({','.join('?' * width)})"
    return f"INSERT INTO {target} VALUES {','.join([marks] * count)}"


def _copy(connection: sa.Connection, target: str, rows: Sequence[ScanRow]) -> None:
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as stream:
        for row in rows:
            stream.write_row([value if value == value else None for value in row])


def _plain(value: float) -> float:
    """PostgreSQL reads 3 into a column of either kind, but not 3.0."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
