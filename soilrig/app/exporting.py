"""Writes runs and recorded files in the format that a file name's suffix asks for."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from soilrig.app.records import Progress, is_file, read_source, unreduced, with_facts
from soilrig.app.stored import blocks_of
from soilrig.core.errors import InputError
from soilrig.core.events import Event
from soilrig.core.facts import Facts
from soilrig.core.record import Record
from soilrig.core.results import Reduction
from soilrig.reduction.kinds import prepare, reduce_record
from soilrig.reduction.tabulating import tabulated
from soilrig.reduction.uncertainty import reduce_with_uncertainty
from soilrig.storage.database import Database
from soilrig.storage.files.csv_export import TableInBlocks, write_csv
from soilrig.storage.files.output import SYSTEMS, Exported, check_target, whole_file
from soilrig.storage.reading import read_events
from soilrig.storage.runs import find_run

SUFFIXES = (".csv", ".xlsx", ".ags", ".zip")


def export(
    sources: Sequence[str],
    out: Path,
    db: str,
    units: str = "si",
    test: str | None = None,
    facts: Facts | None = None,
    maps: Sequence[str] = (),
    progress: Progress | None = None,
) -> list[str]:
    """Returns warnings. The file is written whole or not at all."""
    suffix = check_target(out, SUFFIXES, (*sources, db))
    if units not in SYSTEMS:
        raise InputError(f"--units {units}: give {' or '.join(SYSTEMS)}.")
    if units != "si" and suffix not in (".csv", ".xlsx"):
        raise InputError(f"--units {units}: a {suffix} file has units of its own.")
    if suffix == ".zip":
        if test or facts or maps or any(map(is_file, sources)):
            raise InputError("An archive holds stored runs as they are: import or amend first.")
        return _archive(sources, out, db)
    warnings: list[str] = []

    def reduced(source: str) -> Iterator[Exported]:
        for record in read_source(source, db, test, maps if is_file(source) else ()):
            record, reduction = _reduced(with_facts(record, facts), test, suffix == ".xlsx")
            if not reduction.results and not reduction.absent:
                warnings.extend(f"{record.name}: {text}" for text in reduction.warnings[-1:])
            yield Exported(record, reduction, _events(source, db))

    if suffix == ".csv":
        with ExitStack() as stack:
            tables: list[Reduction | TableInBlocks] = []
            for source in sources:
                table = _in_blocks(source, db, test, facts, stack)
                tables += [table] if table else [each.reduction for each in reduced(source)]
            with whole_file(out) as path:
                write_csv(path, tables, units, progress)
        return warnings
    tests = [each for source in sources for each in reduced(source)]
    with whole_file(out) as path:
        if suffix == ".xlsx":
            from soilrig.storage.files.xlsx_export import write_workbook

            write_workbook(path, tests, units, progress)
        else:
            from soilrig.app.ags import ags_entries
            from soilrig.storage.files.ags_export import write_ags

            entries = ags_entries(tests, warnings)
            warnings += write_ags(path, entries)
    return warnings


def _in_blocks(
    source: str, db: str, test: str | None, facts: Facts | None, stack: ExitStack
) -> TableInBlocks | None:
    """None if it must be read whole, which will also explain any error."""
    if is_file(source):
        return None
    try:
        database = stack.enter_context(Database(db))
        blocks = blocks_of(database, find_run(database, source))
        record = replace(with_facts(blocks.record, facts), test=test or blocks.record.test)
        table = tabulated(replace(blocks, record=record))
    except InputError:
        return None
    return table and TableInBlocks(record.name, table[0], blocks.length, table[1])


def _reduced(record: Record, test: str | None, intervals: bool) -> tuple[Record, Reduction]:
    """Readings are exported even where they give no results."""
    try:
        record = prepare(record, test)
        return record, (reduce_with_uncertainty if intervals else reduce_record)(record)
    except InputError as error:
        return record, unreduced(record, error)


def _events(source: str, db: str) -> list[Event]:
    if is_file(source):
        return []
    with Database(db) as database:
        run = find_run(database, source)
        with database.reading() as connection:
            return read_events(connection, run)


def _archive(sources: Sequence[str], out: Path, db: str) -> list[str]:
    from soilrig.storage.files.archive import write_archive

    with Database(db) as database, whole_file(out) as path:
        runs = {run.id: run for run in (find_run(database, source) for source in sources)}
        write_archive(path, database, list(runs.values()))
    return []
