"""Notices a pressure that leaves its set point, and keeps the effective stress when one does."""

import math

from soilrig.controllers.guard.fault import Fault, FaultKind
from soilrig.controllers.guard.rule import (
    INNER_PRESSURES,
    SETTLED,
    PatientRule,
    Protection,
    RigView,
    Rule,
)
from soilrig.core.quality import PRESSURE_GAIN_ERROR, PRESSURE_ZERO_ERROR
from soilrig.core.rig import Rig
from soilrig.core.scan import Readings
from soilrig.core.wiring import actuator_kind

_CELL = "cell_pressure"
_DEAD_TIME = 3.0  # s for which a controller may still be obeying an earlier set point
_PATIENCE = 60.0  # s in which one that is off its set point must come _PROGRESS nearer
_PROGRESS = 1.0  # kPa
_SPAN_ERROR = 2 * PRESSURE_GAIN_ERROR  # of a pressure, between two instruments


def rules(rig: Rig) -> list[Rule]:
    roles = [r for r in rig.actuator if actuator_kind(r) == "pressure" and r in rig.sensor]
    found: list[Rule] = [Following(role, rig.limits.pressure_error) for role in roles]
    inner = [role for role in INNER_PRESSURES if role in roles]
    if inner and _CELL in rig.sensor:
        found.append(CellAbove(inner, rig.limits.pressure_error))
    return found


class Following(PatientRule):
    """A pressure controller may be as slow as it likes, but must not give ground or stop short."""

    def __init__(self, role: str, error: float) -> None:
        self._role, self._error = role, error
        self._valve = "air_valve" if role == "air_pressure" else ""
        self._zero_error = PRESSURE_ZERO_ERROR  # until the settled reading has shown it less
        self._nearest = self._recent = math.nan  # its best approach; where the set point just was
        self._time = self._gained_at = self._gained = self._fall = 0.0
        self._left = self._left_at = 0.0  # the reading when it was last near enough, and the time
        self._fault: Fault | None = None

    def check(self, readings: Readings, rig: RigView) -> None:
        role, time = self._role, readings["time"]
        value, goal = readings[role], rig.sent[role]
        off, is_settled = abs(value - goal), rig.steady_for(role) > SETTLED
        # By the bare set point, since a trim is taken off again on the way to a vent.
        if off < self._zero_error and goal > self._error and is_settled:
            self._zero_error += (off - self._zero_error) / 10
        # A trim is control's estimate, and a controller that gives its bare set point is sound.
        if rig.trims[role] and abs(value - (given := rig.given(role))) <= off:
            goal, off = given, abs(value - given)
        allowed = self._error + _SPAN_ERROR * goal + self._zero_error
        if not off < allowed:
            allowed += rig.quality[role].band
        # Behind a shut valve the sensor reads the specimen, not the controller.
        if off < allowed or rig.targets.get(self._valve) == 0.0:
            # A settled pressure gives ground from where it has stood, not from the band's edge.
            if off < allowed and is_settled and abs(self._nearest - goal) < allowed:
                self._nearest += (value - self._nearest) * min(1.0, (time - self._time) / SETTLED)
            else:
                self._nearest = value
            self._gained, self._recent, self._fault = value, goal, None
            self._left, self._time, self._gained_at, self._left_at = value, time, time, time
        elif not math.isnan(value) and role not in rig.by_hand:
            self._judge(value, goal, allowed, time, rig)

    def _judge(self, value: float, goal: float, allowed: float, time: float, rig: RigView) -> None:
        if self._fault:
            raise self._fault.with_traceback(None)
        if math.isnan(self._nearest):
            self._nearest = self._gained = self._left = value
            self._recent, self._time, self._gained_at, self._left_at = goal, time, time, time
        dead_time = _DEAD_TIME + rig.quality[self._role].age
        self._recent = goal + (self._recent - goal) * math.exp((self._time - time) / dead_time)
        self._time = time
        low, high = min(self._nearest, goal, self._recent), max(self._nearest, goal, self._recent)
        if low - allowed <= value <= high + allowed:
            if abs(value - goal) < abs(self._nearest - goal):
                self._nearest = value
            self._note_progress(value, goal, time, rig)
            is_on_its_way = (
                abs(self._nearest - goal) >= allowed
                or abs(self._recent - goal) >= _PROGRESS
                or abs(value - self._nearest) < _PROGRESS + rig.quality.chance_change(self._role)
            )
            if is_on_its_way and time - self._gained_at < _PATIENCE:
                return
        if rig.confirmed(self._role, self._role):
            cause = "its supply, for a burst line," if value < goal else "its regulator,"
            self._fault = Fault(
                f"{self._role} reads {value:.1f} kPa and is set to {goal:.1f} kPa. Check {cause} "
                "and whether its controller is at the end of its stroke.",
                FaultKind.PRESSURE,
                self._role,
            )
            raise self._fault

    def _note_progress(self, value: float, goal: float, time: float, rig: RigView) -> None:
        gain = abs(self._gained - goal) - abs(value - goal)
        if gain > _PROGRESS + rig.quality[self._role].band:
            self._gained, self._gained_at = value, time
        elif (
            gain < -_PROGRESS
            and abs(value - self._left) < _PROGRESS / 2
            and rig.steady_for(self._role) > time - self._gained_at + _DEAD_TIME
        ):
            # Progress that is all given back, under one set point, was the sensor's wander.
            self._gained, self._gained_at = self._left, self._left_at

    def protect(self, protection: Protection, readings: Readings, rig: RigView) -> None:
        """The set point that failed is left alone: it may be the sensor that is wrong."""
        if not any(fault.key == (FaultKind.PRESSURE, self._role) for fault in rig.faults):
            return
        protection.isolate, wanted = True, protection.pressures
        # Through a wild reading the others stay where the last good one put them.
        if not math.isnan(readings[self._role]):
            self._fall = wanted[self._role] - rig.trims[self._role] - readings[self._role]
        if self._role == _CELL and self._fault and self._fall > 0:
            for role in wanted.keys() & INNER_PRESSURES:
                wanted[role] = max(min(wanted[role], 0.0), wanted[role] - self._fall)

    def obstacle(self) -> str | None:
        return f"{self._role} is not yet back at its set point." if self._fault else None


class CellAbove(PatientRule):
    """Keeps the pressures inside the membrane below the cell's.

    It goes by the readings, so that it also serves a cell pressure that is set by hand.
    """

    def __init__(self, inner: list[str], error: float) -> None:
        self._inner, self._error = inner, error

    def shape(self, wanted: dict[str, float], readings: Readings, rig: RigView) -> None:
        """A quick controller waits for a slow one, until that has had time to settle."""
        sent = rig.sent
        if _CELL not in sent or _CELL in rig.by_hand:
            return
        for role in self._inner:
            if wanted[role] > sent[role] and self._is_moving(_CELL, wanted, rig):
                room = readings[_CELL] + 2 * self._error + rig.trims[role]
                wanted[role] = min(wanted[role], max(sent[role], room))
            if wanted[_CELL] < sent[_CELL] and self._is_moving(role, wanted, rig):
                room = readings[role] - 2 * self._error + rig.trims[_CELL]
                wanted[_CELL] = max(wanted[_CELL], min(sent[_CELL], room))

    def _is_moving(self, role: str, wanted: dict[str, float], rig: RigView) -> bool:
        is_shut_in = role == "air_pressure" and rig.targets.get("air_valve") == 0.0
        is_unsettled = rig.steady_for(role) < SETTLED or wanted[role] != rig.sent[role]
        return is_unsettled and not is_shut_in and role not in rig.by_hand

    def check(self, readings: Readings, rig: RigView) -> None:
        cell = readings[_CELL]
        for role in self._inner:
            if not readings[role] > cell + self._error:
                continue
            allowed = self._error + rig.quality.disagreement(role, _CELL, cell)
            allowed += self._error if _CELL in rig.sent else 0.0  # as much as `shape` lets by
            lasting = max(rig.quality.oldest(_CELL), rig.quality.oldest(role))
            if readings[role] > cell + allowed and rig.confirmed(f"{role} above", lasting=lasting):
                raise Fault(
                    f"{role} reads {readings[role]:.1f} kPa, above the cell's "
                    f"{cell:.1f} kPa. Check the cell's supply and both controllers.",
                    FaultKind.PRESSURE,
                    _CELL if readings[role] < rig.given(role) + allowed else role,
                )

    def protect(self, protection: Protection, readings: Readings, rig: RigView) -> None:
        if any(fault.kind is FaultKind.PRESSURE for fault in rig.faults):
            protection.isolate, wanted = True, protection.pressures
            for role in self._inner:
                if math.isnan(readings[_CELL]):
                    wanted[role] = min(wanted[role], rig.sent[role])
                elif wanted[role] > (most := readings[_CELL] + rig.trims[role]):
                    wanted[role] = max(0.0, most)
