"""The bath under the guard: its set point stays within limits, and moves no faster than allowed."""

import math

from soilrig.acquisition.outputs import Outputs
from soilrig.controllers.guard.fault import out_of_range
from soilrig.core.rig import Rig
from soilrig.core.scan import Readings

BATH = "temperature"  # the role, and also the thermometer in the cell
BATH_READING = "bath_temperature"
_LEAST_STEP = 0.02  # degC that are worth sending
_UNCHANGED = 2.0  # degC by which a cell may differ after a crash: what a ramp had still to give


class Bath:
    """Walks the set point to the temperature that was asked for, which is `targets[BATH]`.

    A hold stops the walk and leaves the bath running, since cooling would change the specimen.
    """

    def __init__(self, rig: Rig, outputs: Outputs, targets: dict[str, float]) -> None:
        self._limits, self._outputs, self._targets = rig.limits, outputs, targets
        self._is_there, self._longest = BATH in rig.actuator, rig.scan.longest
        self.set_point: float | None = None  # as last sent; None until this run has set one
        self.is_moving = False
        self.has_strayed = False  # the cell is not as warm as a resumed run left it
        self.travelled = 0.0  # the sum of the set point's moves, whichever way
        self.warmed_at = -math.inf  # when the set point was last raised
        self._level: float | None = None  # how far the walk has come
        self._stepped_at = math.inf
        self._left_at = math.nan  # the cell's temperature before a crash

    @property
    def level(self) -> float | None:
        """The set point, whether this run gave it or found it. None if the bath is off."""
        return self._level

    @property
    def is_rewarming(self) -> bool:
        return self.has_strayed and self.is_moving

    def restore(self, target: float | None, reading: float) -> None:
        if target is not None:
            self._targets[BATH], self._left_at = target, reading

    def adopt(self, readings: Readings, found: float | None) -> None:
        """`found` is the set point of a bath that is running and can tell. Sends nothing."""
        if not self._is_there or self._level is not None:
            return
        self._level = found
        if BATH in self._targets:
            self.has_strayed = abs(readings.get(BATH, math.nan) - self._left_at) > _UNCHANGED
            if found is None and not self.has_strayed:
                self._level = self._targets[BATH]
            self.is_moving = True

    def aim(self, temperature: float) -> None:
        low, high = self._limits.lowest_temperature, self._limits.highest_temperature
        if not low <= temperature <= high:
            command = f"The bath was to go to {temperature:.1f}"
            raise out_of_range(command, low, high, "degC", BATH, "target")
        if temperature != self._targets.get(BATH):
            self._targets[BATH], self.is_moving = temperature, True

    def stop(self) -> None:
        """Stay at the present set point."""
        if self.is_moving and self._level is not None:
            self._targets[BATH] = self._level

    def release(self) -> None:
        """After a hold the set point is sent again, which starts a bath that had stopped."""
        self.set_point, self._stepped_at = None, math.inf
        self.is_moving = BATH in self._targets

    def step(self, readings: Readings) -> None:
        """At each scan of a run that is not held, once the bath has a target."""
        time, elapsed = readings["time"], max(0.0, readings["time"] - self._stepped_at)
        target, self._stepped_at = self._targets[BATH], time
        level = self._start(readings) if self._level is None else self._level
        if math.isnan(level):
            return
        reach = self._limits.temperature_rate * min(elapsed, self._longest)
        self._level = new = max(level - reach, min(target, level + reach))
        self.is_moving = new != target
        self.travelled += abs(new - level)
        if new > level or self.set_point is None:
            self.warmed_at = time
        if self.set_point is None or abs(new - self.set_point) >= _LEAST_STEP:
            self.set_point = new
            self._outputs.set_temperature(BATH, new)
        self.has_strayed &= self.is_moving

    def _start(self, readings: Readings) -> float:
        """A bath that is off starts at the temperature of the cell, or failing that its own."""
        found = readings.get(BATH, readings.get(BATH_READING, self._targets[BATH]))
        low, high = self._limits.lowest_temperature, self._limits.highest_temperature
        return found if math.isnan(found) else max(low, min(found, high))
