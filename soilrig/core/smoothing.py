"""Takes the noise off a reading as it comes, by as much as its `Quality` calls for."""

import math

from soilrig.core.quality import Quality

_SLOWEST_GAIN = 0.04  # so that a mean lags by no more than 25 independent readings
_MOST_EVIDENCE, _ENOUGH_EVIDENCE = 4.0, 7.0  # deviations: from one reading, and to be sure
_ALLOWANCE = 0.15  # deviations off each reading, or thousands just short would add up by chance


def combined(*qualities: Quality) -> Quality:
    """Of a sum or difference of readings."""
    return Quality(
        math.hypot(*(each.noise for each in qualities)),
        math.hypot(*(each.step for each in qualities)),
        max((each.latency for each in qualities), default=0.0),
        max((each.renewal for each in qualities), default=0.0),
        max((each.correlation_time for each in qualities), default=0.0),
    )


def scaled(quality: Quality, factor: float) -> Quality:
    timing = quality.latency, quality.renewal, quality.correlation_time
    return Quality(quality.noise * factor, quality.step * factor, *timing)


def spacing(quality: Quality) -> float:
    """The time between readings whose errors are independent."""
    return max(quality.renewal, 2 * quality.correlation_time)


def unaveraged(quality: Quality) -> float:
    """The error that no mean removes: that of a step too large for the noise to flicker over."""
    return quality.error_of_mean(math.inf, math.inf)


def evidence_after(evidence: float, beyond: float, scatter: float) -> float:
    """Sums how far readings lie `beyond` a threshold. At 1 it is passed, which takes two at least.

    This is Page's cumulative sum. A slow, noisy approach passes within a fifth of a deviation of
    the threshold, where the first reading past it would be two or three deviations early.
    """
    deviations = beyond / scatter if scatter else math.copysign(math.inf, beyond)
    gained = min(deviations - _ALLOWANCE, _MOST_EVIDENCE)
    return max(0.0, min(evidence + gained / _ENOUGH_EVIDENCE, 1.0))


class Smoothed:
    """A running mean, only as long as it must be for its error to be `within` an amount."""

    def __init__(self, within: float, fastest_gain: float = 1.0) -> None:
        self._within, self._fastest = within, fastest_gain
        self.value = self._time = math.nan
        self._count = self._variance = 0.0  # the variance is a share of one reading's
        self._quality = Quality()

    def add(self, time: float, reading: float, quality: Quality) -> float:
        """Gives the new mean. A missing reading leaves it as it was."""
        if math.isnan(reading) or time == self._time:
            return self.value
        self._quality, apart = quality, spacing(quality)
        if not self._count:
            self.value, self._time, self._count, self._variance = reading, time, 1.0, 1.0
            return reading
        # A reading that comes soon after the last is only partly new.
        news = min(1.0, (time - self._time) / apart) if apart else 1.0
        self._time, self._count = time, self._count + 1
        needed = 2 * (self._within / quality.scatter) ** 2 if quality.scatter else math.inf
        gain = max(needed * news, _SLOWEST_GAIN * math.sqrt(news), 1 / self._count)
        gain = min(gain, max(self._fastest, 1 / self._count))
        self.value += gain * (reading - self.value)
        # A mean that chance cannot reconcile with the reading is out of date.
        self.value = max(reading - quality.band, min(self.value, reading + quality.band))
        self._variance = min((1 - gain) ** 2 * self._variance + gain * gain / news, 1.0)
        return self.value

    @property
    def error(self) -> float:
        """The standard error of `value`."""
        quality = self._quality
        return max(quality.scatter * math.sqrt(self._variance), unaveraged(quality))
