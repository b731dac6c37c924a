"""Stores a recorded file, or an archive, as runs: whole or not at all, and only once."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from soilrig.core.errors import InputError
from soilrig.core.facts import Facts
from soilrig.core.record import Record
from soilrig.core.results import Reduction
from soilrig.exchange import archive
from soilrig.exchange.read.mapping import FileMap
from soilrig.exchange.records.opening import Progress, is_file, load_records, reduce_each, unreduced
from soilrig.exchange.records.stored import record_of
from soilrig.reduction.uncertainty import add_intervals
from soilrig.storage.database import Database
from soilrig.storage.imports import store_records
from soilrig.storage.originals import Original
from soilrig.storage.runs import LONGEST_NAME, StoredRun


@dataclass(frozen=True)
class Imported:
    """The outcome of an import: the reductions, and where they are stored."""

    reductions: list[Reduction]  # each bears its run's name
    is_repeat: bool
    place: str


def import_file(
    file: Path,
    db: str,
    name: str | None = None,
    test: str | None = None,
    facts: Facts | None = None,
    maps: Sequence[str] = (),
    progress: Progress | None = None,
) -> Imported:
    if not is_file(str(file)):
        raise InputError(f"{file}: there is no such file.")
    report = progress or (lambda _: None)
    if archive.is_archive(file):
        if test or facts or maps:
            raise InputError(f"{file}: an archive is imported as it is; amend its runs afterwards.")
        with Database(db, create=True) as database:
            runs, is_repeat, notes = archive.read_archive(file, database, name)
            imported = _as_stored(database, runs, is_repeat)
        imported.reductions[0].warnings += notes
        return imported
    stamp = file.stat()
    records = load_records(str(file), db, test, facts, maps, lambda done: report(0.3 * done))
    # Reduced before it is stored, so that what is lacking is asked for now.
    reductions = [replace(r, table={}, figures=[]) for r in reduce_each(records, intervals=False)]
    options = {"map": FileMap.gather(maps).model_dump(exclude_defaults=True), "test": test}
    original = Original.of(file, options | {"set": dict(facts or {})})
    if (stamp.st_size, stamp.st_mtime) != (file.stat().st_size, file.stat().st_mtime):
        raise InputError(f"{file}: changed while it was read. Import it when the logger is done.")
    with ThreadPoolExecutor(1) as meanwhile, Database(db, create=True) as database:
        intervals = meanwhile.submit(_add_intervals, records, reductions)
        named = [replace(each, name=_run_name(each, file, name)) for each in records]
        runs, earlier = store_records(
            database, named, original, name is None, lambda done: report(0.3 + 0.7 * done)
        )
        if not runs:
            return _as_stored(database, list(filter(original.is_read_as, earlier)), True)
    intervals.result()
    for reduction, run in zip(reductions, runs, strict=True):
        reduction.name = run.name
    if earlier:
        warning = f'This file was imported before with other options, as "{earlier[0].name}".'
        reductions[0].warnings.append(warning)
    return Imported(reductions, False, database.label)


def _add_intervals(records: Sequence[Record], reductions: Sequence[Reduction]) -> None:
    for record, reduction in zip(records, reductions, strict=True):
        if reduction.results:
            add_intervals(record, reduction)


def _run_name(record: Record, file: Path, name: str | None) -> str:
    specimen = record.name.removeprefix(file.name).removeprefix(":")
    if name is not None and not specimen:
        return name
    text = (file.stem[:100] if name is None else name) + specimen
    return "".join(c if c.isprintable() else "_" for c in text)[: LONGEST_NAME - 10]


def _as_stored(database: Database, runs: Sequence[StoredRun], is_repeat: bool) -> Imported:
    reductions = []
    for run in runs:
        record = Record(run.name, {}, test=run.test)
        try:
            record = record_of(database, run)
            reductions += reduce_each([record])
        except InputError as error:
            reductions.append(unreduced(record, error))
    if is_repeat:
        warning = f'This file was already imported, as "{runs[0].name}". Nothing is added.'
        reductions[0].warnings.append(warning)
    return Imported(reductions, is_repeat, database.label)
