"""Estimates how far a ram is behind the shortening that would keep a specimen's diameter."""

import math

from soilrig.controllers.loops.estimators.flow_tracker import Gauge

_RECENT = 0.15  # the weight of the newest innovation in their running mean
_SURPRISE = 3.0  # deviations of that mean, past which the soil has changed
_UNSEEN_NOISE = 0.15  # of a gauge's step: noise that a gauge at rest would not have shown
_CERTAIN = 6.0  # deviations, past which the tail of the normal curve is left out


class Shortfall:
    """A Kalman filter on: change of shortfall = effect × (rate × loading − move), in mm.

    `rate` is the shortening that each unit of loading calls for. A reading says only that the
    truth lies within its step, so a coarse gauge is heard mostly as it changes.
    """

    def __init__(self, effect: float, doubt: float, rate_doubt: float) -> None:
        self.value = self.rate = 0.0
        self._effect, self._lever, self._bias = effect, 0.0, 0.0
        self._vv, self._vr, self._rr = doubt**2, 0.0, rate_doubt**2  # the covariances

    def advance(self, loading: float, moved: float, wander: float, turn: float) -> None:
        """The shortfall may also have changed by about `wander`, and the rate by `turn`."""
        lever = self._lever = self._effect * loading
        self.value += lever * self.rate - self._effect * moved
        self._vv += lever * (2 * self._vr + lever * self._rr) + wander**2
        self._vr += lever * self._rr
        self._rr += turn**2

    def observe(self, reading: float, gauge: Gauge, news: float) -> None:
        """`news` is the share of the reading's noise that the one before did not have too."""
        noise = max(gauge.noise, _UNSEEN_NOISE * gauge.step) ** 2
        shift, shrink = _within_step(reading - self.value, gauge.step, self._vv + noise)
        self._reopen(shift, self._vv + noise, news)
        vv, vr, weight = self._vv, self._vr, 1 / (self._vv + noise / news)
        self.value += vv * weight * shift
        self.rate = max(self.rate + vr * weight * shift, 0.0)  # no soil lengthens as it is loaded
        self._vv -= vv * vv * weight * shrink
        self._vr -= vv * vr * weight * shrink
        self._rr -= vr * vr * weight * shrink

    def _reopen(self, shift: float, variance: float, news: float) -> None:
        """Readings that keep to one side show that the soil has yielded, so the doubts grow."""
        self._bias += _RECENT * (shift / math.sqrt(variance) - self._bias)
        shared = (1 - _RECENT) * math.exp(-2 * news) if news < 1 else 0.0
        chance = math.sqrt(_RECENT / (2 - _RECENT) * (1 + shared) / (1 - shared))
        if (beyond := abs(self._bias) / chance / _SURPRISE - 1) > 0:
            more = min(beyond, 1.0) * self._bias**2 * variance * _RECENT * news
            self._vv += more
            if self._lever:
                self._rr += min(more * (_RECENT / self._lever) ** 2, self._rr)


def _within_step(innovation: float, step: float, variance: float) -> tuple[float, float]:
    """The mean of a normal error that lies within half a step of `innovation`, and the share of
    its variance that knowing so takes away."""
    deviation = math.sqrt(variance)
    if step < deviation / 2:
        return innovation, 1.0
    near, far = ((abs(innovation) + side * step / 2) / deviation for side in (-1, 1))
    if near > _CERTAIN:
        return math.copysign(near * deviation, innovation), 1.0
    chance = (math.erfc(near / math.sqrt(2)) - math.erfc(far / math.sqrt(2))) / 2
    low, high = (math.exp(-x * x / 2) / math.sqrt(2 * math.pi) / chance for x in (near, far))
    mean = low - high
    return math.copysign(deviation, innovation) * mean, mean**2 + far * high - near * low
