"""Notices water that moves with nothing to explain it, and shuts the drainage."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from soilrig.controllers.guard.fault import Fault, FaultKind
from soilrig.controllers.guard.rule import PatientRule, Protection, RigView, Rule
from soilrig.core.errors import InputError
from soilrig.core.rig import Rig
from soilrig.core.scan import Readings
from soilrig.core.specimen import initial_area, initial_volume
from soilrig.core.units import format_duration

KINDS = (FaultKind.LEAK, FaultKind.OUTFLOW, FaultKind.PUNCTURE)
_VALVE, _VOLUME, _BACK = "drainage_valve", "volume_change", "back_pressure"
_HOUR = 3600.0
_WINDOW = 60.0  # s over which a flow is measured
_LEARNING = 2  # windows
_SOFTEST_SOIL = 0.3  # strain for each e-fold of stress
_MOST_LOST, _CREEP = 0.7, 0.02  # of the specimen's volume; creep for each tenfold of time
_UNSEEN = 1.0  # kPa that may act on the specimen unasked, as within a controller's dead band
_THERMAL = 2e-3  # of its volume, that a specimen may expel for each degree: water and soft clay
_LEAST_STRESS = 3.0  # kPa of effective stress
_SATURATIONS = (-0.05, 1.15)  # past which no error of the specimen's facts explains it
_LINE_MOVED = 2.0  # kPa, past which the line's own swelling moves the gauge


def rules(rig: Rig) -> list[Rule]:
    found: list[Rule] = [Isolation()]
    is_unsaturated = "air_pressure" in rig.actuator
    if _VALVE in rig.actuator and _VOLUME in rig.sensor:
        found.append(Leak(rig.limits.leak_volume))
        if is_unsaturated or "cell_pressure" in rig.sensor:
            found.append(Outflow(rig.limits.leak_volume))
    if is_unsaturated and "cell_volume" in rig.sensor:
        found.append(Outflow(5 * rig.limits.leak_volume, "cell_volume"))
    if is_unsaturated and {_VOLUME, "cell_volume"} & rig.sensor.keys():
        found.append(PossibleSpecimen())
    return found


class Isolation(Rule):
    """Keeps the water lines shut while the run is held for a leak or a puncture."""

    def protect(self, protection: Protection, readings: Readings, rig: RigView) -> None:
        protection.isolate |= any(fault.kind in KINDS for fault in rig.faults)


class Leak(PatientRule):
    """A rule that notices water leaking from the drainage line.

    With the drainage shut and its pressure steady, the gauge has no reason to move.
    """

    def __init__(self, most: float) -> None:
        self._most, self._valve_moves = most, -1
        self._volume = self._time = self._back = self._shut_at = math.nan

    def check(self, readings: Readings, rig: RigView) -> None:
        if rig.targets.get(_VALVE) != 0.0:
            return
        volume, time, back = readings[_VOLUME], readings["time"], readings.get(_BACK, 0.0)
        if math.isnan(volume + back):
            return
        if rig.valve_moves != self._valve_moves:
            self._valve_moves, self._shut_at, self._volume = rig.valve_moves, time, math.nan
        if time - self._shut_at < rig.quality.oldest(_VOLUME):
            return  # the reading may be from before the valve was shut
        moved = abs(volume - self._volume)
        is_steady = abs(back - self._back) < _LINE_MOVED + rig.quality.chance_change(_BACK)
        has_moved = moved >= self._most + rig.quality.chance_change(_VOLUME)
        if is_steady and not has_moved and time - self._time < _HOUR and not math.isnan(moved):
            return
        flushing = any(rig.targets.get(role) for role in rig.valves if role != "air_valve")
        if not (is_steady and has_moved) or flushing or _VOLUME in rig.by_hand:
            self._volume, self._time, self._back = volume, time, back
        elif rig.confirmed("leak", _VOLUME):
            raise Fault(
                f"{moved / 1000:.2f} cm3 of water has moved with the drainage shut: there is "
                "a leak. Check the drainage line, its fittings and its valve.",
                FaultKind.LEAK,
                _VOLUME,
            )

    def release(self) -> None:
        self._valve_moves = -1


class PossibleSpecimen(PatientRule):
    """Holds when the gauges of an unsaturated specimen have passed more than it could give.

    That finds a puncture or leak whose flow began under loading, and was taken for the soil's. It
    tells once, since the operator may know better.
    """

    _was_told = False

    def check(self, readings: Readings, rig: RigView) -> None:
        saturation, strain = readings.get("saturation", 1.0), readings.get("volumetric_strain", 0.0)
        if saturation < _SATURATIONS[0] or saturation > _SATURATIONS[1]:
            seen = f"the degree of saturation {saturation:.2f}"
        elif abs(strain) > _MOST_LOST:
            seen = f"the volumetric strain {100 * strain:.0f} %"
        else:
            return
        is_excused = self._was_told or rig.targets.get("flush_valve")
        if not is_excused and rig.confirmed("specimen", _VOLUME, "cell_volume"):
            self._was_told = True
            raise Fault(
                f"The gauges make {seen}, so the drainage is shut. Look for a leak, a puncture or "
                "air under the disc.",
                FaultKind.OUTFLOW,
                _VOLUME,
            )


@dataclass
class Flow:
    """What `Outflow` has learnt of the flow through its gauge."""

    usual: float = 0.0  # mm3/s lately
    owed: float = 0.0  # mm3 that recent commands may yet move
    unjudged: int = _LEARNING  # windows still to be watched before any is judged
    opened_at: float | None = None  # when the drainage was opened, if that was seen
    opened_with: float = 0.0  # the gauge's reading then
    allowed: float | None = None  # mm3 that all the loading since could move; None is no bound


class Outflow(PatientRule):
    """A specimen's flow dies away unless it is loaded further. A leak's or a puncture's starts."""

    def __init__(self, most: float, gauge: str = _VOLUME) -> None:
        self.name, self._gauge, self._most = f"outflow {gauge}", gauge, most
        self._area, self._size = 1e4, math.inf
        self._flow = Flow()
        self._marks: dict[str, float] = {}
        self._degrees = 0.0
        self._learnt_at = (0.0, 0.0)  # the time and the reading when the usual flow was revised
        self._while_shut: Readings | None = None
        self._volume, self._time, self._valve_moves, self._travelled = math.nan, math.nan, -1, 0.0

    def check(self, readings: Readings, rig: RigView) -> None:
        if math.isnan(volume := readings[self._gauge]):
            return
        if self._gauge == _VOLUME and rig.targets.get(_VALVE) != 1.0:
            self._while_shut = readings if _VALVE in rig.targets else None
            return
        moved, span = abs(volume - self._volume), readings["time"] - self._time
        if rig.valve_moves != self._valve_moves:
            self._start(readings, rig)
        elif moved >= self._most or span >= _WINDOW:
            self._judge(moved, span, readings, rig)

    def _start(self, readings: Readings, rig: RigView) -> None:
        with suppress(InputError):
            self._area, self._size = initial_area(rig.facts), initial_volume(rig.facts)
        flow = self._flow
        # After a hold or a crash the flow is what it was. After a valve moves it must be learnt.
        if self._valve_moves >= 0 or self._while_shut:
            flow.usual, flow.owed, flow.unjudged = 0.0, 0.0, _LEARNING
        self._valve_moves = rig.valve_moves
        self._learnt_at = readings["time"], readings[self._gauge]
        self._open_window(readings, rig, flow.owed + self._squeezed(_UNSEEN, readings, rig))
        if shut := self._while_shut:
            self._while_shut, back = None, rig.sent.get(_BACK, 0.0)
            excess = abs(shut.get("pore_pressure", math.nan) - back) + _UNSEEN
            excess += rig.quality.disagreement("pore_pressure", _BACK, back)
            flow.opened_at, flow.opened_with = shut["time"], shut[_VOLUME]
            flow.allowed = self._squeezed(excess, readings, rig) if excess < math.inf else None

    def _open_window(self, readings: Readings, rig: RigView, owed: float) -> None:
        self._volume, self._time = readings[self._gauge], readings["time"]
        self._marks, self._travelled, self._flow.owed = dict(rig.sent), rig.travelled, owed
        self._degrees = rig.bath.travelled

    def _judge(self, moved: float, span: float, readings: Readings, rig: RigView) -> None:
        flow, chance = self._flow, rig.quality.chance_change(self._gauge)
        change = sum(abs(rig.sent[role] - mark) for role, mark in self._marks.items())
        squeezed = self._squeezed(change, readings, rig)
        squeezed += _THERMAL * min(self._size, 1e7) * (rig.bath.travelled - self._degrees)
        swept = 3 * self._area * (rig.travelled - self._travelled)
        usual = flow.usual * span
        surplus = moved - flow.owed - squeezed - usual - max(usual, swept)
        exempt = _flows_through(rig) or self._gauge in rig.by_hand
        judged = not (flow.unjudged or exempt)
        is_too_much = judged and surplus > self._most + chance
        if is_too_much and rig.confirmed(self.name, self._gauge):
            raise self._fault(moved, span)
        # A window with a surplus stays open, or a small leak would be learnt as usual.
        is_open = judged and surplus > self._most / 10 + chance / 2
        if is_too_much or span < (_HOUR if is_open else _WINDOW):
            return
        self._learn_flow(moved / span, chance, readings)
        flow.unjudged = max(0, flow.unjudged - 1)
        self._open_window(readings, rig, (flow.owed + squeezed) / 2)
        # Months of diffused air may outdo an unsaturated specimen's own volume.
        if flow.opened_at is not None and "air_pressure" not in rig.sent:
            if flow.allowed is not None:
                flow.allowed = None if exempt else flow.allowed + squeezed + swept
            self._require_within_specimen(readings["time"] - flow.opened_at, readings, rig)

    def _learn_flow(self, latest: float, chance: float, readings: Readings) -> None:
        """A coarse gauge stands still between its steps, so a fall needs long enough to show."""
        flow, now = self._flow, (readings["time"], readings[self._gauge])
        span, moved = now[0] - self._learnt_at[0], abs(now[1] - self._learnt_at[1])
        if latest >= flow.usual:
            flow.usual, self._learnt_at = latest, now
        elif flow.usual * span > chance:
            flow.usual, self._learnt_at = max(flow.usual / 2, moved / span), now

    def _require_within_specimen(self, span: float, readings: Readings, rig: RigView) -> None:
        """All that has moved since the drainage was opened, against all that could have."""
        flow = self._flow
        total = abs(readings[_VOLUME] - flow.opened_with)
        creep = _CREEP * self._size * (1 + math.log10(1 + span / _HOUR))
        has_flowed_through = "base_pressure" in rig.sent and flow.allowed is None
        most = math.inf if has_flowed_through else _MOST_LOST * self._size
        if total > (most if flow.allowed is None else min(flow.allowed + creep, most)):
            raise self._fault(total, span)

    def _fault(self, moved: float, span: float) -> Fault:
        return Fault(
            f"{moved / 1000:.2f} cm3 has passed the {self._gauge} gauge in {format_duration(span)}"
            ", more than the loading explains. The drainage is shut: look for a leak or a "
            "punctured membrane.",
            FaultKind.OUTFLOW,
            self._gauge,
        )

    def _squeezed(self, change: float, readings: Readings, rig: RigView) -> float:
        """The most water that a change of pressure could move, in the softest of soils."""
        inner = max(rig.sent.get("air_pressure", 0.0), rig.sent.get(_BACK, 0.0))
        stress = max(_LEAST_STRESS, readings.get("cell_pressure", 0.0) - inner - change)
        return _SOFTEST_SOIL * min(self._size, 1e7) * math.log1p(change / stress)

    def release(self) -> None:
        self._valve_moves = -1

    def save(self) -> Mapping[str, Any]:
        return vars(self._flow)

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._flow = Flow(**saved)


def _flows_through(rig: RigView) -> bool:
    """As in a test of permeability."""
    return "base_pressure" in rig.sent and rig.targets.get("base_valve", 1.0) == 1.0
