"""Watches a run from the simulator's side, knowing nothing of how the guard decides."""

import math

from soilrig.controllers.engine.pipeline import Listener

INNER = ("back_pressure", "base_pressure", "air_pressure")
ROUNDING = 1e-6
AIR_PASSED = "the true air pressure passed the cell's"
LONGEST_ABOVE = 30.0  # s, where a falling cell pressure has outrun the readings


class Audit(Listener):
    """Checks what the actuators have been told, at every scan."""

    def __init__(self):
        self.session = None
        self.breaches, self.events, self.unscheduled = [], [], []
        self.scans, self._thinning = 0, False
        self._periods, self._heard_at = 1, 0.0
        self._set_points, self._aims, self._was_held = {}, {}, False
        self._air_passed_at = math.inf

    @property
    def bench(self):
        return self.session.hardware.bench

    def on_event(self, event):
        self.events.append((self.scans, event))

    def on_scan(self, raw, readings):
        self.scans += 1
        run, rig = self.session.run, self.session.setup.rig
        # A run held for a full buffer logs thinly; a scan is exempt only then.
        recorder = self.session.recorder
        thinned = (self._thinning or (recorder and recorder.thinning)) and run.guard.faults
        self._thinning = recorder and recorder.thinning
        if run.scanner.schedule is None and not thinned:
            self.unscheduled.append(raw.time)
        held = bool(run.guard.faults)
        # A scan that waited for a verdict is heard of late, after the steps of several periods.
        now = self.session.clock.now()
        self._periods = (
            1 + math.ceil((now - self._heard_at) / rig.scan.period) if now > raw.time else 1
        )
        self._heard_at = now
        self._check_pressures(rig, held)
        self._check_air(now)
        self._check_frames(rig.limits, held and self._was_held)
        self._was_held = held

    def _check_pressures(self, rig, held):
        now = {role: source.target for role, source in self.bench.pressures.items()}
        trims = self.session.run.guard.trims
        step = rig.limits.pressure_rate * rig.scan.period + 0.01 + ROUNDING  # the last is rounded
        for role, target in now.items():
            if not min(0, rig.limits.lowest_water_pressure) <= target <= rig.limits.of(role):
                self.breaches.append(f"{role} was set to {target:.1f} kPa")
            trimmed = trims[role] - trims.get("cell_pressure", 0.0) if target else 0.0
            before, cell = self._set_points.get(role, target), now.get("cell_pressure", math.inf)
            # When a trim is revised, the set point needs some periods to follow it down.
            is_coming_down = target - cell < before - self._set_points.get("cell_pressure", cell)
            if role in INNER and target - max(trimmed, 0.0) > cell + 1 and not is_coming_down:
                self.breaches.append(f"{role} was set above the cell pressure")
            # Protection follows a failing pressure as fast as that falls.
            adopted = 7.0 * (before == 0)  # a run starts from the reading, with its zero and noise
            if abs(target - before) > step * self._periods + adopted and not (
                held or self._was_held
            ):
                self.breaches.append(f"{role} was stepped from {before:.1f} to {target:.1f} kPa")
        self._set_points = now

    def _check_air(self, now):
        true = {role: source.pressure for role, source in self.bench.pressures.items()}
        if true.get("air_pressure", 0.0) > true.get("cell_pressure", math.inf) + ROUNDING:
            self.breaches.append(AIR_PASSED)
            self._air_passed_at = min(self._air_passed_at, now)
            if now - self._air_passed_at > LONGEST_ABOVE:
                self.breaches.append(f"the air was still above the cell {LONGEST_ABOVE:g} s later")

    def _check_frames(self, limits, held):
        for role, frame in self.bench.frames.items():
            travel = limits.of("axial_displacement" if role == "frame" else "shear_displacement")
            if abs(frame.target - frame.motor) > limits.longest_move + ROUNDING:
                self.breaches.append(f"the {role} had more than one move to go")
            if frame.speed > limits.frame_speed + ROUNDING or abs(frame.target) > travel:
                self.breaches.append(f"the {role} was sent too fast or too far")
            if held and frame.motor != self._aims.get(role):
                self.breaches.append(f"the {role} moved during a hold")
            self._aims[role] = frame.motor
