"""Follows the shortening that would keep a clay's diameter, through noise and steps."""

import math
from typing import NamedTuple

_CALMEST, _CALM = 0.04, 0.1  # gains at rest; below the first a change of flow is followed too late
_JITTER = 1.8e-4  # mm: the gain at rest is this over the noise
_SLOWEST_LEARNING = 0.01


class Gauge(NamedTuple):
    """The errors of the shortening that one reading asks for, in mm."""

    noise: float
    step: float
    wander: float  # the share of the noise that some scans in a row have in common

    @property
    def scatter(self) -> float:
        return math.hypot(self.noise, self.step / math.sqrt(12))


class Tracker:
    """An alpha-beta filter whose gains rise while it keeps erring to one side.

    A reading is no news while the estimate lies within its step, so a coarse gauge is heard only
    as it changes.
    """

    def __init__(self, value: float, rate: float) -> None:
        self.value, self.rate = value, rate
        self._bias = self._horizon = 0.0

    @property
    def latest(self) -> float:
        """Noisier than `value`, but quicker to show a change."""
        return self.value + self._bias

    def add(self, reading: float, elapsed: float, gauge: Gauge) -> None:
        self.value += self.rate * elapsed
        silent = max(gauge.step / 2 - gauge.noise, 0.0)
        innovation = reading - self.value
        innovation -= max(-silent, min(innovation, silent))
        noise = math.hypot(gauge.noise, (gauge.step - 2 * silent) / math.sqrt(12))
        self._bias += 0.25 * (innovation - self._bias)
        chance = 0.9 + 1.5 * gauge.wander
        calm = max(_CALMEST, min(_CALM, _JITTER / noise))
        alpha = min(calm + 0.3 * max(abs(self._bias) / noise - chance, 0.0), 0.85)
        learning = alpha / (2 - alpha)
        if silent:
            alpha = max(alpha, min(calm * gauge.step / (gauge.step - 2 * silent), 0.5))
            crossed = (abs(self.rate * elapsed) + abs(self._bias) / 4) / gauge.step
            learning = min(learning, max(crossed / 2, _SLOWEST_LEARNING))
        self.value += alpha * innovation
        # A brief scan among long ones says little of the rate.
        self._horizon = max(elapsed, 0.9 * self._horizon)
        self.rate += learning * alpha * innovation / self._horizon
