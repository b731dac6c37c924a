"""Two ways to foresee the shortening that keeps a specimen's diameter: by stress, and by flow."""

import math
from typing import NamedTuple

from soilrig.controllers.loops.estimators.flow_tracker import Gauge, Tracker
from soilrig.controllers.loops.estimators.shortfall import Shortfall

# In a soil that drains freely, most of a move only squeezes out more water.
_EFFECT = 0.25  # the share that changes the diameter: 0.05 to 0.6
_FIRST_RATE = 0.2  # mm for each √kPa, of a loose sand
_LEAST_RATE = 0.02  # the same: a smaller one may change by as much as this one
# The share by which that rate changes while the stress grows by a factor e: as the soil turns on
# to its K0 line, and once it is there.
_TURNING, _SETTLED, _TURNED = 1.0, 0.12, 3.0
# Of the gauge's scatter, by which the shortfall may change unforeseen in a scan. An unsaturated
# soil goes on draining, and yields all at once.
_WANDER, _UNSATURATED_WANDER = 0.005, 0.12
_MISJUDGED = 0.1  # of a correction, as its effect is not known
_CORRECTION = 3.0  # times the shortfall that is made good while the stress grows by a factor e
_QUICKEST, _URGENT = (
    0.06,
    0.2,
)  # of it in a scan: usually, and when it is all that is allowed
_EASED = 0.5  # kPa below the furthest stress, which is more than a trim takes back
_SWELLING = 1e-3  # radial strain as the radial stress falls by a factor e, in a stiff soil
_MARKED = 2.0  # steps of a coarse gauge between the marks that a clay's stiffness is taken from


class Seen(NamedTuple):
    """What one scan has shown. Lengths are in mm, on the scale of the frame's loop."""

    position: float
    wanted: float  # the position that would give the specimen its diameter back
    length: float  # twice the height, which turns a radial strain into a shortening
    elapsed: float
    stress: float  # radial, above the back pressure
    excess: float  # the mean excess pore pressure
    gauge: Gauge
    news: float  # the share of the gauge's noise that the last scan did not have too

    @property
    def effective(self) -> float:
        """The logarithm of the mean radial effective stress: a clay compresses in step with it."""
        return math.log(max(self.stress - self.excess, 1.0))


class ByStress:
    """Leads the ram in a soil that drains as fast as it is loaded.

    It compresses in step with the root of the stress. The ratio of the two is estimated over as
    much of the ramp as the noise calls for, as a hasty correction would swing q by tens of kPa.
    """

    def __init__(self, first: Seen, sign: float, is_net: bool) -> None:
        self._last, self._start, self._may_ease = first, first.stress, is_net and sign > 0
        self._wander = _UNSATURATED_WANDER if is_net else _WANDER
        self._furthest = first.stress
        self._filter = Shortfall(_EFFECT, first.gauge.scatter / 2, _FIRST_RATE)
        self.speed = self._growth = 0.0  # mm/s, and the change in the logarithm of the stress
        self.is_eased = False  # the stress has been taken back, as the soil yields

    @property
    def shortfall(self) -> float:
        return self._filter.value

    @property
    def flow(self) -> float:
        """As shortening in each second, if the ram stood still."""
        return _EFFECT * self.speed

    def add(self, seen: Seen) -> None:
        last, self._last, estimate = self._last, seen, self._filter
        loading = math.sqrt(seen.stress) - math.sqrt(last.stress)
        growth = math.log(seen.stress / last.stress)
        self._furthest = max(self._furthest, seen.stress)
        self.is_eased = self._may_ease and seen.stress < self._furthest - _EASED
        if self.is_eased:
            estimate.value += _SWELLING * seen.length * growth
            loading = growth = 0.0
        age, moved = abs(math.log(seen.stress / self._start)), seen.position - last.position
        turn = (_SETTLED + _TURNING * math.exp(-_TURNED * age)) * math.sqrt(abs(growth))
        corrected = moved - estimate.rate * loading
        wander = math.hypot(self._wander * seen.gauge.scatter, _MISJUDGED * corrected)
        estimate.advance(loading, moved, wander, turn * max(estimate.rate, _LEAST_RATE))
        estimate.observe(seen.wanted - seen.position, seen.gauge, seen.news)
        self.speed, self._growth = estimate.rate * loading / seen.elapsed, abs(growth)

    def share(self, lag: float, coarseness: float) -> float:
        """Of the shortfall, to make good in the coming scan."""
        steady = min(_CORRECTION * self._growth / _EFFECT, _QUICKEST)
        return min(max(steady, _QUICKEST / coarseness**2, _URGENT * lag**2), 0.7)


class ByFlow:
    """Leads the ram in a clay, whose flow changes slowly with time whatever the ram does.

    After the ramp, a coarse gauge may never change again. Within its step the ram then follows
    the effective stress, as it did at the end of the ramp.
    """

    def __init__(self, first: Seen, sign: float, shortfall: float, flow: float) -> None:
        self._tracker, self._sign = Tracker(first.position + shortfall, flow), sign
        self._marks = [(first.effective, first.position)]
        self._ended = self._marks[0]  # where the ramp did
        self._reached = math.nan  # the furthest effective stress since the ramp
        self.shortfall = shortfall

    @property
    def target(self) -> float:
        return self._tracker.value

    @property
    def speed(self) -> float:
        return self._tracker.rate

    def add(self, seen: Seen, *, is_ramping: bool) -> None:
        tracker, gauge, marks = self._tracker, seen.gauge, self._marks
        effective = seen.effective
        if is_ramping:
            self._reached = effective
            if abs(seen.position - marks[-1][1]) > _MARKED * gauge.step:
                marks[:] = [*marks[-2:], (effective, seen.position)]
            self._ended = effective, seen.position
        elif gauge.step > 2 * gauge.noise and not math.isnan(self._reached):
            (stress, position), (last_stress, last_position) = marks[0], self._ended
            slope = max((last_position - position) / (last_stress - stress or math.inf), 0.0)
            gained = max(self._sign * (effective - self._reached), 0.0) * self._sign
            self._reached += gained
            tracker.value, tracker.rate = tracker.value + slope * gained, 0.0
        tracker.add(seen.wanted, seen.elapsed, gauge)
        self.shortfall = tracker.latest - seen.position
