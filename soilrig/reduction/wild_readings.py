"""Finds wild readings: one or two in a row, far out of line with those on both sides."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from soilrig.core.record import Column, Record
from soilrig.core.units import FORCE, PRESSURE, format_quantity
from soilrig.core.vocabulary import COLUMNS, unit_of
from soilrig.reduction.regression import noise_level

Mask = NDArray[np.bool_]
_FEWEST_READINGS = 8
_LONGEST_RUN = 2  # a slow instrument may repeat its wild reading in the next scan
# A wild reading stands beyond both its neighbours by more than each of these.
_DEVIATIONS = 8  # of the noise
_STEPS = 3  # of the readout
_CHANGES = 4  # of the largest change between readings nearby, so that a sharp peak is kept
_BY_CHANCE = 3  # deviations of such a change that noise explains
_SHARE = 0.01  # of the channel's size
_REACH = 100  # readings each way, among whose changes it must be rare
_GROSS = 0.25  # of its size: this much is wild even at an end, or with no step to judge by
_MOST = 0.02  # of the readings; more than this are a pattern in the signal
_NOT_MEASURED = ("time", "stage", "cycle", "increment")
_MOST_NAMED = 3


def wild_rows(values: Column, *, at_ends: bool = False) -> Mask:
    """Missing readings are passed over. The first and last are judged only with `at_ends`."""
    wild, is_read = np.zeros(len(values), dtype=bool), np.isfinite(values)
    values = values if is_read.all() else values[is_read]
    if len(values) < _FEWEST_READINGS:
        return wild
    changes, noise = np.diff(values), noise_level(values)
    # Most columns have no change large enough, which a few of their readings' size can show.
    least_size = float(np.abs(values[len(values) // 2 :][:3]).min())
    if np.abs(changes, out=changes).max() <= max(_DEVIATIONS * noise, _SHARE * least_size):
        return wild
    read = np.flatnonzero(is_read)
    sizes = np.abs(values)
    size = float(np.minimum(np.minimum(sizes[2:], sizes[1:-1]), sizes[:-2]).max())
    steps = _STEPS * float(changes[changes > 0].min())
    if size and np.count_nonzero(changes) <= 2:
        steps = min(steps, _GROSS * size)
    least = max(_DEVIATIONS * noise, steps, _SHARE * size)
    jumps = np.flatnonzero(changes > least) + 1
    for length in range(1, _LONGEST_RUN + 1):
        starts = jumps[(jumps >= 2) & (jumps + length < len(values))]
        for start in starts[_stands_out(values, starts, length, least, noise)]:
            wild[read[start : start + length]] |= _is_rare(changes, start, length)
    for end, inner in ((0, changes[1:3]), (-1, changes[-3:-1])) if at_ends else ():
        is_gross = (
            sizes[end] > (1 + _GROSS) * np.delete(sizes, end)[~np.delete(wild[read], end)].max()
        )
        wild[read[end]] = is_gross and changes[end] > max(least, _CHANGES * inner.max())
    return wild if wild.sum() <= max(_MOST * len(read), 3) else np.zeros_like(wild)


def _stands_out(
    values: Column, starts: NDArray[np.intp], length: int, least: float, noise: float
) -> Mask:
    def at(*offsets: int) -> Column:
        return np.asarray(values.take(starts + np.array(offsets)[:, None], mode="clip"))

    run, around = at(*range(length)), at(-3, -2, -1, length, length + 1, length + 2)
    sides = around[2:4]
    beyond = np.maximum(run.min(axis=0) - sides.max(axis=0), sides.min(axis=0) - run.max(axis=0))
    nearby = np.abs(np.diff(around, axis=0)).max(axis=0) - _BY_CHANCE * noise
    return np.asarray(beyond > np.maximum(least, _CHANGES * nearby))


def _is_rare(changes: Column, start: int, length: int) -> bool:
    """A slow instrument repeats its readings, which hides its noise from all but its changes."""
    others = np.r_[changes[max(start - _REACH, 0) : start - 1], changes[start + length :][:_REACH]]
    others = others[others > 0]
    return not len(others) or bool(changes[start - 1] > _DEVIATIONS * np.median(others))


def bridge_wild(values: Column) -> Column:
    """For a search that cannot pass over gaps: wild readings give way to a line across them."""
    if not (wild := wild_rows(values)).any():
        return values
    sound, bridged = np.flatnonzero(np.isfinite(values) & ~wild), values.copy()
    bridged[wild] = np.interp(np.flatnonzero(wild), sound, values[sound])
    return bridged


def without_wild(record: Record, parts: Iterable[slice], warnings: list[str]) -> Record:
    """Wild readings within these parts become missing ones, and a warning names their rows."""
    judged, columns = np.zeros(len(record), dtype=bool), dict(record.columns)
    for rows in parts:
        judged[rows] = True
    for name, column in record.columns.items() if judged.any() else ():
        if name in _NOT_MEASURED or name not in COLUMNS:
            continue
        # A movement may truly run away at the last reading, as the specimen fails.
        wild = wild_rows(column, at_ends=COLUMNS[name].dimension in (PRESSURE, FORCE)) & judged
        if not wild.any():
            continue
        columns[name] = np.where(wild, np.nan, column)
        first, *others = np.flatnonzero(wild).tolist()
        places = ", ".join(record.place(row).rpartition(", ")[2] for row in others[:_MOST_NAMED])
        places += f" and {len(others) - _MOST_NAMED} more" * (len(others) > _MOST_NAMED)
        warnings.append(
            f"{record.place(first)}: {name} reads {format_quantity(column[first], unit_of(name))}, "
            "far out of line with the readings beside it. This wild reading is left out"
            + (f", as are those at {places}." if others else ".")
        )
    return replace(record, columns=columns)
