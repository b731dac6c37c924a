"""What a live run stores in one commit, and the statements that store it."""

import sqlite3
import time
from dataclasses import asdict, dataclass, field
from typing import cast

import sqlalchemy as sa

from soilrig.core.commands import Command, Reply
from soilrig.core.events import Event, RunState
from soilrig.core.record import Phase
from soilrig.storage import schema
from soilrig.storage.arrays import ArrayRow, append_arrays
from soilrig.storage.commands import store_reply
from soilrig.storage.corrections import append_rows
from soilrig.storage.runs import StoredRun
from soilrig.storage.scan_rows import ScanRow, insert_scans
from soilrig.storage.sqlite_file import KEPT_LOG

_CHECKPOINT = (
    "INSERT INTO checkpoints VALUES ({}) ON CONFLICT (run_id) "
    "DO UPDATE SET utc = excluded.utc, status = excluded.status, state = excluded.state"
)


@dataclass
class Batch:
    """Stored whole or not at all, so that a checkpoint always matches the scans."""

    scans: list[ScanRow] = field(default_factory=list)
    phases: list[tuple[int, Phase]] = field(default_factory=list)  # with the first scan of each
    events: list[Event] = field(default_factory=list)
    checkpoint: tuple[str, str] | None = None  # status and state
    state: RunState | None = None
    replies: list[tuple[Command, Reply]] = field(default_factory=list)
    arrays: list[ArrayRow] = field(default_factory=list)

    @property
    def array_bytes(self) -> int:
        return sum(len(row.content) for row in self.arrays)

    def absorb(self, later: "Batch") -> None:
        self.scans += later.scans
        self.phases += later.phases
        self.events += later.events
        self.replies += later.replies
        self.arrays += later.arrays
        self.checkpoint, self.state = later.checkpoint or self.checkpoint, later.state or self.state


def write_batch(connection: sa.Connection, run: StoredRun, batch: Batch) -> None:
    insert_scans(connection, run.scans_name, batch.scans)
    append_arrays(connection, run.id, batch.arrays)
    for first, phase in batch.phases:
        row = {"stage": phase.stage, "kind": phase.kind, "phase": phase.name}
        insert = schema.stages.insert().values(run_id=run.id, first_scan=first, **row)
        connection.execute(insert.values(settings=dict(phase.settings)))
    append_rows(connection, schema.events, run.id, [asdict(event) for event in batch.events])
    for command, reply in batch.replies:
        store_reply(connection, run.id, command, reply)
    if batch.checkpoint:
        values = (run.id, time.time(), *batch.checkpoint)
        connection.exec_driver_sql(_CHECKPOINT.format("?, ?, ?, ?"), values)
    if batch.state:
        connection.execute(
            schema.runs.update().filter_by(id=run.id).values(state=batch.state.value)
        )


class BatchConnection:
    """A run's own connection to a SQLite file. A commit reaches the file, but not yet the disk.

    Nearly every batch is one scan and its checkpoint. A trigger lets one statement store both, so
    that the file's lock, which all rigs share, is never held while a thread waits for Python's.
    """

    def __init__(self, engine: sa.Engine, run: StoredRun) -> None:
        self._connection, self._run = engine.connect(), run
        self._driver = cast(sqlite3.Connection, self._connection.connection.driver_connection)
        scan = [f"c{n}" for n in range(len(run.scans.columns))]
        names = [*scan, "utc", "status", "state"]
        self._single = f"INSERT INTO one_scan VALUES ({','.join('?' * len(names))})"
        try:
            self._driver.executescript(f"""
                PRAGMA synchronous = NORMAL;
                PRAGMA journal_size_limit = {KEPT_LOG};
                PRAGMA busy_timeout = 1000;
                PRAGMA cache_size = 64;
                PRAGMA temp_store = MEMORY;
                CREATE TEMP VIEW one_scan AS SELECT {",".join(f"0 AS {name}" for name in names)};
                CREATE TEMP TRIGGER store_scan INSTEAD OF INSERT ON one_scan BEGIN
                    INSERT INTO {run.scans_name} VALUES ({",".join(f"new.{n}" for n in scan)});
                    {_CHECKPOINT.format(f"{run.id:d}, new.utc, new.status, new.state")};
                END;
            """)
        except BaseException:
            self.close()
            raise

    def commit(self, batch: Batch) -> None:
        is_plain = not (
            batch.phases or batch.events or batch.replies or batch.state or batch.arrays
        )
        if is_plain and len(batch.scans) == 1 and batch.checkpoint:
            self._driver.execute(self._single, (*batch.scans[0], time.time(), *batch.checkpoint))
        else:
            self._driver.execute("BEGIN IMMEDIATE")
            write_batch(self._connection, self._run, batch)
            self._driver.execute("COMMIT")

    def close(self) -> None:
        self._connection.invalidate()  # its settings must not go back to the pool
