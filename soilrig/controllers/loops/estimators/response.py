"""How load answers the frame's moves: stiffness and drift, estimated scan by scan."""

import copy
import math

from soilrig.controllers.loops.estimators.sensing import Sensing

_SURPRISE = 3.5**2  # squared innovations beyond this mean that the specimen has changed
_FADING = 0.97
_CALMER = (0.35, 0.08)  # shares of the change that a filter usually allows for in a scan
_MEMORY = 0.98  # of how well each has predicted, from scan to scan


class LateTravel:
    """Follows the frame's moves through the delay and lag of the load reading."""

    def __init__(self) -> None:
        self._delayed: list[list[float]] = []  # each a duration, and the travel in it
        self._lagging = 0.0

    @property
    def pending(self) -> float:
        """Travel that has been made, but that the readings do not show yet."""
        return self._lagging + sum(travel for _, travel in self._delayed)

    def shown(self, move: float, elapsed: float, sensing: Sensing) -> float:
        """The part of this move and earlier ones that the readings have shown since the last."""
        if sensing.delay or self._delayed:
            move = self._after_delay(move, elapsed, sensing.delay)
        waiting, lag = self._lagging + move, sensing.lag
        left = math.exp(-elapsed / lag) if lag else 0.0
        self._lagging = self._lagging * left + move * (1 - left) * lag / elapsed
        return waiting - self._lagging

    def _after_delay(self, move: float, elapsed: float, delay: float) -> float:
        moves, passed = self._delayed, 0.0
        moves.append([elapsed, move])
        due = sum(duration for duration, _ in moves) - delay
        while moves and due >= moves[0][0]:
            due, passed = due - moves[0][0], passed + moves.pop(0)[1]
        if moves and due > 0:
            part = moves[0][1] * due / moves[0][0]
            moves[0], passed = [moves[0][0] - due, moves[0][1] - part], passed + part
        return passed


class Response:
    """A Kalman filter on: change of load = stiffness × move + drift × time.

    Drift is a state of its own because a consolidating specimen takes travel with no rise in load,
    which would otherwise pass for no stiffness and make the gain boundless.
    """

    def __init__(self, load: float, stiffness: float, ceiling: float) -> None:
        self.looseness, self._ceiling = 1.0, ceiling
        self.recent_error = 0.0  # a fading sum of squared innovations
        self.load, self.stiffness, self.drift = load, stiffness, 0.0
        self._elapsed = math.inf
        self._speed = self._ringing = 0.0
        self._ll, self._lk, self._ld = math.inf, 0.0, 0.0  # covariances: load, stiffness, drift
        self._kk, self._kd, self._dd = stiffness * stiffness, 0.0, 0.0

    @property
    def doubt(self) -> float:
        """Standard error of the stiffness."""
        return math.sqrt(max(self._kk, 0.0))

    def reach(self, period: float) -> float:
        """How much of a period the last one speaks for: a rate seen briefly is mostly noise."""
        return min(period, 1.2 * self._elapsed)

    def _pass(self, elapsed: float) -> None:
        # Drift fades unless the readings renew it, so steady motion is put down to stiffness.
        kept, self._elapsed = _FADING * self.reach(elapsed) / elapsed, elapsed
        self.drift, self._dd = self.drift * kept, self._dd * kept * kept
        self._ld, self._kd = self._ld * kept, self._kd * kept

    def restart(self, stiffness: float) -> None:
        """Soil unloads on another stiffness than it loads on."""
        self.stiffness, self._kk = stiffness, stiffness * stiffness / 4
        self._lk = self._kd = 0.0

    def coast(self, load: float, elapsed: float, noise: float) -> None:
        """Follow the load and learn nothing, while the drive may or may not be bearing."""
        self._pass(elapsed)
        self.drift *= 0.8
        expected = self.load + self.drift * elapsed
        share = 1 if abs(load - expected) > 3.5 * noise else 0.3
        self.load = expected + share * (load - expected)
        self._ll, self._lk, self._ld = noise * noise, 0.0, 0.0

    def update(self, load: float, move: float, elapsed: float, noise: float) -> None:
        variance = noise * noise
        if math.isinf(self._ll):
            self.load, self._ll, self._dd = load, variance, variance / elapsed**2
            return
        self._pass(elapsed)
        innovation = load - self.load - self.stiffness * move - self.drift * elapsed
        self._loosen(innovation, move, elapsed, noise)
        self.recent_error = _MEMORY * self.recent_error + innovation * innovation
        predicted = self._covariances(move, elapsed)
        if innovation * innovation > _SURPRISE * (predicted[0] + variance):
            if move:
                most = self.stiffness * (3 if innovation * move > 0 else 1)
                self._kk += min(abs(innovation / move), most) ** 2
            self._dd += 0.02 * (innovation / elapsed) ** 2
            self._ll += 0.1 * innovation * innovation
            predicted = self._covariances(move, elapsed)
        self._correct(load, innovation, variance, *predicted)

    def _loosen(self, innovation: float, move: float, elapsed: float, noise: float) -> None:
        """What may have changed since the last scan: stiffness with loading, drift with time."""
        stiffness, speed = self.stiffness, move / elapsed
        share = self.looseness**2
        self._dd += share * ((0.1 * self.drift) ** 2 + 1e-3 * (noise / elapsed) ** 2)
        if self._kk < stiffness * stiffness:
            self._kk += share * (0.1 * stiffness) ** 2 * min(abs(stiffness * move) / noise, 1.0)
        kick, self._speed = (speed - self._speed) * elapsed, speed
        rings = innovation * kick > 0 and abs(innovation) > 3 * noise
        self._ringing = 0.8 * self._ringing + rings
        if rings and self._ringing > 1.4:
            # The answer to a change of speed is stiffer than thought: drift had been hiding it.
            hidden = min(innovation / kick, 1.4 * stiffness) ** 2
            self._kk += hidden
            self._kd -= hidden * speed
            self._dd += hidden * speed * speed

    def _covariances(self, move: float, elapsed: float) -> tuple[float, float, float]:
        """Of the predicted load with itself, with the stiffness and with the drift."""
        lk = self._lk + move * self._kk + elapsed * self._kd
        ld = self._ld + move * self._kd + elapsed * self._dd
        return self._ll + move * (self._lk + lk) + elapsed * (self._ld + ld), lk, ld

    def _correct(
        self, load: float, innovation: float, variance: float, ll: float, lk: float, ld: float
    ) -> None:
        spread = ll + variance
        self.load = load - variance / spread * innovation
        # Stiffness may at most halve in a scan, so that moves grow no faster than they are tested.
        stiffness = max(self.stiffness + lk / spread * innovation, self.stiffness / 2, 1e-3)
        self.stiffness = min(stiffness, self._ceiling)
        self.drift += ld / spread * innovation
        self._ll, self._lk, self._ld = (each * variance / spread for each in (ll, lk, ld))
        self._kk -= lk * lk / spread
        self._kd -= lk * ld / spread
        self._dd -= ld * ld / spread
        if self._kk > 2 * self.stiffness**2:
            shrink = self.stiffness * math.sqrt(2 / self._kk)
            self._kk *= shrink * shrink
            self._lk *= shrink
            self._kd *= shrink


class Responses:
    """The usual filter and, in cycles, calmer ones; the one that predicts best is believed."""

    def __init__(self, load: float, stiffness: float, ceiling: float) -> None:
        """`ceiling` is a stiffness that the frame alone would not pass."""
        self.best = Response(load, stiffness, ceiling)
        self._all = [self.best]

    def add_calmer(self) -> None:
        """Also try filters that expect the specimen to change less, and so pass on less noise."""
        for looseness in _CALMER:
            self._all.append(copy.copy(self._all[0]))
            self._all[-1].looseness = looseness

    def restart(self, stiffness: float) -> None:
        for response in self._all:
            response.restart(stiffness)

    def coast(self, load: float, elapsed: float, noise: float) -> None:
        for response in self._all:
            response.coast(load, elapsed, noise)

    def update(self, load: float, move: float, elapsed: float, noise: float) -> None:
        for response in self._all:
            response.update(load, move, elapsed, noise)
        if len(self._all) > 1:
            self.best = min(self._all, key=lambda response: response.recent_error)
