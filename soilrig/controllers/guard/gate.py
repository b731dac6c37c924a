"""The guard: every command goes through it, and it checks every scan."""

import asyncio
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from soilrig.acquisition.block_screening import BlockScreen
from soilrig.acquisition.outputs import Lasting, Outputs
from soilrig.acquisition.quality import Qualities
from soilrig.acquisition.scatter import Array
from soilrig.acquisition.screening import Screen
from soilrig.controllers.guard.bath import BATH, Bath
from soilrig.controllers.guard.checkpoint import GuardState
from soilrig.controllers.guard.fault import Fault, FaultKind, out_of_range
from soilrig.controllers.guard.frames import Frames
from soilrig.controllers.guard.rule import (
    COUNTED_FROM_START,
    INNER_PRESSURES,
    PATIENT_PERIOD,
    PatientRule,
    Protection,
    Rule,
    pressures_given,
)
from soilrig.controllers.guard.sensors import MISSING_SCANS, SensorWatch
from soilrig.controllers.guard.suction_bounds import water_floor
from soilrig.controllers.guard.travel import LOAD_OF, TRAVEL_OF
from soilrig.core.discovery import every_module
from soilrig.core.facts import Facts
from soilrig.core.pulses import Found, Pulse, Sweep
from soilrig.core.quality import PRESSURE_ZERO_ERROR
from soilrig.core.rig import Rig
from soilrig.core.scan import Flag, RawScan, Readings
from soilrig.core.wiring import actuator_kind

_CROSSING = 1.0  # kPa by which a set point may pass the cell's without stretching the membrane
_VENTED = 2 * PRESSURE_ZERO_ERROR  # kPa that a vented transducer may read, noise included
_LARGEST_TRIM = 15.0  # kPa; past this an instrument is faulty
_TRIM = 1.0  # kPa: a set point that moves by less is steady


class Guard:
    """Checks every reading and every command against the rig's limits, and holds on a fault.

    It is the `RigView` of its rules. `people` are the instruments that are a person.
    """

    def __init__(
        self, rig: Rig, outputs: Outputs, facts: Facts | None = None, people: Collection[str] = ()
    ) -> None:
        self.rig, self.outputs, self.facts = rig, outputs, facts or Facts({})
        kinds = {role: actuator_kind(role) for role in rig.actuator}
        self.pressures = [role for role, kind in kinds.items() if kind == "pressure"]
        self.valves = [role for role, kind in kinds.items() if kind == "valve"]
        self.by_hand = {name for name, each in rig.sensor.items() if each.instrument in people}
        self.by_hand |= {role for role, each in rig.actuator.items() if each.instrument in people}
        self.quality = Qualities(rig.sensor)
        self.screen = Screen([n for n in rig.sensor if n not in self.by_hand], self.quality)
        self.screen_block = BlockScreen(self.screen)
        self.sensors = SensorWatch(self.quality, self.by_hand)
        self.targets: dict[str, float] = {}
        self.sent: dict[str, float] = {}
        self.trims: dict[str, float] = dict.fromkeys(self.pressures, 0.0)
        self.origins: dict[str, float] = {}
        self.readings: Readings = {}
        frames = [role for role, kind in kinds.items() if kind == "frame"]
        self.frames = Frames(frames, rig.limits, outputs, self.targets)
        self.bath = Bath(rig, outputs, self.targets)
        self.valve_moves = 0
        self.slewing = self.hurry = False
        self.faults: list[Fault] = []
        self.ignored: set[FaultKind | tuple[FaultKind, str]] = set()  # kinds or keys of fault
        self.before_hold: dict[str, float] | None = None  # to be put back before going on
        self._frozen: dict[str, float] = {}
        self._scan = self._refusals = 0
        self._suspected: dict[str, tuple[int, float]] = {}  # the latest scan, and the first time
        self._steady: dict[str, tuple[float, float]] = {}  # a set point, and since when
        self._floors = dict.fromkeys(self.pressures, 0.0) | {"back_pressure": water_floor(rig)}
        self._rules: list[Rule] = []
        self._checking: list[Rule] = []
        self._urgent: list[Rule] = []  # those of them that check every scan, however quick
        self._all_due = -math.inf  # when the others are next to check one
        for module in every_module("soilrig.controllers.guard.rules"):
            for rule in module.rules(rig):
                self.add(rule)

    def add(self, rule: Rule) -> None:
        self._rules.append(rule)
        if type(rule).check is not Rule.check:
            self._checking.append(rule)
            if not isinstance(rule, PatientRule):
                self._urgent.append(rule)

    @property
    def _now(self) -> float:
        return self.readings.get("time", 0.0)

    def adopt(self, readings: Readings, set_points: Mapping[str, float]) -> None:
        """Take the rig as it is found, and count travel and volume from here. Sends nothing."""
        self.readings = readings
        for role in self.pressures:
            read = readings.get(role, 0.0)
            found = set_points.get(role, read + self.trims[role] if abs(read) > _VENTED else 0.0)
            lowest = self._floors[role] if found < -_TRIM else 0.0
            self.sent[role] = self.targets[role] = max(lowest, found)
            self._steady[role] = self.sent[role], self._now
        self.targets |= {role: set_points[role] for role in self.valves if role in set_points}
        self.bath.adopt(readings, set_points.get(BATH))
        for name in COUNTED_FROM_START:
            if math.isfinite(readings.get(name, math.nan)):
                self.origins.setdefault(name, readings[name])

    def beware(self, raw: RawScan, readings: Readings) -> None:
        """Stop a frame at the first sign of an overload, though the reading is still in doubt.

        If it proves false, `frames.go_on` finishes the move.
        """
        for role in LOAD_OF.keys() & self.frames.roles:
            load = LOAD_OF[role]
            is_off_scale = (raw.flags or {}).get(load) is Flag.OVERLOAD
            if is_off_scale or abs(readings.get(load, 0.0)) > self.rig.limits.of(load):
                self.frames.interrupt(role, raw.time)

    def check(self, raw: RawScan, readings: Readings) -> list[Fault]:
        """What is wrong at this scan."""
        self.readings = readings
        self._scan += 1
        sensors, found = self.sensors, []
        sensors.check(raw, readings)
        self.hurry, rules = sensors.hurry, self._urgent
        if raw.time >= self._all_due:
            self._all_due, rules = raw.time + PATIENT_PERIOD, self._checking
            self.quality.add(readings)
        if sensors.lost:
            found += [sensors.lost[role] for role in self.pressures if role in sensors.lost]
        for rule in rules:
            try:
                rule.check(readings, self)
            except Fault as fault:
                self._all_due = -math.inf
                if not self.ignored & {fault.kind, fault.key}:
                    found.append(fault.with_traceback(None))
        if BATH in self.targets and not (found or self.faults):
            self.bath.step(readings)
        failures = self.outputs.failures()
        if not failures:
            self._refusals = 0
            return found
        self._refusals += 1
        for role, cause in failures.items():
            self.hurry = self._refusals < MISSING_SCANS
            if not self.hurry:
                text = f"{role} does not take its commands: {cause}"
                heals = not isinstance(cause, Lasting)
                found.append(Fault(text, FaultKind.SILENT, role, heals=heals))
        return found

    def check_block(self, columns: Mapping[str, Array]) -> list[Fault]:
        """What is wrong in a buffered instrument's samples, once `screen_block` has seen them."""
        found = []
        for rule in self._checking:
            try:
                rule.check_block(columns, self)
            except Fault as fault:
                if not self.ignored & {fault.kind, fault.key}:
                    found.append(fault.with_traceback(None))
        return found

    def confirmed(self, suspicion: str, *channels: str, lasting: float = 0.0) -> bool:
        latest, since = self._suspected.get(suspicion, (-1, 0.0))
        if latest != self._scan - 1:
            since = self._now
        self._suspected[suspicion] = self._scan, since
        self._all_due = -math.inf
        wait = max([lasting, *map(self.quality.repeats_for, channels)])
        is_sure = latest == self._scan - 1 and self._now - since >= wait
        self.hurry = self.hurry or not is_sure
        return is_sure

    def given(self, role: str) -> float:
        sent = self.sent[role]
        return sent - self.trims[role] if sent else 0.0

    def steady_for(self, role: str) -> float:
        return self.readings.get("time", 0.0) - self._steady[role][1]

    def set_pressures(
        self, pressures: Mapping[str, float], trims: Mapping[str, float] | None = None
    ) -> None:
        """`trims` are set points less the pressures that they give. They stand until changed."""
        trimmed = self.trims | {
            role: max(-_LARGEST_TRIM, min(trim, _LARGEST_TRIM))
            for role, trim in (trims or {}).items()
        }
        for role, pressure in pressures.items():
            low, high = self._floors[role], self.rig.limits.of(role)
            if not low <= pressure <= high:
                command = f"{role} was to go to {pressure:.1f}"
                raise out_of_range(command, low, high, "kPa", role, "target")
        after = pressures_given(self.targets | dict(pressures), trimmed)
        for role in INNER_PRESSURES:
            excess = after.get(role, 0.0) - after.get("cell_pressure", math.inf)
            if excess > _CROSSING and excess > self.given(role) - self.given("cell_pressure"):
                raise Fault(
                    f"{role} was to rise {excess:.1f} kPa above the cell pressure, which would "
                    "inflate the membrane. Change the stage's target, or skip it.",
                    FaultKind.LIMIT,
                    role,
                )
        self.targets.update(pressures)
        self.trims = trimmed
        self.slewing = True

    def slew(self) -> None:
        """One period's step of all set points along a straight line to their targets."""
        targets, sent = self.targets, self.sent
        gap = max((abs(targets[role] - now) for role, now in sent.items()), default=0.0)
        step = self.rig.limits.pressure_rate * self.rig.scan.period
        rest = 1 - step / gap if gap > step * (1 + 1e-9) else 0.0
        wanted = {role: targets[role] + (now - targets[role]) * rest for role, now in sent.items()}
        # One that waits for another must still arrive: only at exactly zero does it vent.
        wanted |= {role: targets[role] for role in sent if abs(targets[role] - wanted[role]) < 0.01}
        for role in self.by_hand.intersection(sent):
            wanted[role] = targets[role]  # a person is asked once, not at every step
        try:
            for rule in self._rules:
                rule.shape(wanted, self.readings, self)
        except Fault:
            targets.update(sent)
            raise
        self._send(wanted)
        self.slewing = any(targets[role] != now for role, now in sent.items())

    def _send(self, wanted: Mapping[str, float]) -> None:
        for role, pressure in wanted.items():
            if pressure != self.sent[role] and math.isfinite(pressure):
                self.sent[role] = max(self._floors[role], min(pressure, self.rig.limits.of(role)))
                self.outputs.set_pressure(role, self.sent[role])
                if abs(pressure - self._steady[role][0]) > _TRIM:
                    self._steady[role] = pressure, self._now

    def move(self, role: str, distance: float, speed: float) -> float:
        """Returns the distance granted, which leaves no more than one bounded move to go."""
        lost = self.sensors.lost
        if lost and (fault := lost.get(LOAD_OF.get(role, "")) or lost.get(TRAVEL_OF.get(role, ""))):
            raise fault.with_traceback(None)
        return self.frames.move(role, distance, speed, self.readings)

    @property
    def travelled(self) -> float:
        return self.frames.travelled

    def position(self, role: str) -> float:
        return self.frames.position(role, self._now)

    def stop(self, role: str) -> None:
        self.frames.stop(role, self._now)

    def stop_frames(self) -> None:
        for role in self.frames.roles:
            self.stop(role)

    def set_open(self, role: str, is_open: bool) -> None:
        if self.targets.get(role) != float(is_open):
            self.outputs.set_open(role, is_open)
            self.targets[role] = float(is_open)
            self.valve_moves += 1
            self.screen.expect_jolt("pore_pressure", self._now)

    def fire(
        self, role: str, pulse: Pulse, examine: Callable[[Sweep], Found]
    ) -> asyncio.Future[Found]:
        """Send a pulse through bender elements, which too high a voltage would depolarise."""
        if not 0 < pulse.amplitude <= (most := self.rig.limits.bender_voltage):
            command = f"{role} was to send {pulse.amplitude:g}"
            raise out_of_range(command, 0, most, "V", role, "amplitude")
        return self.outputs.fire(role, pulse, examine)

    def hold(self, fault: Fault) -> bool:
        """Stop the frames and keep the pressures: venting would destroy the specimen.

        False if the run is already held for this.
        """
        if any(fault.key == each.key for each in self.faults):
            return False
        if not self.faults:
            self.stop_frames()
            if self.before_hold is None:
                frames = self.frames.roles
                self.before_hold = {r: v for r, v in self.targets.items() if r not in frames}
            self._frozen, self.slewing = dict(self.sent), False
        self.faults.append(fault)
        self.protect()
        return True

    def protect(self) -> None:
        """Do what the rules ask for the specimen. It is called at every scan of a hold."""
        protection = Protection(dict(self._frozen))
        for rule in self._rules if self.readings else ():
            rule.protect(protection, self.readings, self)
        for role in self.valves:
            if role in protection.shut or (protection.isolate and role != "air_valve"):
                self.set_open(role, False)
            if role in protection.shut and self.before_hold:
                self.before_hold[role] = 0.0
        self._send(protection.pressures)
        self.targets |= self.sent

    def obstacle(self) -> str | None:
        """Why it would be unsafe to continue now."""
        lost, distrusted = self.sensors.lost, self.sensors.distrusted
        for fault in self.faults:
            if lost.get(fault.channel) is fault and fault.channel not in distrusted:
                return str(fault)
        return next(filter(None, (rule.obstacle() for rule in self._rules)), None)

    def release(self) -> None:
        self.faults = []
        self.sensors.trust_again()
        self.bath.release()
        for rule in self._rules:
            rule.release()

    def save(self) -> dict[str, Any]:
        """The fields of a `GuardState`."""
        watched = (*self.pressures, *LOAD_OF.values(), *TRAVEL_OF.values(), BATH)
        state = GuardState(
            self.targets,
            self.sent,
            self.origins,
            {name: self.readings[name] for name in watched if name in self.readings},
            [str(each) for each in self.faults if not each.heals and each.kind != FaultKind.STOP],
            self.before_hold,
            self.trims,
            self.quality.save(),
            self.screen.counts,
            {rule.name: rule.save() for rule in self._rules if rule.name},
        )
        return vars(state)

    def restore(self, saved: GuardState) -> None:
        """Take back what was learnt before a crash. Set points are for `adopt`."""
        self.origins |= saved.origins
        self.trims |= saved.trims
        self.bath.restore(saved.targets.get(BATH), saved.readings.get(BATH, math.nan))
        self.quality.restore(saved.quality)
        self.screen.counts.update(saved.wild)
        for rule in self._rules:
            if rule.name in saved.rules:
                rule.restore(saved.rules[rule.name])
