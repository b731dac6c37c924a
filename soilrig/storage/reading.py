"""Reads a stored run's scans, phases and events."""

import logging
import sqlite3
from collections.abc import Iterator, Sequence

import numpy as np
import sqlalchemy as sa

from soilrig.core.corrected_phases import with_corrections
from soilrig.core.events import Event
from soilrig.core.record import Column, Phase, Span
from soilrig.storage import schema
from soilrig.storage.corrections import rows_of
from soilrig.storage.damage import damage_warning, is_damage, readable_scans
from soilrig.storage.packed_rows import read_values
from soilrig.storage.runs import StoredRun

BLOCK = 20_000  # scans


def read_blocks(
    connection: sa.Connection, run: StoredRun, names: Sequence[str], start: int, stop: int
) -> Iterator[dict[str, Column]]:
    """Numeric columns of the scans start..stop-1, as stored, a block at a time."""
    table = run.scans
    for first in range(start, stop, BLOCK):
        within = table.c.scan.between(first, min(first + BLOCK, stop) - 1)
        query = sa.select(*(table.c[name] for name in names)).where(within).order_by(table.c.scan)
        try:
            values = read_values(connection, query)
        except (sa.exc.DBAPIError, sqlite3.Error) as error:
            if not is_damage(error):
                raise
            values = _salvaged(connection, run, names, first, min(first + BLOCK, stop))
        yield dict(zip(names, values.reshape(-1, len(names)).T, strict=True))


def _salvaged(
    connection: sa.Connection, run: StoredRun, names: Sequence[str], start: int, stop: int
) -> Column:
    rows = np.array(readable_scans(connection, run.scans_name, names, start, stop), np.float64)
    lost = int(np.isnan(rows).all(axis=1).sum())
    logging.getLogger(__name__).warning(damage_warning(run.name, lost))
    return rows


def read_columns(
    connection: sa.Connection, run: StoredRun, names: Sequence[str], start: int, stop: int
) -> dict[str, Column]:
    columns = {name: np.empty(stop - start) for name in names}
    for number, block in enumerate(read_blocks(connection, run, names, start, stop)):
        for name, values in block.items():
            columns[name][number * BLOCK : number * BLOCK + len(values)] = values
    return columns


def read_spans(connection: sa.Connection, run: StoredRun, scans: int) -> tuple[Span, ...]:
    rows = [row for row in rows_of(connection, schema.stages, run.id) if row.first_scan < scans]
    stops = [*(row.first_scan for row in rows[1:]), scans]
    return with_corrections(
        Span(Phase(row.stage, row.kind, row.phase, row.settings), row.first_scan, stop)
        for row, stop in zip(rows, stops, strict=False)
    )


def read_events(connection: sa.Connection, run: StoredRun) -> list[Event]:
    rows = rows_of(connection, schema.events, run.id)
    return [Event(row.time, row.utc, row.kind, row.text, row.origin) for row in rows]
