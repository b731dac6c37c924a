"""Notices a punctured membrane by the pore pressure that it lets in."""

import math

from soilrig.controllers.guard.fault import Fault, FaultKind
from soilrig.controllers.guard.rule import SETTLED, PatientRule, RigView, Rule
from soilrig.core.rig import Rig
from soilrig.core.scan import Readings

_CELL, _PORE = "cell_pressure", "pore_pressure"
_LINES = ("back_pressure", "base_pressure")
_COLLAPSED = 1.0  # kPa of effective stress
_FALL = 5.0  # kPa that the effective stress must have lost
_STILL = 0.05  # mm of travel, too little to liquefy a soil
_CELL_MOVED = 2.0  # kPa
_WARMING = 7200.0  # s for which pore water may go on expanding after the bath was raised
_SOAKING = 300.0  # s: heat takes longer to soak into a specimen, and cell water less to seep in
_RESTED = 600.0  # s after the frame turned or the cell pressure rose


def rules(rig: Rig) -> list[Rule]:
    # Cell water drives out an unsaturated specimen's air at no pressure, unless that is shut in.
    can_rise = "air_pressure" not in rig.actuator or "air_valve" in rig.actuator
    found: list[Rule] = [Puncture()] if can_rise and {_CELL, _PORE} <= rig.sensor.keys() else []
    if {_CELL, *_LINES} <= rig.actuator.keys() and {_PORE, *_LINES} <= rig.sensor.keys():
        found.append(PunctureInFlow())
    return found


class _Drift:
    """Follows the effective stress as heat slowly takes it away, and lags behind a sudden fall."""

    def __init__(self, time: float, effective: float) -> None:
        self._time, self._smoothed, self._twice_smoothed = time, effective, effective

    def least(self, time: float, effective: float) -> float:
        """The effective stress by now, if it had fallen at twice its recent rate."""
        share, self._time = -math.expm1((self._time - time) / _SOAKING), time
        self._smoothed += share * (effective - self._smoothed)
        self._twice_smoothed += share * (self._smoothed - self._twice_smoothed)
        return self._smoothed - 2 * max(0.0, self._twice_smoothed - self._smoothed)


class Puncture(PatientRule):
    """The pore pressure comes up to the cell's with no straining that could liquefy the soil.

    Two transducers may disagree by several kPa, so it is the fall of effective stress that counts.
    """

    def __init__(self) -> None:
        self._turned_at = -math.inf
        self._forward = True
        self._last = 0.0
        self.release()

    def release(self) -> None:
        self._standing = self._position = self._cell = math.nan  # as they were when last marked
        self._cell_moved_at, self._valve_moves = 0.0, -1
        self._drift: _Drift | None = None

    def check(self, readings: Readings, rig: RigView) -> None:
        cell, time, quality = readings[_CELL], readings["time"], rig.quality
        effective, position = cell - readings[_PORE], rig.targets.get("frame", 0.0)
        if position != self._last:
            if (position > self._last) != self._forward:
                self._forward, self._turned_at = not self._forward, time
            self._last = position
        if math.isnan(effective):
            return
        moved = abs(cell - self._cell) - _CELL_MOVED
        if not (moved < 0 or moved < quality.chance_change(_CELL)):
            # A rise leaves the effective stress no lower, however slowly the pore water answers.
            self._standing = self._standing if cell > self._cell else math.nan
            self._cell, self._cell_moved_at, self._drift = cell, time, None
        steady_for = time - self._cell_moved_at
        if steady_for < 2 * quality.oldest(_CELL) or steady_for < 2 * quality.oldest(_PORE):
            return
        if (
            not abs(position - self._position) < _STILL
            or rig.valve_moves != self._valve_moves
            or rig.targets.get("drainage_valve")
            or rig.targets.get("air_valve", "air_pressure" in rig.sent)
            or math.isnan(self._standing)
        ):
            self._position, self._valve_moves = position, rig.valve_moves
            self._standing, self._drift = effective, None
            return
        if time - rig.bath.warmed_at < _WARMING:
            self._drift = self._drift or _Drift(time, effective)
            self._standing = self._drift.least(time, effective)
        if effective < self._standing - _FALL:
            self._judge(cell, effective, position != self._position, readings, rig)
        elif effective > self._standing and steady_for > _RESTED:
            self._standing += (effective - self._standing) / 10

    def _judge(
        self, cell: float, effective: float, is_straining: bool, readings: Readings, rig: RigView
    ) -> None:
        doubt = rig.quality.disagreement(_CELL, _PORE, cell)
        chance = math.hypot(rig.quality.chance_change(_CELL), rig.quality.chance_change(_PORE))
        # The first of a shear can take a few kPa from an effective stress that was already low.
        fall = _FALL + chance + (2 * doubt if is_straining else 0.0)
        # With no valve that the guard knows of, the pore pressure may be following the back's.
        is_shut_in = "drainage_valve" in rig.targets or not (
            readings[_PORE] < readings.get("back_pressure", 0.0) + doubt
        )
        if (
            effective < min(_COLLAPSED + doubt, self._standing - fall)
            and is_shut_in
            and self._turned_at < readings["time"] - _RESTED
            # A rise of the cell pressure whose reading is late shows in the pore water first.
            and rig.confirmed("puncture", _PORE, lasting=2 * rig.quality.oldest(_CELL))
        ):
            raise Fault(
                f"The pore pressure has risen to the cell's {cell:.1f} kPa: the membrane is "
                "punctured, or leaks at an O-ring. The drainage is shut. Abort, and look.",
                FaultKind.PUNCTURE,
                _PORE,
            )


class PunctureInFlow(PatientRule):
    """Water that flows from one line to the other cannot raise the pore pressure above both."""

    def __init__(self) -> None:
        self._cell, self._raised_at = math.inf, -math.inf  # its set point, and when that last rose
        self.release()

    def release(self) -> None:
        self._between = math.nan  # the pore pressure when the lines last explained it
        self._moves = (-1, 0.0)

    def check(self, readings: Readings, rig: RigView) -> None:
        pore, moves = readings[_PORE], (rig.valve_moves, rig.travelled + rig.bath.travelled)
        if rig.sent[_CELL] > self._cell + _CELL_MOVED:
            self._cell, self._raised_at = rig.sent[_CELL], readings["time"]
        self._cell = min(self._cell, rig.sent[_CELL])
        if (
            moves != self._moves
            or not (rig.targets.get("drainage_valve", 1.0) and rig.targets.get("base_valve", 1.0))
            or readings["time"] - self._raised_at < _RESTED
            or readings["time"] - rig.bath.warmed_at < _WARMING
        ):
            self._between, self._moves = math.nan, moves
            return
        if math.isnan(pore + sum(readings[name] for name in _LINES)):
            return
        line = max(_LINES, key=readings.__getitem__)
        excess = pore - readings[line] - rig.quality.disagreement(_PORE, line, pore)
        if excess < 0:
            self._between = pore
        elif (
            excess > _FALL
            and pore - self._between > _FALL + rig.quality.chance_change(_PORE)
            # A line that is on the move may be read later than the pore water.
            and min(map(rig.steady_for, _LINES)) > SETTLED
            and rig.confirmed("puncture in flow", _PORE, line)
        ):
            raise Fault(
                f"The pore pressure has risen to {pore:.1f} kPa, above both water lines: the "
                "membrane is punctured, or leaks at an O-ring. They are shut. Abort, and look.",
                FaultKind.PUNCTURE,
                _PORE,
            )
