"""A long record cut down to the rows that keep its shape, for results that are worked out often.

It reads every row, to keep the extremes. The page cannot wait for that: see `storage.sampling`.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from soilrig.core.record import Record, renumbered
from soilrig.reduction.blocks import Blocks

Rows = NDArray[np.int64]
MOST_ROWS = 8000
_FEWEST_IN_A_PART = 200  # one part in this many of all that are kept
_FEWEST_IN_SHEAR = 2000  # so that its noise is still averaged
_MOST_STAGES = 1000


def thin(record: Record) -> Record:
    if len(record) <= MOST_ROWS:
        return record
    blocks = Blocks.of(record)
    return only(blocks, shaping_rows(blocks, MOST_ROWS))


def shaping_rows(blocks: Blocks, most: int) -> Rows:
    """Each phase keeps its ends, its extremes, its dense start and an even share of the rest."""
    shears = {span.start for span in blocks.record.spans_named("shear")}
    fewest, kept = most // _FEWEST_IN_A_PART, []
    for start, stop in _parts(blocks):
        count = max(most * (stop - start) // blocks.length, fewest)
        if start in shears:
            count = max(count, _FEWEST_IN_SHEAR // len(shears))
        kept.append(np.linspace(start, stop - 1, count).astype(np.int64))
        kept.append(start - 1 + np.geomspace(1, stop - start, fewest).astype(np.int64))
        kept.append(extremes(blocks, slice(start, stop)))
    return np.unique(np.concatenate(kept))


def only(blocks: Blocks, rows: Rows) -> Record:
    """The record of these rows, which are in order."""
    columns = {name: np.empty(len(rows)) for name in blocks.record.columns}
    for part, readings in blocks.over(slice(0, blocks.length)):
        within = slice(*np.searchsorted(rows, (part.start, part.stop)))
        for name, column in columns.items():
            column[within] = readings[name][rows[within] - part.start]
    return replace(with_rows(blocks.record, rows), columns=columns)


def spliced(blocks: Blocks, rows: Rows, thinned: Record, stretch: slice) -> Record:
    """`thinned`, which is of these rows, with every row of a stretch put back."""
    before, after = np.searchsorted(rows, (stretch.start, stretch.stop))
    columns = {
        name: np.r_[thinned.columns[name][:before], column, thinned.columns[name][after:]]
        for name, column in blocks.fetch(stretch).items()
    }
    together = np.r_[rows[:before], stretch, rows[after:]]
    return replace(with_rows(blocks.record, together), columns=columns)


def with_rows(record: Record, rows: Rows) -> Record:
    """Its phases and its places in a file, renumbered for columns that have only these rows."""
    lines = None if record.source_lines is None else record.source_lines[rows]
    return replace(record, spans=renumbered(record.spans, rows), source_lines=lines)


def has_cycles(record: Record) -> bool:
    """Thinning would turn fast cycles into slow ones."""
    return (
        "cycle" in record.columns
        or "frequency" in record.facts
        or any(span.phase.name == "cycle" for span in record.spans)
    )


def has_timed_cycles(record: Record) -> bool:
    """A run's cycles are numbered by its clock, whichever of its rows are left out."""
    spans = record.spans_named("cycle")
    is_timed = all("frequency" in span.phase.settings for span in spans)
    return bool(spans) and is_timed and "cycle" not in record.columns


def extremes(blocks: Blocks, rows: slice) -> Rows:
    """Where among these rows each column is greatest, and least."""
    found: dict[tuple[str, int], tuple[float, int]] = {}
    for part, readings in blocks.over(rows):
        for name, column in readings.items():
            for sign, extreme in ((1, np.fmax), (-1, np.fmin)):
                value = extreme.reduce(column)
                if sign * value > found.get((name, sign), (-np.inf, 0))[0]:
                    found[name, sign] = sign * value, part.start + int((column == value).argmax())
    return np.array([row for _, row in found.values()], np.int64)


def _parts(blocks: Blocks) -> list[tuple[int, int]]:
    record = blocks.record
    if record.spans:
        return [(span.start, span.stop) for span in record.spans if span.stop > span.start]
    changes = np.flatnonzero(np.diff(record.columns.get("stage", np.zeros(1)))) + 1
    inner = changes.tolist() if len(changes) <= _MOST_STAGES else []
    return list(pairwise([0, *inner, blocks.length]))
