"""Fewer points that draw the same line."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from soilrig.core.record import Column


def telling_rows(columns: Sequence[Column], most: int) -> NDArray[np.intp]:
    """About `most` rows: the ends, each gap, and each column's extremes in every stretch."""
    count = len(columns[0])
    if count <= most:
        return np.arange(count)
    stretches = max(most * 2 // (5 * len(columns)), 4)
    # Short stretches at the start keep what a logarithmic or root axis spreads out.
    edges = np.r_[np.linspace(0, count, stretches), np.geomspace(1, count, stretches // 4)]
    starts = np.unique(edges.astype(np.intp).clip(0, count - 1))
    stretch = np.repeat(np.arange(len(starts)), np.diff(np.r_[starts, count]))
    rows = [np.array([0, count - 1])]
    for column in columns:
        read = np.isfinite(column)
        rows.append(starts[np.add.reduceat(read, starts) == 0])
        rows.append(np.flatnonzero(read)[[0, -1]] if read.any() else starts)
        for extreme in (np.fmin, np.fmax):
            hits = np.flatnonzero(column == extreme.reduceat(column, starts)[stretch])
            rows.append(hits[np.diff(stretch[hits], prepend=-1) > 0])
    return np.unique(np.concatenate(rows))
