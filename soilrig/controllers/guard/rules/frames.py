"""Notices a frame that is driven and does not move."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from soilrig.controllers.guard.fault import Fault, FaultKind
from soilrig.controllers.guard.rule import PatientRule, RigView, Rule
from soilrig.controllers.guard.travel import LOAD_OF, TRAVEL_OF
from soilrig.core.quality import LARGEST_BACKLASH, LOAD_ZERO_ERROR
from soilrig.core.rig import Rig
from soilrig.core.scan import Readings

_LEAST_SHARE = 0.25  # of the commanded travel, for the transducer to show
_SOFTEST_FRAME = 200.0  # N/mm: against a stiff specimen the travel goes into the frame
# mm: a transducer on the specimen, or on a box's carriage, shows nothing until the ram touches.
_LONGEST_APPROACH = {"frame": 10.0, "shear_frame": 2.0}


def rules(rig: Rig) -> list[Rule]:
    return [
        Stall(role, rig.limits.stall_travel, rig.actuator[role].backlash)
        for role, channel in TRAVEL_OF.items()
        if role in rig.actuator and channel in rig.sensor
    ]


@dataclass
class _Learnt:
    shows_approach: bool = False  # the transducer follows the ram when that is free
    direction: float = 0.0  # in which the backlash is known to be taken up


class _Slack:
    """How far a frame has stood each way with nothing to show. That much backlash is found."""

    def __init__(self) -> None:
        self._backward = self._forward = self._driven = 0.0
        self._time = -math.inf

    def add(self, time: float, driven: float, age: float) -> None:
        """A place counts only once the frame has been there for a reading's `age`."""
        if time - self._time >= age:
            self._forward = max(self._forward, min(driven, self._driven))
            self._backward = max(self._backward, -max(driven, self._driven))
            self._time, self._driven = time, driven

    def left(self, backlash: float, driven: float) -> float:
        """The most of it that can lie in the direction now `driven`."""
        return max(0.0, backlash - (self._backward if driven > 0 else self._forward))


class Stall(PatientRule):
    """Compares a frame's commanded travel with its readings, since they last agreed."""

    def __init__(self, role: str, furthest: float, backlash: float | None) -> None:
        self.name, self._role, self._furthest = f"stall {role}", role, furthest
        self._travel, self._load = TRAVEL_OF[role], LOAD_OF[role]
        self._backlash = LARGEST_BACKLASH if backlash is None else backlash
        self._learnt = _Learnt()
        self.release()

    def release(self) -> None:
        self._target = self._position = self._travelled = self._loaded = math.nan
        self._lowest = self._highest = math.nan
        self._reach = math.nan, math.nan  # the least and the most that has been commanded
        self._slack = _Slack()
        self._overdue = math.inf  # mm that the readings should have shown by now
        self._approached = 0.0  # mm driven unseen, up to what may have been a touch
        self._time, self._ahead = -math.inf, 0.0  # mm by which a quick frame had outrun its reading

    def check(self, readings: Readings, rig: RigView) -> None:
        target = rig.targets[self._role]
        if target != self._target:
            if (target - self._target) * self._learnt.direction < 0:
                self._learnt.direction = 0.0
            self._target = target
            self._reach = min(target, self._reach[0]), max(target, self._reach[1])
        if abs(target - self._position) < self._furthest / 4:
            return
        position, travel = rig.position(self._role), readings[self._travel]
        load, driven = readings.get(self._load, 0.0), position - self._position
        if abs(driven) < self._furthest / 4 or math.isnan(travel + load):
            return
        self._lowest, self._highest = min(travel, self._lowest), max(travel, self._highest)
        moved = travel - self._travelled
        if abs(driven) > self._furthest:  # a late reading may have run on before the frame turned
            moved = travel - (self._lowest if driven > 0 else self._highest)
        sign, quality = math.copysign(1.0, driven), rig.quality
        loaded = sign * (load - self._loaded) - quality.chance_change(self._load)
        shown = sign * moved - quality.chance_change(self._travel) * 0.5
        share = (shown + max(0.0, loaded) / _SOFTEST_FRAME) / min(abs(driven), self._overdue)
        free = LOAD_ZERO_ERROR + quality[self._load].band
        was_free, is_free = abs(self._loaded) < free, abs(load) < free
        learnt = self._learnt
        learnt.shows_approach |= was_free and is_free and loaded <= 0 and share > 0.5
        excused = not learnt.shows_approach and was_free != is_free
        self._slack.add(readings["time"], driven, quality.oldest(self._travel))
        play = self._slack.left(self._backlash, driven) if learnt.direction != sign else 0.0
        play += max(0.0, -sign * self._ahead)  # after a turn it must first come back to the reading
        if not share < _LEAST_SHARE or excused or rig.by_hand & {self._role, self._travel}:
            is_unseen = shown < _LEAST_SHARE * abs(driven)
            self._approached = self._approached + driven * excused if is_unseen else 0.0
            # A frame that has come back from its furthest has opened the backlash again.
            is_taken_up = share >= _LEAST_SHARE and target == self._reach[driven > 0]
            learnt.direction = sign if is_taken_up else 0.0
            self._mark(position, readings, quality.oldest(self._travel))
        elif abs(driven) > self._allowed(sign, is_free) + play:
            # A late reading is given time to show what was driven up to now, but no more.
            self._overdue = min(self._overdue, abs(driven) - play)
            if not rig.confirmed(self.name, lasting=quality.oldest(self._travel)):
                return
            raise Fault(
                f"The {self._role} was driven {driven:.2f} mm, but {self._travel} moved "
                f"{moved:.2f} mm. Check the motor, its limit switches and the transducer.",
                FaultKind.STALL,
                self._role,
            )

    def _allowed(self, sign: float, is_free: bool) -> float:
        """How far the frame may be driven with nothing to show."""
        if not is_free or self._learnt.shows_approach:
            return self._furthest
        # A load that wanders can pass for a touch, and must not start the approach afresh.
        behind = max(0.0, sign * self._approached)
        return max(self._furthest, _LONGEST_APPROACH[self._role] - behind)

    def _mark(self, position: float, readings: Readings, age: float) -> None:
        """Compare from here on. The reading may still owe what was driven within its `age`."""
        time, travel, driven = readings["time"], readings[self._travel], position - self._position
        most = abs(driven) * age / max(time - self._time, 1e-3)
        ahead = self._ahead + driven - (travel - self._travelled)
        self._time, self._ahead = time, 0.0 if math.isnan(ahead) else max(-most, min(ahead, most))
        self._position, self._loaded = position, readings.get(self._load, 0.0)
        self._travelled = self._lowest = self._highest = travel
        self._reach, self._overdue = (self._target, self._target), math.inf
        self._slack = _Slack()

    def save(self) -> Mapping[str, Any]:
        return vars(self._learnt)

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._learnt = _Learnt(**saved)
