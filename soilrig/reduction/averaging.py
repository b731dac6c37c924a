"""Reads a peak, or the value at one row, from as many readings as their noise calls for.

Running means of many widths are tried. The one is taken whose standard error, together with its
disagreement with narrower ones beyond what noise explains, is least (after Goldenshluger and
Lepski). So a plateau is averaged widely. A sharp peak is read from a fitted curve (summit.py).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from soilrig.core.record import Column
from soilrig.reduction.noise import FEWEST_READINGS, Noise
from soilrig.reduction.summit import fitted_summit

COVERAGE_FACTOR = 1.96  # standard errors, to each side of a 95 % interval
FOR_NOISE = "readings for noise"  # in the method of an average
QUIET = 0.005  # noise, as a share of the value, below which a single reading will do
TOLERANCE = 0.004  # by which a quiet reading may differ from the mean: 0.1° to 0.2° of friction
_PRECISION = 0.001  # the standard error sought, as a share of the value
_SHOWN = 3.0  # standard errors by which a fitted top shows a mean to have rounded it off
_SHARP = 10  # readings: a peak over which no wider mean would do
_SURER = 0.7  # of a mean's standard error, below which a fitted curve is preferred to it
_NEARBY = 200  # readings to each side of a peak, whose noise may differ from that of the rest
# In standard errors, from trials on level, rising, humped and sharp curves.
_UNSUPPORTED = 3.0
_CAUTION, _CHANCE = 2.0, 0.6
_CHOICE = 2.2  # the error of a peak, whose width and noise were judged from the same readings
_LUCK = 0.25  # of what chance may add to the highest mean of a plateau, that is taken off
# Of a peak: what a mean loses that lasts as long as the soil took to get there. Noise may hide it.
_BEND, _HIDDEN = 0.03, 3.0  # and in standard errors, the most that it can hide


@dataclass(frozen=True)
class Estimate:
    """A value read from one or more readings, with its error and its method in words."""

    value: float
    row: int
    count: int = 1  # of the readings behind it
    error: float = 0.0  # standard

    @property
    def doubt(self) -> float:
        """The standard uncertainty of an averaged peak; none for a single reading."""
        return _CHOICE * self.error * (self.count > 1)

    @property
    def words(self) -> str:
        """To end a result's method."""
        return f", averaged over {self.count} {FOR_NOISE}" * (self.count > 1)


class Series:
    """The readings of one quantity in order. Missing ones are passed over."""

    def __init__(
        self, values: Column, time: Column | None = None, noise: Noise | None = None
    ) -> None:
        """`noise` is for a stretch too short to show its own."""
        is_read = np.isfinite(values)
        # A long test has a dozen series, so a column with nothing missing is shared, not copied.
        is_whole = bool(is_read.all())
        self._rows = _every_row(len(values)) if is_whole else np.flatnonzero(is_read)
        read = slice(None) if is_whole else self._rows
        self._values, self._length = values[read], len(values)
        self._time, self._given = None if time is None else time[read], noise

    @cached_property
    def noise(self) -> Noise:
        return self._given or Noise.of(self._values, self._time)

    def peak(self, tolerance: float = 0.007) -> Estimate:
        """The largest value. Of quiet readings that is the largest reading, unless among very
        many it stands more than `tolerance` above their average."""
        values = _unspiked(self._values, self.noise.scatter)
        row = int(values.argmax())
        found = [Estimate(float(values[row]), int(self._rows[row]), 1, self.noise.scatter)]
        risks = [_CAUTION * self.noise.scatter]
        for width in self._widths(abs(found[0].value)):
            line = _running_mean(values, width)
            row = int(line.argmax())
            top, rounding = float(line[row]), 0.0
            for narrow in found:
                rivals = np.count_nonzero(line >= top - narrow.error) / narrow.count
                chance = (_CHANCE + _best_of(rivals)) * narrow.error
                # No mean can top a narrower one, unless its parabola has overshot at an end.
                rounding = max(rounding, narrow.value - top - chance, top - narrow.value)
            found.append(Estimate(top, int(self._rows[row]), width, self._error(row, width)))
            hidden = min(_BEND * abs(top), _HIDDEN * found[-1].error)
            rounding = max(rounding, hidden * self._spread(row, width) ** 2)
            risks.append(rounding + _CAUTION * found[-1].error)
            if rounding > min(risks):
                break
        mean = found[int(np.argmin(risks))]
        if len(found) == 1 or mean.value > found[0].value:
            return found[0]
        refined = self._refined(values, mean)
        if refined.value > found[0].value:  # noise cannot have lowered every reading
            return found[0]
        return self._either(found[0], refined, tolerance)

    def _refined(self, values: Column, mean: Estimate) -> Estimate:
        """A mean rounds a peak off, so a curve is fitted about the place that it found."""
        index = int(np.searchsorted(self._rows, mean.row))
        reach = max(2 * mean.count, _NEARBY)
        near = slice(max(min(index - reach, len(values) - 2 * reach), 0), index + reach)
        time = None if self._time is None else self._time[near]
        local = self._given or Noise.of(values[near], time)
        noise = max(local, self.noise, key=lambda each: each.error(mean.count))
        enough = _PRECISION * abs(mean.value)
        top = fitted_summit(values, self._time, index, mean.count, noise, enough)
        # Over a plateau the mean is the surer, unless the curve shows it to be wrong.
        if top and (
            top.error < _SURER * mean.error
            or top.value - mean.value > _SHOWN * top.error
            or (top.is_corner and mean.count < _SHARP)
        ):
            return Estimate(top.value, int(self._rows[top.index]), top.count, top.error)
        if mean.count == 1:
            return mean
        level = _running_mean(values, mean.count) >= mean.value - 3 * mean.error
        luck = _LUCK * _best_of(np.count_nonzero(level) / mean.count) * mean.error
        return replace(mean, value=mean.value - luck)

    def at(self, row: int, tolerance: float = TOLERANCE, size: float | None = None) -> Estimate:
        """The value at a row, or the nearest that was read. Precision is judged against `size`."""
        if not len(self._values):
            return Estimate(math.nan, row)
        index = min(int(np.searchsorted(self._rows, row)), len(self._rows) - 1)
        found = [Estimate(float(self._values[index]), row, 1, self.noise.scatter)]
        risks = [_CAUTION * self.noise.scatter]
        for width in self._widths(size or abs(found[0].value)):
            value = _running_mean_at(self._values, width, index)
            rounding = max(0.0, *(abs(value - e.value) - _CAUTION * e.error for e in found))
            found.append(Estimate(value, row, width, self._error(index, width)))
            risks.append(rounding + _CAUTION * found[-1].error)
            if rounding > min(risks):
                break
        return self._either(found[0], found[int(np.argmin(risks))], tolerance, size)

    def settled(self, size: float) -> Estimate:
        """The level at which the readings end, as the mean of the last few."""
        values, row = self._values, self._length - 1
        found = [Estimate(float(values[-1]), row, 1, self.noise.scatter)]
        risks = [_CAUTION * self.noise.scatter]
        for width in self._widths(size):
            value = float(values[-width:].mean())
            drift = max(0.0, *(abs(value - e.value) - _CAUTION * e.error for e in found))
            found.append(Estimate(value, row, width, self._error_about(len(values), width)))
            risks.append(drift + _CAUTION * found[-1].error)
        return self._either(found[0], found[int(np.argmin(risks))], math.inf, size)

    def between(self, row: int, share: float) -> Estimate:
        """The value that share of the way from the row before to this one."""
        before, after = self.at(max(row - 1, 0)), self.at(row)
        return replace(after, value=before.value + share * (after.value - before.value))

    def steadied(self) -> Column:
        """The whole curve with enough noise taken off to show its shape; itself, if it is quiet."""
        size = float(np.abs(self._values).max(initial=0.0))
        widest = 1 if self._is_quiet(size) else len(self._values) // 40
        return self.smoothed(2 * _PRECISION * size, widest)

    def smoothed(self, error: float, widest: int) -> Column:
        """A running mean with this standard error, if `widest` readings can give it."""
        values, steady = self._values, np.full(self._length, np.nan)
        width = max([1, *(each for each in self._widths(error / _PRECISION) if each <= widest)])
        steady[self._rows] = _running_mean(values, width) if width > 1 else values
        return steady

    def _widths(self, size: float) -> Iterator[int]:
        width = 1
        while self.noise.error(width) > _PRECISION * size:
            width = 2 * round(0.8 * width) + 1
            if width > len(self._values) // 2:
                return
            yield width

    def _error(self, index: int, width: int) -> float:
        """It grows towards the ends: at the last reading, the variance is sixfold."""
        outward = max(1 - min(index, len(self._values) - 1 - index) / (width // 2), 0.0)
        error = self._error_about(index, width) * math.sqrt(1 + 5 * outward**2)
        return min(error, self.noise.scatter)

    def _spread(self, index: int, width: int) -> float:
        """How long a window lasts, over the time from the first reading to its middle."""
        first, last = max(index - width // 2, 0), min(index + width // 2, len(self._values) - 1)
        if self._time is None:
            return (last - first) / max(index, 1)
        start, before, middle, after = self._time[[0, first, index, last]].tolist()
        return (after - before) / (middle - start) if middle > start else 0.0

    def _error_about(self, index: int, width: int) -> float:
        first = max(min(index - width // 2, len(self._values) - width), 0)
        return self.noise.error(width, None if self._time is None else self._time[first:][:width])

    def _either(
        self, reading: Estimate, mean: Estimate, tolerance: float, size: float | None = None
    ) -> Estimate:
        size = size or abs(mean.value)
        is_near = abs(reading.value - mean.value) <= tolerance * size
        return reading if is_near and self._is_quiet(size) else mean

    def _is_quiet(self, size: float) -> bool:
        return self.noise.scatter < QUIET * size


def _best_of(rivals: float) -> float:
    """Standard errors by which the highest of so many estimates of a level may lie above it."""
    return math.sqrt(2 * math.log(max(rivals, 1.0)))


@lru_cache(maxsize=1)
def _every_row(count: int) -> NDArray[np.intp]:
    return np.arange(count)


def _unspiked(values: Column, scatter: float) -> Column:
    """Lowers a reading that no neighbour supports, though it is too near the noise to be wild."""
    if not scatter or len(values) < FEWEST_READINGS:
        return values
    top = int(values.argmax())
    if not 1 < top < len(values) - 2:
        return values
    # Each side may lead up to a sharp peak, at its own slope.
    near, far = values[[top - 1, top + 1]], values[[top - 2, top + 2]]
    supported = float(np.max(near + np.maximum(near - far - 2 * scatter, 0)))
    if values[top] - supported <= max(_UNSUPPORTED * scatter, 2 * QUIET * abs(supported)):
        return values
    return np.where(np.arange(len(values)) == top, supported, values)


def _parabola_through(window: Column) -> Column:
    count = len(window)
    offsets = np.arange(count) - (count - 1) / 2
    bend = offsets * offsets - (count * count - 1) / 12
    slope, curvature = offsets @ window / (offsets @ offsets), bend @ window / (bend @ bend)
    return np.asarray(window.sum() / count + slope * offsets + curvature * bend)


def _running_mean(values: Column, width: int) -> Column:
    """A mean would lag at an end where the curve still rises, so a parabola carries it on there."""
    sums, half = np.concatenate([[0.0], np.cumsum(values)]), width // 2
    first, last = (
        _parabola_through(each) for each in (values[: 3 * half + 2], values[-3 * half - 2 :])
    )
    return np.concatenate([first[:half], (sums[width:] - sums[:-width]) / width, last[-half:]])


def _running_mean_at(values: Column, width: int, index: int) -> float:
    half = width // 2
    if index < half:
        return float(_parabola_through(values[: 3 * half + 2])[index])
    if index >= len(values) - half:
        return float(_parabola_through(values[-3 * half - 2 :])[index - len(values)])
    return float(values[index - half : index + half + 1].sum()) / width
