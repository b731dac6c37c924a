"""Keeps the differences between cell, air and water pressures that membrane and disc can stand."""

import math
from collections import deque

from soilrig.controllers.guard.fault import Fault, FaultKind
from soilrig.controllers.guard.rule import (
    SETTLED,
    PatientRule,
    Protection,
    RigView,
    Rule,
    pressures_given,
)
from soilrig.controllers.guard.suction_bounds import AIR, CELL, WATER, breach, gaps
from soilrig.core.quality import PRESSURE_ZERO_ERROR
from soilrig.core.rig import Rig
from soilrig.core.scan import Readings

_LEEWAY = 0.5  # kPa past a bound, since a pressure only ever nears its set point
_BREACH = 2.0  # kPa past a bound before it is a fault
_LEAD = 10.0  # kPa short of a bound at which the others start after a failing water pressure
_AVERAGING = 5.0  # s: longer than a reading's age, or an air pressure led by it would swing
_SLOWEST_LAG = 10.0  # s, of an ordinary controller
_BEARING_OUT = 1.5  # s, at the least, for which the air must read lower before the cell follows
_SERVED_VALVES = ("null_valve", "flush_valve")


def rules(rig: Rig) -> list[Rule]:
    found: list[Rule] = [ServedValves()] if set(_SERVED_VALVES) & rig.actuator.keys() else []
    if AIR in rig.actuator:
        found.append(Differences(rig))
        if {AIR, CELL} <= rig.sensor.keys():
            found.append(AirKeepsUp())
    return found


class ServedValves(Rule):
    """A rule that shuts the null and flush valves during a hold.

    With no stage at work, an open null indicator loses its thread and a flush never ends.
    """

    def protect(self, protection: Protection, readings: Readings, rig: RigView) -> None:
        protection.shut.update(_SERVED_VALVES)


class Differences(PatientRule):
    """Keeps the air below the cell pressure, and the suction within what the disc can stand."""

    def __init__(self, rig: Rig) -> None:
        self._limits, self._has_valve = rig.limits, "drainage_valve" in rig.actuator
        self._gaps = [gap for gap in gaps(rig.limits) if {*gap[:2]} <= {*rig.actuator, *rig.sensor}]
        self._held: dict[str, float] = {}  # the set points when the hold began
        self._shifts: deque[tuple[float, float]] = deque()  # of a failed air pressure, by time
        self._doubted_until = -math.inf
        read = {*rig.sensor}
        # The guard's own rule watches the cell. Behind a shut valve the disc bears the pore water.
        self._watched = [gap for gap in self._gaps if CELL not in gap and {*gap[:2]} <= read]
        if {AIR, "pore_pressure"} <= read:
            self._watched += [
                g._replace(lower="pore_pressure") for g in gaps(rig.limits) if g.lower == WATER
            ]

    def shape(self, wanted: dict[str, float], readings: Readings, rig: RigView) -> None:
        """A set point waits until the reading of the other pressure has made room for it."""
        sent, trims = rig.sent, rig.trims
        broken = breach(self._limits, pressures_given(rig.targets, trims), _BREACH)
        if broken and not breach(self._limits, pressures_given(sent, trims), _BREACH):
            text = f"The stage asked for {broken}. Change its target, or skip it."
            raise Fault(text, FaultKind.LIMIT, AIR)
        for upper, lower, most, *_ in self._gaps:
            given = pressures_given(wanted, trims)
            if upper in wanted and lower in readings and lower not in rig.by_hand:
                there = _reached(lower, wanted, readings, rig)
                room = min(there, given.get(lower, there)) + most + _LEEWAY + trims[upper]
                if not wanted[upper] <= room:
                    wanted[upper] = min(wanted[upper], max(sent[upper], room))
            if lower in wanted and upper in readings and upper not in rig.by_hand:
                there = _reached(upper, wanted, readings, rig)
                room = max(there, given.get(upper, there)) - most - _LEEWAY + trims[lower]
                if not wanted[lower] >= room:
                    wanted[lower] = max(wanted[lower], min(sent[lower], room))

    def check(self, readings: Readings, rig: RigView) -> None:
        for upper, lower, most, name, limit in self._watched:
            difference = readings[upper] - readings[lower]
            if not difference > most + _BREACH:
                continue
            quality = rig.quality
            chance = math.hypot(quality[upper].band, quality[lower].band)
            if lower == "pore_pressure":  # which no controller trims to its reading
                chance = quality.disagreement(upper, lower, readings[upper])
            lasting = max(quality.oldest(upper), quality.oldest(lower))
            if difference > most + _BREACH + chance and rig.confirmed(
                f"{upper} over {lower}", lasting=lasting
            ):
                raise Fault(
                    f"The {name} is {difference:.1f} kPa, past {limit} of {most:g} kPa, so the "
                    f"drainage is shut. Check {upper} and {lower}, and the disc for air.",
                    FaultKind.SUCTION,
                    lower,
                )

    def protect(self, protection: Protection, readings: Readings, rig: RigView) -> None:
        held = self._held = self._held or dict(rig.sent)
        failed = next(
            (fault.channel for fault in rig.faults if fault.kind is FaultKind.PRESSURE), ""
        )
        if any(fault.kind is FaultKind.SUCTION for fault in rig.faults):
            protection.isolate = True
        # The guard's own rule takes the others down after a failing cell pressure.
        if failed not in (AIR, WATER):
            return
        wanted = protection.pressures
        if math.isnan(shift := readings[failed] + rig.trims[failed] - held[failed]):
            wanted.update(rig.sent)
            return
        wanted.update(held)
        if failed == AIR:
            shift = self._borne_out(shift, readings["time"], rig.quality.repeats_for(AIR))
            # Its own set point follows a fall too, in case it is the transducer that is wrong.
            wanted[AIR] = max(held[AIR] + min(shift + _LEEWAY, 0.0), 0.0)
            _translate(wanted, shift, CELL, WATER)
        else:
            water, air = readings[WATER], held[AIR] + (0.0 if self._has_valve else shift)
            lowest = water - self._limits.disc_reverse_pressure + _LEAD
            air = max(
                min(air, water + self._limits.air_entry - _LEAD), min(lowest, air + shift), 0.0
            )
            _translate(wanted, air - held[AIR], CELL, AIR)

    def _borne_out(self, shift: float, time: float, renewal: float) -> float:
        """A rise counts at once, and a fall once it has lasted: a sensor that is turning noisy
        would otherwise take the cell down below the true air pressure."""
        shifts, window = self._shifts, max(_BEARING_OUT, 2 * renewal)
        if not shifts:
            shifts.append((time, 0.0))
        if shift > shifts[-1][1] + _LEAD:  # a failing supply does not leap up again
            self._doubted_until = time + 2 * window
        shifts.append((time, shift))
        while shifts[0][0] < time - window and time > self._doubted_until:
            shifts.popleft()
        return max(shift, min(0.0, max(each for _, each in shifts)))

    def release(self) -> None:
        self._held = {}
        self._shifts.clear()


class AirKeepsUp(Rule):
    """While the air follows a failing cell pressure down, sets it low enough to stay below.

    It must allow for its controller's lag, the age of the cell's reading and both zeros.
    """

    def __init__(self) -> None:
        self.release()

    def release(self) -> None:
        self._time = self._cell = math.nan
        self._trailing = self._fall_rate = 0.0  # of the air above its set point, and of the cell

    def protect(self, protection: Protection, readings: Readings, rig: RigView) -> None:
        is_falling = any(fault.key == (FaultKind.PRESSURE, CELL) for fault in rig.faults)
        if not is_falling or rig.targets.get("air_valve") == 0.0 or AIR in rig.by_hand:
            return
        time, cell, trailing = readings["time"], readings[CELL], readings[AIR] - rig.given(AIR)
        if not math.isnan(cell + trailing):
            if (span := time - self._time) > 0:
                share = -math.expm1(-span / _AVERAGING)
                self._trailing += share * (trailing - self._trailing)
                self._fall_rate += share * ((self._cell - cell) / span - self._fall_rate)
            self._time, self._cell = time, cell
        # Its first catching up is no lasting lag, and to allow for that would load the soil.
        behind = min(self._trailing, self._fall_rate * _SLOWEST_LAG)
        behind += self._fall_rate * rig.quality.oldest(CELL)
        most = self._cell - max(0.0, behind) - 2 * PRESSURE_ZERO_ERROR + rig.trims[AIR]
        if protection.pressures[AIR] > most:
            protection.pressures[AIR] = max(0.0, most)


def _reached(role: str, wanted: dict[str, float], readings: Readings, rig: RigView) -> float:
    """Where a pressure is. Once it has settled, what its reading lacks of its set point is the
    error of an instrument, and must not be waited for."""
    if role in wanted and wanted[role] == rig.sent[role] and rig.steady_for(role) > SETTLED:
        is_shut_in = role == AIR and rig.targets.get("air_valve") == 0.0
        return readings[role] if is_shut_in else rig.given(role)
    return readings[role]


def _translate(wanted: dict[str, float], shift: float, *roles: str) -> None:
    for role in wanted.keys() & roles:
        wanted[role] = max(min(wanted[role], 0.0), wanted[role] + shift)
