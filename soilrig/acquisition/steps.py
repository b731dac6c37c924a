"""Finds a reading's step, and how often it is renewed, from the changes that it makes."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from operator import sub
from typing import Any

import numpy as np
from numpy.typing import NDArray

from soilrig.acquisition.scatter import Array
from soilrig.core.quality import SLOWEST_RENEWAL

_EVIDENCE = 4  # changes, before anything is concluded
_KEPT = 48  # changes
_OFF_STEP = 0.15  # of a step: a curved calibration makes steps slightly uneven
_MOST_STEPS = 1000  # in a change that is tested for being a whole number of them
_LONG_REST = 12  # repeats; noise of one step gives as many once in 100,000 readings
# Of a renewal. Scans at half of one that is slightly too long sometimes find two new readings.
_REFUTED = 0.8
_LONGEST_WAIT = 10.0  # s; a reading that waits longer is merely steady


class Changes:
    """One channel's recent changes. `step` is None until they have shown one, or shown none."""

    def __init__(self) -> None:
        self.step: float | None = None
        self.renewal = 0.0
        self._renewed_within = _LONGEST_WAIT  # s; the readings have ruled out a slower renewal
        self._sizes: deque[float] = deque(maxlen=_KEPT)
        self._waits: deque[tuple[float, float]] = deque(maxlen=_KEPT // 3)  # and the scan period
        self._changed_at = self._scanned_before = math.nan
        self._has_repeated = False
        self.can_rest = False  # it has stood still for longer than a noisy sensor does
        self._resting_since, self._rests = math.nan, 0

    def add(self, times: Array, values: Array) -> None:
        """Each stretch begins with the last reading of the one before."""
        changes = values[1:] - values[:-1]
        # How far each change is past what arithmetic alone could make; NaN where one is missing.
        excess = np.abs(changes) - (1e-10 * np.abs(values[1:]) + 1e-12)
        rows = (excess > 0).nonzero()[0]
        is_lively = len(rows) == len(changes)
        self._has_repeated = self._has_repeated or (not is_lively and bool((excess <= 0).any()))
        if is_lively and self._rests < _LONG_REST:
            self._rests, self._resting_since = 0, float(times[-1])
        elif not self.can_rest:
            self._note_rests(times, rows)
        if len(rows):
            self._sizes.extend(changes[rows[-_KEPT:]].tolist())
            self._find_step()
            if math.isfinite(changes.sum()):
                rows = rows[-_KEPT // 2 :]
                columns = (changes[rows], times[rows + 1], times[rows])
                self._note_waits(zip(*(each.tolist() for each in columns), strict=True))
                self._find_renewal()
            else:
                self._changed_at = math.nan

    def _note_rests(self, times: Array, rows: NDArray[np.intp]) -> None:
        """Only a rest that ends counts, since one that does not may be a stuck sensor."""
        starts = np.concatenate(([-self._rests], rows + 1))
        since = np.concatenate(([self._resting_since], times[rows + 1]))
        since[0] = times[0] if math.isnan(since[0]) else since[0]
        is_long = times[rows] - since[:-1] >= _LONG_REST * self.longest_repeat
        self.can_rest |= bool((is_long & (rows - starts[:-1] >= _LONG_REST)).any())
        self._rests, self._resting_since = len(times) - 1 - int(starts[-1]), float(since[-1])

    def _find_step(self) -> None:
        if len(self._sizes) < _EVIDENCE:
            return
        sizes = sorted(map(abs, self._sizes))
        gaps = list(map(sub, sizes, [0.0, *sizes]))
        distinct = [gap for gap in gaps if gap > 1e-4 * sizes[0]]
        # A smooth ramp makes equal changes too, but never rests or turns back.
        if len(distinct) > 1 or self._has_repeated or min(self._sizes) < 0 < max(self._sizes):
            for step in (sizes[0], min(distinct)):
                is_shared = min(gaps) < 1e-2 * step
                if is_shared and sizes[3] < _MOST_STEPS * step and _divides(step, sizes):
                    self.step = min(step, self.step or math.inf)
                    return
        if len(sizes) >= 2 * _EVIDENCE and (not self.step or sizes[0] < self.step / 2):
            self.step = 0.0

    def _note_waits(self, changes: Iterable[tuple[float, float, float]]) -> None:
        """Each change is its size, its scan's time and the time of the scan before."""
        for size, time, before in changes:
            wait = time - self._changed_at
            period = max(time - before, self._changed_at - self._scanned_before)
            # A coarse reading on a slow ramp waits too, but then moves by a single step.
            is_telling = wait <= SLOWEST_RENEWAL + period or abs(size) > 1.5 * (self.step or 0.0)
            if wait <= _LONGEST_WAIT and period < _LONGEST_WAIT / 2 and is_telling:
                self._waits.append((wait, period))
            self._changed_at, self._scanned_before = time, before

    def _find_renewal(self) -> None:
        if len(self._waits) < 3:
            return
        # The second shortest, since one reading may come early.
        wait, period = sorted(self._waits, key=sum)[1]
        self._renewed_within = min(self._renewed_within, wait + period)
        alike = [each for each, _ in self._waits if abs(each - wait) < 1.01 * period]
        if wait > 1.01 * self._renewed_within or 3 * len(alike) < len(self._waits):
            self.renewal = min(self.renewal, self._renewed_within)
        elif wait > 1.5 * period and len(alike) >= 3:
            self.renewal = sum(alike) / len(alike)
        elif wait + period < _REFUTED * self.renewal:
            self.renewal = 0.0
        if len(self._waits) >= _KEPT // 4:
            waits, periods = zip(*self._waits, strict=True)
            is_always_new = all(each < 1.5 * its_period for each, its_period in self._waits)
            bound = 0.99 * period if is_always_new else sum(waits) / len(waits) + max(periods) / 2
            self._renewed_within = min(self._renewed_within, bound)
            self.renewal = min(self.renewal, self._renewed_within)

    @property
    def is_renewal_known(self) -> bool:
        return self._renewed_within < _LONGEST_WAIT

    @property
    def longest_repeat(self) -> float:
        """For how long one reading may be repeated, for all that has been seen."""
        return min(self._renewed_within, math.inf if self.renewal else SLOWEST_RENEWAL)

    def save(self) -> list[float | None]:
        return [self.step, self.renewal, self._renewed_within, self.can_rest]

    def restore(self, saved: Sequence[Any]) -> None:
        self.step, self.renewal, self._renewed_within, self.can_rest = saved


def _divides(step: float, sizes: list[float]) -> bool:
    """Whether each change is a whole number of steps, of those that are small enough to tell."""
    counts = (size / step for size in set(sizes))
    return all(abs(count - round(count)) < _OFF_STEP for count in counts if count < _MOST_STEPS)
