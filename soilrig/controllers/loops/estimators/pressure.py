"""A pressure controller's lag and offset, learnt from the transducer beside it."""

import math
from dataclasses import dataclass

from soilrig.core.quality import Quality
from soilrig.core.smoothing import spacing, unaveraged

_UNANSWERED = 4.0  # kPa of trim, more than a dead band and two steps can hide from a transducer
_LARGEST_OFFSET = 15.0  # kPa. Past this one of the two is faulty, and following it could do harm.
_LAGS = (0.05, 120.0)  # s
_FINEST_TRIM = 0.12  # kPa: a smaller error is left alone
_COARSEST_TRIM = 1.0  # kPa: the step or dead band of the coarsest ordinary controller
_NEW_GOAL = 3.0  # kPa from where a trim hunted, at which fine trims are tried again
# The variance, in kPa², that the offset gains in each kPa of change (a gain error of 0.5 % over
# 100 kPa), and in each second (0.06 kPa in an hour).
_PER_CHANGE, _PER_SECOND = 2.5e-3, 1e-6
_HASTY = 0.5  # kPa/s, at which a late reading may pass for an offset, so no trim is made
_MISFIT = 0.15  # of the way still to go: no controller is quite a first-order lag


@dataclass
class PressureServo:
    """A Kalman filter on: reading = set point through a first-order lag − offset."""

    offset: float = 0.0  # that is added to the goal; it follows the estimate in steps
    lag: float = 2.0
    goal: float = math.nan  # and the set point that was last sent for it
    set_point: float = math.nan
    untrimmed: float = 0.0  # the estimate of the offset, less `offset`
    offset_variance: float = 9.0
    lag_variance: float = 1.0  # of its logarithm
    covariance: float = 0.0
    lagged: float = math.nan  # the set point through the lag
    sensitivity: float = 0.0  # of that to the logarithm of the lag
    speed: float = 0.0  # of that, lately
    surprise: float = 0.0  # how far the last reading was from what was expected
    tolerance: float = _FINEST_TRIM
    last_trim: float = 0.0
    trimmed_at: float = 0.0  # the goal
    last_reading: float = math.nan
    answered_offset: float = 0.0  # when the reading last changed

    @property
    def doubt(self) -> float:
        """The standard error of the offset."""
        return math.sqrt(self.offset_variance)

    def follow(self, set_point: float, elapsed: float) -> None:
        """Let time pass under a set point."""
        before = set_point if math.isnan(self.lagged) else self.lagged
        periods = elapsed / max(self.lag, _LAGS[0])
        left = math.exp(-periods)
        self.sensitivity = left * (self.sensitivity + (before - set_point) * periods)
        self.lagged = set_point + (before - set_point) * left
        change = abs(self.lagged - before)
        self.speed = max(change / elapsed if elapsed < 10 else 0.0, self.speed * 0.6**elapsed)
        self.offset_variance += _PER_CHANGE * change + _PER_SECOND * elapsed
        self.lag_variance = min(self.lag_variance + 1e-4 * change, 1.0)

    def observe(self, reading: float, set_point: float, elapsed: float, quality: Quality) -> None:
        self.follow(set_point, elapsed)
        if math.isnan(reading):
            return
        if reading != self.last_reading:
            self.last_reading, self.answered_offset = reading, self.offset
        self.surprise = reading - self.lagged + self.offset + self.untrimmed
        unsure = quality.scatter**2 + (self.speed * quality.renewal) ** 2
        variance = unsure * max(1.0, spacing(quality) / elapsed) + 1e-4
        variance += (_MISFIT * (set_point - self.lagged)) ** 2 * max(1.0, self.lag / elapsed)
        by_offset = self.sensitivity * self.covariance - self.offset_variance
        by_lag = self.sensitivity * self.lag_variance - self.covariance
        spread = self.sensitivity * by_lag - by_offset + variance
        # A controller that has failed is for the guard to find, and must not be followed at once.
        bound = 4 * math.sqrt(spread)
        weight = max(-bound, min(self.surprise, bound)) / spread
        longer = max(-0.3, min(by_lag * weight, 0.3))
        self.untrimmed += by_offset * weight
        self.lag = max(_LAGS[0], min(self.lag * math.exp(longer), _LAGS[1]))
        self.lagged += self.sensitivity * longer
        self.offset_variance = max(self.offset_variance - by_offset**2 / spread, 1e-6)
        self.lag_variance = max(self.lag_variance - by_lag**2 / spread, 1e-4)
        most = math.sqrt(self.offset_variance * self.lag_variance)
        self.covariance = max(-most, min(self.covariance - by_offset * by_lag / spread, most))
        if self.speed < _HASTY:
            self._trim(quality)

    def _trim(self, quality: Quality) -> None:
        if abs(self.goal - self.trimmed_at) > _NEW_GOAL:
            self.tolerance, self.last_trim = _FINEST_TRIM, 0.0
        if abs(self.untrimmed) < self.tolerance + 1.5 * self.doubt + unaveraged(quality):
            return
        # A controller with a step or a dead band cannot get there, and would be hunted to and fro.
        if self.untrimmed * self.last_trim < 0:
            self.tolerance = min(2 * self.tolerance, _COARSEST_TRIM)
        self.last_trim, self.trimmed_at = self.untrimmed, self.goal
        # A stuck transducer must not wind the pressure up, or the pore air could pass the cell's.
        unanswered = self.offset + self.untrimmed - self.answered_offset
        wanted = self.answered_offset + max(-_UNANSWERED, min(unanswered, _UNANSWERED))
        self.offset = max(-_LARGEST_OFFSET, min(wanted, _LARGEST_OFFSET))
        self.untrimmed = 0.0
        self.offset_variance += min(self.last_trim**2, _COARSEST_TRIM**2) / 10

    def set_point_for(self, goal: float, rate: float, period: float) -> float:
        """For the pressure to be at `goal` after `period`, while rising at `rate`."""
        lead = period / math.expm1(min(period / max(self.lag, _LAGS[0]), 50))
        return goal + self.offset + rate * lead
