"""Stores the records of a file as runs."""

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from soilrig.core.calibration import Calibration
from soilrig.core.errors import RigError
from soilrig.core.events import RunState
from soilrig.core.record import Record
from soilrig.core.units import RATIO
from soilrig.core.vocabulary import COLUMNS
from soilrig.storage import schema
from soilrig.storage.corrections import append_rows
from soilrig.storage.database import Database
from soilrig.storage.originals import Original, earlier_imports, store_original
from soilrig.storage.runs import NewRun, StoredRun, create_run
from soilrig.storage.scan_rows import insert_block

_BLOCK = 8192  # scans
_BULK = 500_000  # values, from which it pays to write them only once
_MOST_UNSTAGED = 10_000_000  # values, which take about a second to insert


def store_records(
    database: Database,
    records: Sequence[Record],
    original: Original,
    rename: bool,
    progress: Callable[[float], None],
) -> tuple[list[StoredRun], list[StoredRun]]:
    """The new runs, none if this is a repeat, and those that the file gave before."""
    with database.reading() as connection:
        earlier = earlier_imports(connection, original)
    if any(map(original.is_read_as, earlier)):
        return [], earlier
    runs: list[StoredRun] = []
    writing = database.writing_in_bulk if _values_in(records) > _BULK else database.writing
    with _staged(database, records, progress) as staging, writing() as connection:
        earlier = earlier_imports(connection, original)  # another import may have come first
        if any(map(original.is_read_as, earlier)):
            return [], earlier
        if staging:
            connection.exec_driver_sql("ATTACH ? AS staging", (str(staging),))
        for number, record in enumerate(records):
            run = create_run(connection, _described(record, original), rename=rename)
            store_original(connection, run, original, with_content=not runs)
            if staging:
                source = f"staging.{_scans_of(record, number).name}"
                connection.exec_driver_sql(f"INSERT INTO {run.scans.name} SELECT * FROM {source}")
            else:
                _store_scans(connection, run.scans, record, progress)
            _store_notes(connection, run, record, original)
            runs.append(run)
    return runs, earlier


@contextmanager
def _staged(
    database: Database, records: Sequence[Record], progress: Callable[[float], None]
) -> Iterator[Path | None]:
    """Many scans go first to a file of their own, which SQLite then copies in a moment.

    It has one writer at a time, and the scans of live runs must not wait for a long import.
    """
    if not database.path or _values_in(records) <= _MOST_UNSTAGED:
        yield None
        return
    with tempfile.TemporaryDirectory(prefix=".import-", dir=database.path.parent) as folder:
        path = Path(folder, "scans.db")
        engine = sa.create_engine(sa.URL.create("sqlite", database=str(path)))
        try:
            with engine.begin() as connection:
                connection.exec_driver_sql("PRAGMA synchronous = OFF")
                for number, record in enumerate(records):
                    (table := _scans_of(record, number)).create(connection)
                    _store_scans(connection, table, record, progress)
            yield path
        except sa.exc.OperationalError as error:
            raise RigError(f"{database.label}: {error.orig}") from error
        finally:
            engine.dispose()
            database.close()  # its idle connection has the file attached


def _values_in(records: Sequence[Record]) -> int:
    return sum(len(record) * len(record.columns) for record in records)


def _channels(record: Record) -> list[str]:
    return [name for name in record.columns if name not in ("time", "stage")]


def _scans_of(record: Record, number: int) -> sa.Table:
    return schema.scans_table(number, _channels(record))


def _store_scans(
    connection: sa.Connection, table: sa.Table, record: Record, progress: Callable[[float], None]
) -> None:
    names = ["scan", *record.columns]
    for start in range(0, len(record), _BLOCK):
        insert_block(connection, table.name, names, _rows(record, start))
        progress(start / len(record))


def _described(record: Record, original: Original) -> NewRun:
    units = {name: (COLUMNS[name].dimension or RATIO).unit for name in _channels(record)}
    return NewRun(
        name=record.name,
        origin="import",
        test=record.test,
        calibrations={name: Calibration.of_unit(unit) for name, unit in units.items()},
        facts=record.facts,
        setup={"import": {"columns": list(record.columns), "options": original.options}},
        state=RunState.COMPLETE,
    )


def _rows(record: Record, start: int) -> NDArray[np.float64]:
    """A block of scans: the number of each, and then the record's columns."""
    block = {name: column[start : start + _BLOCK] for name, column in record.columns.items()}
    if "stage" in block:
        block["stage"] = np.clip(np.round(block["stage"]), -(2**31), 2**31 - 1)
    return np.column_stack([np.arange(start, min(start + _BLOCK, len(record))), *block.values()])


def _store_notes(
    connection: sa.Connection, run: StoredRun, record: Record, original: Original
) -> None:
    for span in record.spans:
        phase = span.phase
        row = {"stage": phase.stage, "kind": phase.kind, "phase": phase.name}
        place = {"run_id": run.id, "first_scan": span.start, "settings": dict(phase.settings)}
        connection.execute(schema.stages.insert(), row | place)
    notes = [("info", f"Imported from {original.path.name}, SHA-256 {original.sha256}.")]
    notes += [("warning", text) for text in record.warnings]
    notes += [("assumption", text) for text in record.assumptions]
    common = {"time": 0.0, "utc": time.time(), "origin": "import"}
    events = [common | {"kind": kind, "text": text} for kind, text in notes]
    append_rows(connection, schema.events, run.id, events)
