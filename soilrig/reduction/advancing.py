"""The readings of a shearing that were taken while it advanced, and not while it was unloaded."""

import numpy as np
from numpy.typing import NDArray

from soilrig.core.record import Column
from soilrig.reduction.regression import noise_level

_DEVIATIONS = 8  # of the noise, by which one reading may differ from another by chance
RETREAT = 0.002  # of the whole travel: less may be the flicker of a coarse gauge
_FALL = 0.02  # of the peak
_ELASTIC = 0.3  # of the first stiffness: a steeper fall before a halt is unloading, not softening


def advancing_rows(travel: Column, stress: Column) -> NDArray[np.intp]:
    """Both are positive in the direction of shearing, and none is missing."""
    slack = _DEVIATIONS * noise_level(travel) + RETREAT * float(np.ptp(travel))
    halt, peak = int((travel >= travel.max() - slack).argmax()), float(np.abs(stress).max())
    least_fall = _FALL * peak + _DEVIATIONS * noise_level(stress)
    is_behind = travel < np.maximum.accumulate(travel) - slack
    rows = np.flatnonzero(~is_behind | _under_a_held_load(is_behind, stress, least_fall))
    if stress[halt] - stress[halt:].min() <= least_fall:
        return rows
    end = halt + int(stress[halt:].argmax())
    half = int((stress >= (stress[0] + stress.max()) / 2).argmax())
    run, rise = max(travel[half] - travel[0], 0.0), stress[half] - stress[0]

    def falls_steeply(row: int) -> bool:
        moved = max(travel[row] - travel[row - 1], slack)
        return bool((stress[row - 1] - stress[row]) * run > _ELASTIC * rise * moved)

    while end > half and falls_steeply(end):
        end -= 1
    return rows[rows <= end]


def _under_a_held_load(
    is_behind: NDArray[np.bool_], stress: Column, least_fall: float
) -> NDArray[np.bool_]:
    """A specimen that swells against a heavy load, as in wetting, goes back but is not unloaded."""
    starts = np.flatnonzero(np.r_[True, is_behind[1:] != is_behind[:-1]])
    lowest, before = np.minimum.reduceat(stress, starts), stress[np.maximum(starts - 1, 0)]
    is_held = (lowest >= before - least_fall) & (lowest > stress.max() / 2)
    return np.repeat(is_held, np.diff(starts, append=len(stress)))


def place_of(travel: Column, wanted: float) -> tuple[int, float]:
    """The first row at or past a travel, and how far from the row before to it that travel lies."""
    reached = np.maximum.accumulate(travel)
    row = min(int(np.searchsorted(reached, wanted)), len(travel) - 1)
    step = reached[row] - reached[max(row - 1, 0)]
    return row, min(1 - float(reached[row] - wanted) / step, 1.0) if step > 0 else 1.0
