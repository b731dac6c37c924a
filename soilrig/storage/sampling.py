"""Reads a run of any length with bounded work, by picking scans by their number.

It serves the page, which has to show a run before all of it could be read. So unlike
`reduction.thinning` it cannot promise the extremes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from soilrig.core.record import Column, Span, renumbered
from soilrig.storage.packed_rows import read_values
from soilrig.storage.runs import StoredRun
from soilrig.storage.wild import leave_out, wild_scans

Numbers = NDArray[np.int64]
_FOR_STARTS = 2000  # scans shared out among the starts of phases, where things happen quickly


@dataclass(frozen=True)
class Sample:
    """Some scans of a run, as stored. `spans` count rows of the sample."""

    numbers: Numbers
    columns: dict[str, Column]
    spans: tuple[Span, ...]


def spread(start: int, stop: int, count: int) -> Numbers:
    """About `count` scans of start..stop-1, both ends among them.

    Each is drawn from its own stretch: an even stride would turn fast cycles into slow ones.
    """
    if stop - start <= count:
        return np.arange(start, stop)
    places = np.arange(count) + np.random.default_rng(0).random(count)
    inner = start + (places * ((stop - start) / count)).astype(np.int64)
    return np.union1d(inner, (start, stop - 1))


def outline(spans: Sequence[Span], scans: int, count: int) -> Numbers:
    """A spread over the run, with the ends and the dense start of every phase."""
    each = min(100, max(2, _FOR_STARTS // max(1, len(spans))))
    starts = [
        span.start - 1 + np.rint(np.geomspace(1, span.stop - span.start, each)).astype(np.int64)
        for span in spans
        if span.stop > span.start
    ]
    return np.unique(np.concatenate([spread(0, scans, count), *starts]))


def read_sample(
    connection: sa.Connection,
    run: StoredRun,
    names: Sequence[str],
    numbers: Numbers,
    spans: Sequence[Span],
) -> Sample:
    table = run.scans
    wanted = sa.text(f"scan IN ({','.join(map(str, numbers.tolist()))})")
    query = sa.select(*(table.c[name] for name in names)).where(wanted).order_by(table.c.scan)
    block = read_values(connection, query).reshape(-1, len(names))
    columns = dict(zip(names, block.T.copy(), strict=True))
    if len(block) == len(numbers):
        leave_out(columns, numbers, wild_scans(connection, run, wanted))
    return Sample(numbers, columns, renumbered(spans, numbers))
