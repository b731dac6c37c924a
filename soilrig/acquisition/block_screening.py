"""Finds the wild samples in a buffered instrument's blocks, by the test that a scan is given."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from soilrig.acquisition.scatter import Array
from soilrig.acquisition.screening import LIVELINESS, Screen, is_denied, reach_of
from soilrig.core.quality import Quality, poorest

Mask = NDArray[np.bool_]
_NEIGHBOURS = 8  # changes on either side of a leap, which show how lively the signal is
_KEPT = _NEIGHBOURS + 2  # samples of a block that are remembered for the next
_MEMORY = 300  # samples over which their noise is averaged
_MEAN_CHANGE = 2 / math.sqrt(math.pi)  # from one sample of white noise to the next, over its RMS
_AROUND = np.array([*range(-_NEIGHBOURS - 1, -1), *range(1, _NEIGHBOURS + 1)])


class _Channels:
    """What is remembered of the channels that come in blocks together, a row for each."""

    def __init__(self, names: Sequence[str]) -> None:
        self.times, self.samples = np.empty(0), np.empty((len(names), 0))  # the latest
        # A scan is a mean of many samples, so they are noisier than the sensor's quality says.
        self.noise = [poorest(name).noise for name in names]
        self.steps = [poorest(name).step for name in names]

    def following(self, times: Array, columns: Sequence[Array]) -> tuple[Array, int]:
        """The columns after the samples that came just before them, and the count of those."""
        before = int(self.times.searchsorted(times[0]))
        values = np.empty((len(columns), before + len(times)))
        values[:, :before] = self.samples[:, :before]
        for row, column in zip(values[:, before:], columns, strict=True):
            row[:] = column
        self.times = np.concatenate((self.times[:before], times[-_KEPT:]))[-_KEPT:]
        self.samples = values[:, -_KEPT:]  # a view, so that it shows what is then found wild
        return values, before

    def learn(self, row: int, total_change: float, changes: int) -> None:
        remembered = _MEMORY * self.noise[row]
        self.noise[row] = (remembered + total_change / _MEAN_CHANGE) / (_MEMORY + changes)


class BlockScreen:
    """Screens blocks in their order, and counts what it finds with the `screen` of single scans.

    A block's last sample has none to deny it. It is judged if it is given again with the next.
    """

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._known: dict[tuple[str, ...], _Channels] = {}

    def __call__(self, columns: Mapping[str, Array]) -> dict[str, Mask]:
        """Where each channel that has any is wild. Those samples become NaN in `columns`."""
        times, names = columns["time"], tuple(n for n in self._screen.names if n in columns)
        if not (names and len(times)):
            return {}
        known = self._known.get(names) or self._known.setdefault(names, _Channels(names))
        values, new = known.following(times, [columns[name] for name in names])
        found = {}
        for row, reach in self._unquiet(names, known, values, new):
            name, samples = names[row], values[row]
            rows = _denied_rows(samples, reach)
            if len(rows := rows[rows >= new]):
                self._screen.count(name, float(samples[rows[-1]]), samples[rows[-1] + 1], len(rows))
                found[name] = np.zeros(len(times), bool)
                found[name][rows - new] = True
                samples[rows] = columns[name][rows - new] = math.nan
        return found

    def _unquiet(
        self, names: Sequence[str], known: _Channels, values: Array, new: int
    ) -> Iterator[tuple[int, float]]:
        """Each row with a change that may be a leap, and the least that can be. It also learns
        the noise, from the samples that are `new`."""
        with np.errstate(invalid="ignore"):
            changes = values[:, 1:] - values[:, :-1]
        usual = np.abs(changes, out=changes)[:, max(new - 1, 0) :]
        largest, totals = changes.max(axis=1, initial=0.0).tolist(), usual.sum(axis=1).tolist()
        for row, name in enumerate(names):
            own = Quality(known.noise[row], known.steps[row])
            if largest[row] < (reach := max(self._screen.reach(name), reach_of(own))):
                known.learn(row, totals[row], usual.shape[1])
            else:
                bounded = np.minimum(usual[row][np.isfinite(usual[row])], reach)
                known.learn(row, float(bounded.sum()), len(bounded))
                yield row, reach


def _denied_rows(values: Array, reach: float) -> NDArray[np.intp]:
    values = np.where(np.isfinite(values), values, math.nan)
    changes = np.abs(values[1:] - values[:-1])
    rows = np.flatnonzero(changes[:-1] >= reach) + 1
    rows = rows[is_denied(values[rows - 1], values[rows], values[rows + 1], reach)]
    around = np.pad(changes, _NEIGHBOURS + 1)[rows[:, None] + _AROUND + _NEIGHBOURS + 1]
    # The third largest, so that another wild sample close by does not hide this one.
    margin = np.maximum(reach, LIVELINESS * np.sort(np.nan_to_num(around), axis=1)[:, -3])
    is_wild = is_denied(values[rows - 1], values[rows], values[rows + 1], margin)
    wild: NDArray[np.intp] = rows[is_wild & (changes[rows - 1] >= margin)]
    return wild
