"""Measures the noise of a column of readings from the readings themselves.

Noise has two parts. One is new in each reading, and the other wanders, forgetting itself
exponentially in time (an Ornstein-Uhlenbeck process). Their sizes and that time are inferred from
the scatter of the means of blocks of readings, at each pace of scanning that the record has.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from soilrig.core.record import Column

FEWEST_READINGS = 100  # among fewer, noise cannot be told from the shape of the curve
_FEWEST_BLOCKS = 16
_LONGEST_BLOCK = 300.0  # s: five times the minute over which noise may be correlated
_MOST_DIFFERENCES = 20_000
_UPPER_QUARTILE = 1.150  # of the size of a normal deviate
_GROWTH = 2.0  # correlated noise grows √2-fold as blocks double, and a smooth signal 8-fold
_HIDDEN = 16.0  # times the variance that the blocks show, which a slow wander may have
# Weights on the running sum at the ends of four blocks. A smooth signal hardly enters the first.
_THIRD, _SLOPE = (1, -4, 6, -4, 1), (3, -2, -2, -2, 3)
_STEEP = 4.0  # a slope, over the scatter, that is the signal's
_PACES = 4.0  # scans whose periods are within this factor are studied together
# A quartile uses about half of what its blocks hold, and no sensor fits the model exactly.
_EFFICIENCY, _MOST_FREEDOM = 0.6, 150.0
# The kinds of noise that are weighed: the wander's share of the variance, and its time in s.
_SHARES = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 0.95, 1])[:, None, None]
_MEMORIES = np.array([0.3, 1, 2, 4, 8, 15, 30, 60])[:, None]
_ODDS = np.r_[4, np.ones(9), 3][:, None] * np.r_[np.ones(7), 3]  # the extremes are the commonest
_JUMP = 8.0  # times the usual change of a reading
_FEWEST_JUMPS, _ALIKE = 8, 0.8  # so many, of one size within this share, are a readout's steps
_RESTING = 4  # readings on each step, fewer than which are too sparse to be averaged
_SAMPLED = 32  # readings of a window, about which its crowding is counted


@dataclass(frozen=True)
class Noise:
    """The noise of a column of readings.

    `scatter` is that of one reading. `wander` is the part of it that is shared by readings less
    than about `memory` seconds apart, and `period` is the usual time between two.
    """

    scatter: float = 0.0
    wander: float = 0.0
    memory: float = 0.0
    period: float = math.inf

    @classmethod
    def of(cls, values: Column, time: Column | None = None) -> "Noise":
        """From the readings themselves, none missing. Wander is sought only with `time`."""
        if len(values) < FEWEST_READINGS:
            return cls()
        sums = np.zeros(len(values) + 1)
        np.cumsum(np.subtract(values, values[0], out=sums[1:]), out=sums[1:])
        white = _scatter(_contrasts(sums, _THIRD, 1, 1 + len(values) // _MOST_DIFFERENCES))
        if time is None:
            return cls(white)
        steps = cls._of_steps(values, time, white)
        if not (seen := list(_seen(sums, time))):
            return steps.plus(cls(white), 1, 1)
        variance, wandering, memory = _inferred(*np.array(seen).T)
        shown = max(each.variance - 1.5 * white**2 / each.block for each in seen)
        # A smooth signal scanned quickly would otherwise pass for a vast and slow wander.
        wander = min(wandering, _HIDDEN * max(shown, white**2 / 20))
        period = max(seen, key=lambda each: each.blocks).period
        scatter = max(math.sqrt(variance - wandering + wander), white)
        found = cls(scatter, math.sqrt(wander), memory, period)
        return found.plus(steps, 1, 1) if steps.scatter > scatter / 2 else found

    @classmethod
    def _of_steps(cls, values: Column, time: Column, white: float) -> "Noise":
        """The rounding of a coarse reading that rests on each of its steps, and so looks quiet."""
        changes = np.abs(np.diff(values[-_MOST_DIFFERENCES:]))
        jumps = np.flatnonzero(changes > _JUMP * max(white, float(np.median(changes))))
        if len(jumps) < _FEWEST_JUMPS:
            return cls()
        low, step = np.quantile(changes[jumps], (0.25, 0.5)).tolist()
        if low < _ALIKE * step:
            return cls()
        clock = time[-_MOST_DIFFERENCES:]
        rests, duration = np.abs(np.diff(clock[jumps])), abs(float(clock[-1] - clock[0]))
        if not (duration > 0 and rests.sum() > 0):
            return cls()
        # Over a sawtooth the error all but cancels, so a small part of a rest is remembered.
        rest, size = float(rests @ rests / rests.sum()), step / math.sqrt(12)
        period = duration / len(changes)
        return cls(size, size, rest / 6, period) if rest > _RESTING * period else cls()

    def plus(self, other: "Noise", own_factor: float, other_factor: float) -> "Noise":
        """Of a sum of multiples of two independent readings."""
        scatter = math.hypot(own_factor * self.scatter, other_factor * other.scatter)
        own, others = (own_factor * self.wander) ** 2, (other_factor * other.wander) ** 2
        memory = (own * self.memory + others * other.memory) / (own + others or 1.0)
        return Noise(scatter, math.sqrt(own + others), memory, min(self.period, other.period))

    def error(self, count: int, time: Column | None = None) -> float:
        """The standard error of the mean of `count` readings in a row, taken at about `time`."""
        if count == 1 or not self.wander:
            return self.scatter / math.sqrt(count)
        crowd = (time is not None and _crowd(time, self.memory)) or 2 * self.memory / self.period
        memories = 2 * count / max(crowd, 1.0)  # that the readings last
        kept = 2 * (memories + math.expm1(-memories)) / memories**2
        shared = self.wander**2 * max(kept - 1 / count, 0.0)
        return math.sqrt(self.scatter**2 / count + shared)


def _crowd(time: Column, memory: float) -> float:
    """How many readings, on average, share the wander of each; 0 if the clock cannot tell."""
    some = time[:: 1 + len(time) // _SAMPLED]
    if not (time[0] < time[-1] >= some[-1] and (some[1:] >= some[:-1]).all()):
        return 0.0
    before, after = (np.searchsorted(time, some + reach) for reach in (-memory, memory))
    # Neighbours beyond the ends of a short window would share it too.
    within = np.minimum(some + memory, time[-1]) - np.maximum(some - memory, time[0])
    return float(np.mean((after - before - 1) * 2 * memory / within + 1))


class _Seen(NamedTuple):
    """The variance that so many `blocks` show, each of `block` readings `period` apart."""

    block: int
    period: float
    variance: float
    blocks: float


def _seen(sums: Column, time: Column) -> Iterator[_Seen]:
    block, last = 1, dict[float, float]()  # by pace; negative once the signal shows
    while block * _FEWEST_BLOCKS < len(sums):
        stride = max(1 + len(sums) // _MOST_DIFFERENCES, block // 4)
        thirds, slopes = (_contrasts(sums, each, block, stride) for each in (_THIRD, _SLOPE))
        gaps = 4 * block - 1
        periods = np.abs(time[gaps::stride] - time[:-gaps:stride]) / gaps
        is_timed = (periods > 0) & ((block * periods <= _LONGEST_BLOCK) | (block == 1))
        thirds, slopes, periods = thirds[is_timed], slopes[is_timed], periods[is_timed]
        if not len(periods):
            return
        if block == 1:
            usual = np.median(periods)
        paces = np.round(np.log(periods / usual) / math.log(_PACES))
        for pace in np.unique(paces).tolist():
            own = paces == pace
            count = np.count_nonzero(own) * stride / block
            if count < _FEWEST_BLOCKS - 4 or last.get(pace, 0.0) < 0:
                continue
            scatter = _scatter(thirds[own])
            if block > 2:  # a curve that is steep also turns, which would pass for wander
                steep = max(_STEEP * scatter, np.median(slopes[own]))
                scatter = _scatter(thirds[own & (slopes <= steep)])
            # Readings that repeat, being coarse or slow, show their noise only in longer blocks.
            is_signal = block > 8 and scatter > _GROWTH * last.get(pace, 0.0)
            last[pace] = -1.0 if is_signal else scatter
            if scatter and not is_signal:
                yield _Seen(block, float(periods[own].mean()), scatter**2, count)
        block *= 2


def _inferred(
    block: Column, period: Column, seen: Column, count: Column
) -> tuple[float, float, float]:
    """The whole variance, the wander's, and its memory: each kind of noise by its likelihood."""
    apart = np.maximum(period / _MEMORIES, 1e-3)
    kept, lost, lost_in_block = np.exp(-apart), -np.expm1(-apart), -np.expm1(-apart * block)
    # The covariances of the means of blocks, and from them the variance of a third difference.
    own = ((1 + kept) / lost - 2 * kept * lost_in_block / (block * lost**2)) / block
    next_one, onward = kept * (lost_in_block / (block * lost)) ** 2, 1 - lost_in_block
    wandering = own - next_one * (30 - 12 * onward + 2 * onward**2) / 20
    expected = (1 - _SHARES) / block + _SHARES * wandering
    freedom = np.minimum(_EFFICIENCY * count, _MOST_FREEDOM)
    variances = (seen / expected) @ freedom / freedom.sum()
    likelihoods = -np.log(expected * variances[..., None]) @ freedom / 2
    odds = _ODDS * np.exp(likelihoods - likelihoods.max())
    wanders = odds * variances * _SHARES[..., 0] / odds.sum()
    memory = (wanders @ _MEMORIES).sum() / (wanders.sum() or 1.0)
    return float((odds * variances).sum() / odds.sum()), float(wanders.sum()), float(memory)


def _contrasts(sums: Column, weights: tuple[int, ...], block: int, stride: int) -> Column:
    """Their sizes, among the means of each four blocks in a row. White noise keeps its own."""
    count = len(sums) - 4 * block
    weighted = (w * sums[n * block :][:count:stride] for n, w in enumerate(weights))
    return np.asarray(np.abs(sum(weighted)) / (block * math.sqrt(20)))


def _scatter(sizes: Column) -> float:
    quartile = len(sizes) * 3 // 4
    return float(np.partition(sizes, quartile)[quartile]) / _UPPER_QUARTILE
