"""A stored run for export a block of rows at a time, so that a long one is never held whole."""

from contextlib import ExitStack
from dataclasses import replace

from soilrig.core.derived import channels_in, units_in
from soilrig.core.errors import InputError
from soilrig.core.record import with_facts
from soilrig.exchange.output import Exported, TableInBlocks
from soilrig.exchange.records.opening import is_file
from soilrig.exchange.records.stored import blocks_of
from soilrig.exchange.write.job import Job
from soilrig.reduction.blocks import Blocks
from soilrig.reduction.derived import extended
from soilrig.reduction.tabulating import tabulated
from soilrig.reduction.thinning import has_cycles, only, shaping_rows
from soilrig.reduction.uncertainty import reduce_with_uncertainty
from soilrig.storage.database import Database
from soilrig.storage.reading import read_events
from soilrig.storage.reviews import reviews_of
from soilrig.storage.runs import StoredRun, find_run

MOST_HELD = 200_000  # scans from which a workbook's results are worked out


def table_in_blocks(job: Job, source: str, stack: ExitStack) -> TableInBlocks | None:
    """None if it must be read whole, which will also explain any error."""
    if is_file(source):
        return None
    try:
        database = stack.enter_context(Database(job.db))
        return _table(_blocks(job, source, database, find_run(database, source)))
    except InputError:
        return None


def exported_in_blocks(job: Job, source: str, stack: ExitStack) -> Exported | None:
    """Every reading, with results from some of them. None where those must come from them all:
    cycles cannot be thinned, and a checked run must show the very figures that were checked."""
    if is_file(source):
        return None
    try:
        database = stack.enter_context(Database(job.db))
        run = find_run(database, source)
        blocks = _blocks(job, source, database, run)
        with database.reading() as connection:
            events, reviews = read_events(connection, run), reviews_of(connection, run.id)
        if blocks.length <= MOST_HELD or reviews or has_cycles(blocks.record):
            return None
        if not (table := _table(blocks)):
            return None
        record = only(blocks, shaping_rows(blocks, MOST_HELD))
        reduction = reduce_with_uncertainty(record)
    except InputError:
        return None
    if "cycles" in reduction.results:
        return None
    note = (
        f"The workbook holds all {blocks.length:,} scans, but its results and charts are from "
        f"{len(record):,} of them, with the extremes of each phase. Their last digits may differ "
        "from those of a report or a certificate, and a warning's row counts only those scans."
    )
    reduction.warnings.append(note)
    job.warnings.append(f"{record.name}: {note}")
    rows = (readings for _, readings in blocks.over(slice(0, blocks.length)))
    readings = TableInBlocks(record.name, list(record.columns), blocks.length, rows)
    return Exported(record, reduction, events, in_blocks=(readings, table))


def _blocks(job: Job, source: str, database: Database, run: StoredRun) -> Blocks:
    blocks = blocks_of(database, run)
    record = with_facts(blocks.record, job.facts_for(source))
    return replace(blocks, record=replace(record, test=job.test or record.test))


def _table(blocks: Blocks) -> TableInBlocks | None:
    record = blocks.record
    if (table := tabulated(blocks)) is None:
        return None
    channels = channels_in(record.facts)
    names, rows = [*table[0], *channels], (extended(block, channels) for block in table[1])
    return TableInBlocks(record.name, names, blocks.length, rows, units_in(record.facts))
