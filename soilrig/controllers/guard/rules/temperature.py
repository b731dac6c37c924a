"""Notices a cell or a bath that is too hot or too cold, or does not follow the set point."""

import math

from soilrig.controllers.guard.bath import BATH, BATH_READING
from soilrig.controllers.guard.fault import Fault, FaultKind
from soilrig.controllers.guard.rule import PatientRule, RigView, Rule
from soilrig.core.limits import Limits
from soilrig.core.rig import Rig
from soilrig.core.scan import Readings

_LEEWAY = 1.0  # degC: a bath may be set right at a limit, and thermometers differ
_PATIENCE = 1200.0  # s in which a reading that is off the set point must come _PROGRESS nearer
_PROGRESS = 0.5  # degC
_ADVICE = {
    BATH: "Check that the bath runs, its hoses, and that the thermometer is in the cell. If the "
    "cell only loses this much heat, lag it or raise limits.temperature_error.",
    BATH_READING: "Check that it runs, its level, and that it can cool or heat so far.",
}


def rules(rig: Rig) -> list[Rule]:
    names = [name for name in (BATH_READING, BATH) if name in rig.sensor]
    found: list[Rule] = []
    if math.isfinite(rig.limits.highest_temperature):
        found += [TemperatureLimits(name, rig.limits) for name in names]
    if BATH in rig.actuator:
        found += [FollowingTheBath(name, rig.limits.temperature_error) for name in names]
    return found


class TemperatureLimits(PatientRule):
    """Holds when a thermometer reads past a limit. The set point is left: either may be wrong."""

    def __init__(self, name: str, limits: Limits) -> None:
        self._name, self._limits = name, (limits.lowest_temperature, limits.highest_temperature)
        self._beyond = self._excused = 0.0

    def check(self, readings: Readings, rig: RigView) -> None:
        value, (low, high) = readings[self._name], self._limits
        if math.isnan(value):
            return
        self._beyond = max(low - value, value - high, 0.0)
        self._excused = self._excused if self._beyond else 0.0
        allowed = _LEEWAY + self._excused + rig.quality[self._name].band
        if self._beyond > allowed and rig.confirmed(f"{self._name} limit", self._name):
            raise Fault(
                f"{self._name} is {value:.1f} degC, outside the rig's {low:g} to {high:g} degC. "
                "Check the bath and the thermometer.",
                FaultKind.LIMIT,
                self._name,
            )

    def release(self) -> None:
        """What is already past a limit may come back, but may go no further."""
        self._excused = self._beyond


class FollowingTheBath(PatientRule):
    """A thermometer may lag as far as it likes, but must keep moving towards the set point."""

    def __init__(self, name: str, error: float) -> None:
        self._name, self._error = name, error
        self.release()

    def release(self) -> None:
        self._mark = self._marked_at = math.nan  # the reading when it last made progress

    def check(self, readings: Readings, rig: RigView) -> None:
        value, goal, time = readings[self._name], rig.bath.set_point, readings["time"]
        if goal is None or math.isnan(value) or self._name in rig.by_hand:
            return
        gained = (value - self._mark) * math.copysign(1, goal - value)
        if abs(goal - value) < self._error or not gained < _PROGRESS:
            self._mark, self._marked_at = value, time
        elif time - self._marked_at > _PATIENCE and rig.confirmed(f"{self._name} off", self._name):
            raise Fault(
                f"{self._name} reads {value:.1f} degC and does not follow the bath, which is set "
                f"to {goal:.1f} degC. {_ADVICE[self._name]}",
                FaultKind.TEMPERATURE,
                self._name,
            )
