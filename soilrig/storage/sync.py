"""Copies runs from a PC's database to the laboratory's.

The copy itself says how far it has got: a run is known by its UUID, and its next scan is the one
after the last it holds. So there is no state to lose, and a pass may be cut off anywhere.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import sqlalchemy as sa

from soilrig.core.events import RunState
from soilrig.storage import schema
from soilrig.storage.corrections import append_rows, rows_of
from soilrig.storage.database import Database
from soilrig.storage.marks import Marks, marks_of
from soilrig.storage.runs import LONGEST_NAME, StoredRun, free_name, scan_count
from soilrig.storage.scan_rows import insert_scans

BLOCK = 50_000  # scans in one transaction
_AT_ONCE = 100  # tables in one query; SQLite takes 500
_NAMING_LOCK = 0x501_121A
_CORRECTIONS = {schema.calibrations: "channel", schema.amendments: "key"}


@dataclass
class Copied:
    """What was added to the laboratory's copy of one run, which is called `name` there."""

    run: str
    name: str
    scans: int = 0


@dataclass
class Pass:
    copied: dict[str, Copied] = field(default_factory=dict)
    refused: list[str] = field(default_factory=list)
    is_behind: bool = False


class Sync:
    def __init__(self, source: Database, target: Database) -> None:
        self._source, self._target = source, target
        self._pairs: dict[int, tuple[StoredRun, StoredRun]] = {}
        self._done: dict[int, Marks] = {}

    def step(self) -> Pass:
        """Copy what has changed, up to a block of scans. Running rigs come first."""
        outcome = Pass()
        try:
            with self._source.reading() as source:
                self._copy_changed(source, outcome)
        except BaseException:
            # A server that comes back may have been restored from a backup: trust nothing.
            self._pairs, self._done = {}, {}
            raise
        return outcome

    def _copy_changed(self, source: sa.Connection, outcome: Pass) -> None:
        marks = marks_of(source)
        changed = [run_id for run_id in marks if marks[run_id] != self._done.get(run_id)]
        changed.sort(key=lambda run_id: marks[run_id].state != RunState.RUNNING)
        paired = [run_id for run_id in changed if self._pair(source, run_id, outcome)]
        done = {run_id: marks[run_id] for run_id in changed if run_id not in paired}
        if paired:
            with self._target.writing() as target:
                for run_id in self._copy_block(source, target, paired, marks, outcome):
                    done[run_id] = marks[run_id]
        self._done |= done

    def _copy_block(
        self,
        source: sa.Connection,
        target: sa.Connection,
        run_ids: Sequence[int],
        marks: Mapping[int, Marks],
        outcome: Pass,
    ) -> Collection[int]:
        """Gives the runs whose copies have caught up."""
        pairs = [self._pairs[run_id] for run_id in run_ids]
        # Locked, so that a second sync of the same file waits and then finds less to do.
        copies = schema.runs.c.id.in_([copy.id for _, copy in pairs])
        target.execute(sa.select(schema.runs.c.id).where(copies).with_for_update())
        room, level, held = BLOCK, {}, _last_scans(target, [copy for _, copy in pairs])
        for run, copy in pairs:
            scans = _copy_scans(source, run, target, copy, held[copy.id], room)
            outcome.copied[run.name] = Copied(run.name, copy.name, scans)
            room -= scans
            if not room:
                outcome.is_behind = True
                break
            _copy_rest(source, run, target, copy, marks[run.id], self._done.get(run.id))
            level[run.id] = copy.id
        _copy_checkpoints(source, target, level)
        return level

    def _pair(self, source: sa.Connection, run_id: int, outcome: Pass) -> bool:
        if run_id not in self._pairs:
            runs = schema.runs
            run = StoredRun(**source.execute(runs.select().filter_by(id=run_id)).one()._mapping)
            with self._target.writing() as target:
                copy = _find_or_create(source, run, target)
                if not _agree(source, run, target, copy):
                    outcome.refused.append(
                        f'"{run.name}" was left out: its scans differ from those of "{copy.name}" '
                        f"in {self._target.label}. Was this file restored from a backup?"
                    )
                    return False
            self._pairs[run_id] = run, copy
        return True


def _find_or_create(source: sa.Connection, run: StoredRun, target: sa.Connection) -> StoredRun:
    runs = schema.runs
    if target.dialect.name == "postgresql":
        target.execute(sa.select(sa.func.pg_advisory_xact_lock(_NAMING_LOCK)))
    if found := target.execute(runs.select().filter_by(uuid=run.uuid)).first():
        return StoredRun(**found._mapping)
    name = run.name
    if free_name(target, name) != name:
        name = free_name(target, f"{name}@{run.host}"[: LONGEST_NAME - 10])
    # Until all its scans are there, nobody must take the copy for a finished test.
    copy = replace(run, name=name, state=RunState.RUNNING.value)
    row = _storable({key: value for key, value in asdict(copy).items() if key in runs.c})
    del row["id"]
    copy = replace(copy, id=target.scalar(runs.insert().values(row).returning(runs.c.id)) or 0)
    copy.scans.create(target)
    _insert(target, schema.files, copy, rows_of(source, schema.files, run.id))
    _merge(source, run, target, copy)
    return copy


def _agree(source: sa.Connection, run: StoredRun, target: sa.Connection, copy: StoredRun) -> bool:
    """Whether the last scan of the copy is also one of the run."""

    def moment(connection: sa.Connection, table: sa.Table) -> tuple[Any, ...]:
        query = sa.select(table.c.time, table.c.utc).filter_by(scan=last)
        return tuple(connection.execute(query).first() or ())

    last = scan_count(target, copy) - 1
    return last < 0 or moment(source, run.scans) == moment(target, copy.scans)


def _last_scans(target: sa.Connection, copies: Sequence[StoredRun]) -> dict[int, int]:
    """-1 for a copy that has none."""
    asks = [f"SELECT {c.id:d}, coalesce(max(scan), -1) FROM {c.scans_name}" for c in copies]
    queries = (" UNION ALL ".join(asks[n : n + _AT_ONCE]) for n in range(0, len(asks), _AT_ONCE))
    return {run_id: last for query in queries for run_id, last in target.exec_driver_sql(query)}


def _copy_scans(
    source: sa.Connection,
    run: StoredRun,
    target: sa.Connection,
    copy: StoredRun,
    after: int,
    most: int,
) -> int:
    # Plain SQL: compiling a statement for each run would cost more than copying its new scans.
    query = f"SELECT * FROM {run.scans_name} WHERE scan > {after:d} ORDER BY scan LIMIT {most:d}"
    with source.exec_driver_sql(query) as result:
        rows = result.cursor.fetchall()
    if rows:
        insert_scans(target, copy.scans_name, rows)
    return len(rows)


def _copy_rest(
    source: sa.Connection,
    run: StoredRun,
    target: sa.Connection,
    copy: StoredRun,
    now: Marks,
    before: Marks | None,
) -> None:
    if not before or now.phase != before.phase:
        _append(source, run, target, copy, schema.stages.c.first_scan)
    if not before or now.events != before.events:
        _append(source, run, target, copy, schema.events.c.number)
    if not before or now.corrections != before.corrections:
        _merge(source, run, target, copy)
    if not before or now.state != before.state:
        target.execute(schema.runs.update().filter_by(id=copy.id).values(state=now.state))


def _copy_checkpoints(
    source: sa.Connection, target: sa.Connection, copy_ids: Mapping[int, int]
) -> None:
    """Those of all runs at once, since every live run has a new one in every pass."""
    table = schema.checkpoints
    found = source.execute(table.select().where(table.c.run_id.in_(copy_ids)))
    if rows := [_storable(row._asdict() | {"run_id": copy_ids[row.run_id]}) for row in found]:
        target.execute(table.delete().where(table.c.run_id.in_(copy_ids.values())))
        target.execute(table.insert(), rows)


def _append(
    source: sa.Connection,
    run: StoredRun,
    target: sa.Connection,
    copy: StoredRun,
    key: sa.Column[int],
) -> None:
    last = target.scalar(sa.select(sa.func.max(key)).filter_by(run_id=copy.id))
    query = key.table.select().filter_by(run_id=run.id).where(key > (-1 if last is None else last))
    _insert(target, key.table, copy, source.execute(query).all())


def _merge(source: sa.Connection, run: StoredRun, target: sa.Connection, copy: StoredRun) -> None:
    """Corrections can be made on either side. The copy keeps all, and the latest holds."""
    for table, subject in _CORRECTIONS.items():
        here, there = (
            {(row.utc, row._mapping[subject]): _unnumbered(row) for row in rows_of(*where)}
            for where in ((source, table, run.id), (target, table, copy.id))
        )
        if here.keys() - there.keys():
            both = here | there
            order = sorted(both, key=lambda key: key[0]) if len(both) > len(here) else here
            target.execute(table.delete().filter_by(run_id=copy.id))
            append_rows(target, table, copy.id, [both[key] for key in order])


def _unnumbered(row: sa.Row[Any]) -> dict[str, Any]:
    return {key: value for key, value in row._asdict().items() if key not in ("run_id", "number")}


def _insert(
    target: sa.Connection, table: sa.Table, copy: StoredRun, rows: Sequence[sa.Row[Any]]
) -> None:
    if rows:
        target.execute(table.insert(), [_storable(r._asdict() | {"run_id": copy.id}) for r in rows])


def _storable(row: Mapping[str, Any]) -> dict[str, Any]:
    """PostgreSQL's text cannot hold a zero byte."""
    return {k: v.replace("\0", "\ufffd") if isinstance(v, str) else v for k, v in row.items()}
