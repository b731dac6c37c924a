"""Finds the water pressure that holds a null indicator's thread at its mark, with no gain to set.

A thread answers a pressure error a thousand times faster in a wet silt than in a dry clay, so the
servo assumes nothing of it. It pushes against the thread, harder while the thread stays away.
Between two crossings of the mark no water has moved, so the mean pressure over them is the pore
pressure; the next push is made about that mean, and is lighter. Once the pushes are light it is
locked: it then learns how fast the pore pressure drifts, and needs few scans.
"""

import math
from dataclasses import dataclass

_LIGHTEST, _FIRST, _HARDEST = 0.04, 3.0, 30.0  # kPa
_LEAD, _FAR_LEAD = 4.0, 13.0  # kPa that a push may run ahead of the controller
_PATIENCE = 3.0  # s for a push to take effect, and the shortest period when locked
_FAINT, _STRAYED, _FAR = 0.1, 0.3, 4.0  # mm from the mark
_ARRIVED = 0.35  # kPa: within this of its target a controller is there, and the rest is noise
_CALM = 0.15  # kPa
_MEMORY = 40.0  # s: the pore pressure moves on, so old pushes fade from the mean
_RESTLESS, _COARSEST = 150, 10.0  # hurried scans that coarsen the pushes; the most that they are
_COARSE = 2.0  # of those, past which the controller's step is what moves the thread
_LONGEST_WAIT = 24  # scans, after which a thread that creeps is being left behind
_LEARNING = 0.2  # share of a miss that is put down to drift


@dataclass
class NullServo:
    """Pressures count from any datum, such as the air pressure."""

    estimate: float  # of the pore pressure
    is_locked: bool = False
    drift: float = 0.0  # of the estimate, kPa/s
    reach: float = _FIRST  # with which a push begins
    push: float = 0.0
    scans: int = 0  # since the last crossing, as are `time` and `impulse`
    time: float = 0.0
    impulse: float = 0.0
    earlier_time: float = 0.0  # between the two crossings before
    earlier_impulse: float = 0.0
    distance: float = 0.0
    period: float = 0.0  # s between scans that it can bear
    sluggishness: float = 0.0  # s: the controller's lag, and the age of the thread's reading
    coarseness: float = 1.0  # of the pushes, for a controller with a step or a dead band
    restlessness: int = 0

    @property
    def _calm(self) -> float:
        return _CALM * self.coarseness

    @property
    def _patience(self) -> float:
        return max(_PATIENCE, self.sluggishness)

    @property
    def pressure(self) -> float:
        return self.estimate + self.push

    @property
    def _far(self) -> float:
        return _FAR * math.pow(self.coarseness, 0.6)

    def update(self, side: bool, distance: float | None, measured: float, elapsed: float) -> None:
        """`side` is True when water has left the specimen. A contact has no `distance`."""
        lags = abs(measured - self.pressure) > _ARRIVED * (3 if self.is_locked else 1)
        applied = measured - self.estimate if lags or self.sluggishness > _PATIENCE else self.push
        kept = max(math.exp(-elapsed / _MEMORY), 0.6)
        self.time, self.impulse = (
            kept * self.time + elapsed,
            kept * self.impulse + applied * elapsed,
        )
        self.earlier_time *= kept
        self.earlier_impulse *= kept
        self.scans += 1
        if not self.push or side != (self.push > 0):
            self._cross(side)
        elif self.is_locked:
            self._follow(distance, elapsed)
        else:
            self._seek(distance, applied)
        self.distance = distance or 0.0
        self._pace(elapsed, is_seen=distance is not None)
        self.estimate += self.drift * elapsed

    def _cross(self, side: bool) -> None:
        mean = 0.0
        if self.push:
            time = self.time + self.earlier_time
            mean = (self.impulse + self.earlier_impulse) / time
            self.estimate += mean
            self.drift += _LEARNING * mean / max(time, _MEMORY / 2) if self.is_locked else 0.0
            self.earlier_time, self.earlier_impulse = self.time, self.impulse - mean * self.time
            self.reach = max(self.reach / 2, abs(mean), _LIGHTEST * self.coarseness)
        self.is_locked = self.is_locked or self.reach < self._calm / 2
        self.reach = min(self.reach, self._calm / 2 if self.is_locked else _HARDEST)
        self.push = self.reach if side else -self.reach
        self.scans, self.time, self.impulse = 0, 0.0, 0.0

    def _seek(self, distance: float | None, applied: float) -> None:
        has_crossed = self.earlier_time > 0
        # A thread that has stood so large an error is in a tight soil, where haste costs least.
        is_far = not has_crossed and abs(applied) > 2 * _FIRST
        if distance is not None and distance > _STRAYED:
            is_due, factor = distance > 0.97 * self.distance and self.time > self._patience / 4, 1.6
        else:
            share, wait = (0.7, self._patience) if has_crossed else (0.5, self._patience / 4)
            is_due, factor = is_far or (applied / self.push > share and self.time > wait), 1.4
        if is_due:  # but never far ahead of the pressure reached, which a limit may hold back
            harder = min(abs(self.push) * factor, abs(applied) + (_FAR_LEAD if is_far else _LEAD))
            self.push = math.copysign(harder, self.push)

    def _follow(self, distance: float | None, elapsed: float) -> None:
        is_returning = distance is not None and distance < 0.95 * self.distance
        if self.scans > 1 and not is_returning:
            # A contact cannot show a thread on its way back, so a light push is given longer.
            # So is any push on a thread that has all but stopped, as it creeps back in a clay.
            is_still = distance is not None and distance < min(_FAINT, self.distance + _FAINT / 10)
            is_still = is_still and self.scans < _LONGEST_WAIT
            is_hidden = distance is None and abs(self.push) < 2 * self._calm
            waits = (is_still or is_hidden) and abs(self.push) > self._calm
            step = self._calm / 6 if waits else min(abs(self.push), self._calm / 2)
            self.push += math.copysign(step, self.push)
            if self.scans > 3 and self.drift * self.push < 0:
                self.drift /= 2
        # A thread that stays by its mark shows the push to be only the pore pressure's own change.
        is_lost = abs(self.push) > _FIRST and (distance is None or distance > _FAINT)
        if is_lost or ((distance or 0.0) > self._far and not is_returning):
            self.is_locked, self.drift = False, 0.0

    def _pace(self, elapsed: float, *, is_seen: bool) -> None:
        is_light = abs(self.push) + abs(self.drift) * elapsed < self._calm
        is_near = self.distance < self._far / 4 * self.coarseness**0.3
        is_calm = is_light and self.scans < 4 and is_near
        if is_seen and self.coarseness > _COARSE:
            # Such a controller needs heavy pushes, and only the thread shows whether to hurry.
            is_calm = self.distance < self._far / 3
        period = max(elapsed * (1.1 if is_calm else 0.4), self._patience)
        self.period = period if self.is_locked else (self._patience - _PATIENCE) / 4
        # A thread that keeps crossing and never calms has a controller too coarse for the pushes.
        is_hurried = self.period < 1.2 * self._patience
        swings = self.is_locked and not is_near
        self.restlessness = max(self.restlessness + (4 if swings else 1 if is_hurried else -2), 0)
        if self.restlessness > _RESTLESS and not self.scans:
            self.restlessness, self.coarseness = 0, min(1.5 * self.coarseness, _COARSEST)
