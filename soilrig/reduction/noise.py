"""Measures the noise of a column of readings from the readings themselves."""

import math
from dataclasses import dataclass

import numpy as np

from soilrig.core.record import Column

FEWEST_READINGS = 100  # among fewer, noise cannot be told from the shape of the curve
_FEWEST_BLOCKS = 16
_LONGEST_BLOCK = 300.0  # s: five times the minute over which noise may be correlated
_MOST_DIFFERENCES = 20_000
_UPPER_QUARTILE = 1.150  # of the size of a normal deviate
_GROWTH = 1.7  # correlated noise grows √2-fold as blocks double, and a smooth signal 8-fold
_UNSEEN = 2.5  # times what its longest blocks show, where a record is too short for its noise
_HIDDEN = 3.3  # third differences of block means show at most 1/3.3 of correlated variance


@dataclass(frozen=True)
class Noise:
    """The noise of a column of readings.

    `scatter` is that of one reading. The mean of many has the variance `lasting` / count.
    """

    scatter: float = 0.0
    lasting: float = 0.0

    @classmethod
    def of(cls, values: Column, time: Column | None = None) -> "Noise":
        """From the readings themselves, none missing. Correlation is sought only with `time`."""
        if len(values) < FEWEST_READINGS:
            return cls()
        stride = 1 + len(values) // _MOST_DIFFERENCES
        gaps = np.zeros(0) if time is None else time[1::stride] - time[:-1:stride]
        gaps = np.abs(gaps[np.isfinite(gaps)])
        period = float(np.median(gaps)) if len(gaps) else math.inf
        sums = np.zeros(len(values) + 1)
        np.cumsum(np.subtract(values, values[0], out=sums[1:]), out=sums[1:])
        white = last = _block_scatter(sums, 1)
        correlated, lasting, block, is_rising = 0.0, white**2, 2, False
        while block * period <= _LONGEST_BLOCK and block * _FEWEST_BLOCKS <= len(values):
            seen = _block_scatter(sums, block)
            # Readings that repeat, being coarse or slow, show their noise only in longer blocks.
            if seen > _GROWTH * last and block > 8:
                break
            beyond = seen**2 - 1.5 * white**2 / block
            correlated = max(correlated, beyond)
            lasting = max(lasting, block * (seen**2 + max(beyond, 0.0)))
            is_rising, last, block = beyond >= correlated > white**2 / block, seen, 2 * block
        if is_rising and block * _FEWEST_BLOCKS > len(values):
            lasting *= _UNSEEN
        return cls(math.sqrt(white**2 + _HIDDEN * correlated), lasting)

    def plus(self, other: "Noise", own_factor: float, other_factor: float) -> "Noise":
        """Of a sum of multiples of two independent readings."""
        scatter = math.hypot(own_factor * self.scatter, other_factor * other.scatter)
        return Noise(scatter, own_factor**2 * self.lasting + other_factor**2 * other.lasting)

    def error(self, count: int) -> float:
        """The standard error of the mean of `count` readings in a row."""
        return self.scatter if count == 1 else min(self.scatter, math.sqrt(self.lasting / count))


def _block_scatter(sums: Column, block: int) -> float:
    """From third differences of the means of blocks, which a smooth signal hardly enters."""
    count = len(sums) - 4 * block
    stride = 1 + count // _MOST_DIFFERENCES
    weighted = (w * sums[n * block :][:count:stride] for n, w in enumerate((1, -4, 6, -4, 1)))
    thirds = np.abs(sum(weighted, np.zeros(1))) / block
    quartile = len(thirds) * 3 // 4
    return float(np.partition(thirds, quartile)[quartile]) / (_UPPER_QUARTILE * math.sqrt(20))
