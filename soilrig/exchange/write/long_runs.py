"""A stored run for export a block of rows at a time, so that a long one is never held whole."""

import math
from contextlib import ExitStack
from dataclasses import replace

from soilrig.core.derived import channels_in, units_in
from soilrig.core.errors import InputError
from soilrig.core.record import Record, with_facts
from soilrig.core.results import Reduction
from soilrig.core.units import from_internal
from soilrig.exchange.output import Exported, TableInBlocks
from soilrig.exchange.records.opening import is_file
from soilrig.exchange.records.stored import blocks_of
from soilrig.exchange.write.job import Job
from soilrig.reduction.blocks import Blocks
from soilrig.reduction.derived import extended
from soilrig.reduction.long_cycles import reduce_cycles
from soilrig.reduction.tabulating import tabulated
from soilrig.reduction.thinning import has_cycles, has_timed_cycles, only, shaping_rows
from soilrig.reduction.uncertainty import reduce_with_uncertainty
from soilrig.storage.arrays import array_count
from soilrig.storage.database import Database
from soilrig.storage.reading import read_events
from soilrig.storage.reviews import Review, reviews_of, standing
from soilrig.storage.runs import StoredRun, find_run, scan_count

MOST_HELD = 200_000  # scans from which a workbook's results are worked out
_ALIKE = 0.01  # by which a result with no interval may move when its run is thinned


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
    """Every reading, with results from some of them. None for a run that is short enough to
    hold, or whose results must come from all its readings at once."""
    if is_file(source):
        return None
    try:
        database = stack.enter_context(Database(job.db))
        run = find_run(database, source)
        with database.reading() as connection:
            if not array_count(connection, run.id) and scan_count(connection, run) <= MOST_HELD:
                return None
            events, reviews = read_events(connection, run), reviews_of(connection, run.id)
        blocks = _blocks(job, source, database, run)
        if blocks.length <= MOST_HELD or not (table := _table(blocks)):
            return None
        if not (thinned := _reduced_in_part(blocks)):
            return None
    except InputError:
        return None
    record, reduction = thinned
    digits = "Their last digits may differ from those of a report or a certificate"
    # With other facts or as another kind of test, it is not what was checked.
    if (checks := standing(reviews)) and not (job.test or job.facts_for(source)):
        if not _show_as_checked(reduction, list(checks.values())[-1]):
            return None
        digits = "The results' values are those that were checked"
    note = (
        f"The workbook holds all {blocks.length:,} scans, but its results and charts are from "
        f"{len(record):,} of them, with the extremes of each phase. {digits}, and a warning's row "
        "counts only those scans."
    )
    reduction.warnings.append(note)
    job.warnings.append(f"{record.name}: {note}")
    rows = (readings for _, readings in blocks.over(slice(0, blocks.length)))
    readings = TableInBlocks(record.name, list(record.columns), blocks.length, rows)
    return Exported(record, reduction, events, in_blocks=(readings, table))


def _reduced_in_part(blocks: Blocks) -> tuple[Record, Reduction] | None:
    if has_timed_cycles(blocks.record):
        return reduce_cycles(blocks, MOST_HELD)
    if has_cycles(blocks.record):
        return None
    reduction = reduce_with_uncertainty(record := only(blocks, shaping_rows(blocks, MOST_HELD)))
    return None if "cycles" in reduction.results else (record, reduction)


def _show_as_checked(reduction: Reduction, review: Review) -> bool:
    """Gives each result the very value that the checker saw. False if they are not the same
    results, to within their intervals or a few digits."""
    if reduction.results.keys() != review.results.keys():
        return False
    for name, result in reduction.results.items():
        value = from_internal(review.results[name], result.unit)
        low, high = result.interval or (result.value, result.value)
        if not (low <= value <= high or math.isclose(value, result.value, rel_tol=_ALIKE)):
            return False
        shift = value - result.value
        interval = result.interval and (low + shift, high + shift)
        reduction.results[name] = replace(result, value=value, interval=interval)
    return True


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
