"""Puts a vertical stress on a ring or box, by a frame, a pressure controller or weights."""

import math
from dataclasses import dataclass
from typing import Literal

from soilrig.controllers.apparatus.oedometer.hanger import check_weights, hang, is_a_person
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview
from soilrig.controllers.guard import Fault, FaultKind
from soilrig.controllers.loops.averaging import free_load, learn_noise, mean_of
from soilrig.controllers.loops.following import stand_still
from soilrig.controllers.loops.frame import LOAD_ZERO_ERROR, FrameLoop
from soilrig.controllers.loops.pressing import can_time, press
from soilrig.controllers.loops.trimmed import TrimmedPressures
from soilrig.core.errors import InputError
from soilrig.core.facts import Facts
from soilrig.core.rig import Rig
from soilrig.core.specimen import initial_area
from soilrig.reduction.oedometer.ring import piston_ratio, vertical_stress

Means = Literal["frame", "pressure", "weights"]
DERIVED = ("vertical_stress", "settlement", "axial_strain", "void_ratio")
_STIFFEST_SOIL = 0.004  # strain for each factor e in stress
_FIRST_MOVEMENT = 0.006  # mm
_FIRST_SHARE = 0.2  # of a rise in load, that a frame aims for in its first scan
_MOST_UNSEEN, _LIGHT_LOAD = 1.6, 50.0  # times the load that a late cell reads, or so many N
_HEARD = 32  # scans, at the least, in which a load cell is heard before it is steered by
_LONGEST_GAP = 1.5  # mm that a frame may go, through backlash and to the cap, with no load
_SEATED = 3  # readings in a row
_HELD_WITHIN = 0.004  # mm
_PATIENCE = 60.0  # s
_LONGEST_SHORTFALL = 300.0  # s


@dataclass
class RingLoad:
    """How one stage leaves a ring or box for the next."""

    stress: float | None = None
    weights: float | None = None  # the stress for which they were last hung
    hung: float | None = None  # the stress that they give
    pins_out: bool = False


def means_of(rig: Rig, facts: Facts) -> Means:
    if "frame" in rig.actuator:
        return "frame"
    by_hand = "axial_pressure" not in rig.actuator or "lever_ratio" in facts or is_a_person(rig)
    return "weights" if by_hand else "pressure"


def check_stress(preview: Preview, stress: float, key: str) -> None:
    preview.require(("axial_displacement",))
    preview.facts.require("height", "for the specimen's strain")
    if "frame" in preview.rig.actuator:
        preview.require(("axial_load",))
    preview.within("axial_load", stress * initial_area(preview.facts) / 1000, key)
    preview.within("axial_pressure", stress / piston_ratio(preview.facts), key)
    check_weights(preview.rig, preview.facts, stress, key)
    preview.test = preview.test or "oedometer"


def check_automatic(preview: Preview, purpose: str) -> None:
    if means_of(preview.rig, preview.facts) == "weights":
        raise InputError(
            f"{purpose} needs [actuator.frame] or a controller as [actuator.axial_pressure], and "
            f"the rig {preview.rig.name} is loaded by weights."
        )
    if not preview.rig.sensor.keys() & {"axial_load", "vertical_stress"}:
        preview.require(("axial_pressure",))


class Loader:
    """Puts a vertical stress on a ring, by whichever means the rig has.

    `hold` and `hold_height` each take one scan, at the wanted period or sooner.
    """

    def __init__(self, run: Run) -> None:
        self._run, self.means = run, means_of(run.rig, run.facts)
        self._area, self._piston = initial_area(run.facts) / 1000, piston_ratio(run.facts)
        self._frame = FrameLoop(run) if self.means == "frame" else None
        self._pressure = TrimmedPressures(run, ["axial_pressure"] * (self.means == "pressure"))
        run.need("settlement", "vertical_stress")
        self._near_at, self._period = run.readings["time"], 0.0
        self._goal = self._goal_at = self._last_load = math.nan

    async def hang_weights(self, stress: float) -> None:
        """Ask for the weights, if that is how the rig is loaded and they are not on yet."""
        run = self._run
        if self.means != "weights" or run.carried(RingLoad).weights == stress:
            return
        hung = await hang(run, stress)
        carried = run.carried(RingLoad)
        carried.weights, carried.hung = stress, hung

    def _as_hung(self, stress: float) -> float:
        """The plan's stress, or what the weights that were hung for it give."""
        carried = self._run.carried(RingLoad) if self.means == "weights" else RingLoad()
        return carried.hung if carried.hung and carried.weights == stress else stress

    async def await_movement(self, longest: float, before: float | None = None) -> None:
        """Scan quickly until the dial shows that the weights are on."""
        run = self._run
        began = run.readings["time"]
        before = run.readings["axial_displacement"] if before is None else before
        is_watched = self.means == "weights" and "axial_displacement" not in run.guard.by_hand
        while is_watched and run.readings["time"] - began < longest:
            least = max(_FIRST_MOVEMENT, 1.4 * run.quality["axial_displacement"].band)
            if abs(run.readings["axial_displacement"] - before) > least:
                return
            await run.scan()

    @property
    def _noise(self) -> float:
        """How far a reading of the stress often is from the truth."""
        quality = self._run.quality["vertical_stress"]
        return quality.noise + quality.step / 2

    @property
    def _leeway(self) -> float:
        """The noise, and the error at which a frame that would hunt is left to rest."""
        servo = self._frame.servo if self._frame else None
        return self._noise + (servo.dead_zone / self._area if servo else 0.0)

    async def seat(self, stress: float) -> None:
        """Bring a first, small stress on, and learn the controller or the load cell by it."""
        run, frame = self._run, self._frame
        for name in ("axial_displacement", "vertical_stress"):
            await learn_noise(run, name, run.scan)
        rise = stress * self._area / 2
        if frame:
            first = await free_load(run, "axial_load", run.scan, rise / 100, _HEARD)
            if frame.tuning.free_load is None and abs(first.value) < LOAD_ZERO_ERROR:
                frame.tuning.free_load = first.value
            run.quality.note_at_rest("axial_load", "axial_displacement")
        self._near_at = run.readings["time"]
        if frame and self._noise > stress / 10:
            await self._find_the_cap(frame, stress)
        if frame and frame.tuning.delay is None and can_time(frame, rise):
            touched = run.readings["axial_load"] + rise / 2
            while run.readings["axial_load"] < min(touched, 2 * rise):
                await self.hold(stress, 0.0)
            await stand_still(run, run.scan)  # or the approach would pass for the press
            if (left := 2 * rise - run.readings["axial_load"]) > 0 and can_time(frame, left):
                await press(run, frame, run.scan, left)
        arrivals = 0
        while arrivals < _SEATED or not all(map(self._pressure.is_settled, self._pressure.servos)):
            await self.hold(stress, 0.0)
            self._pressure.send(run.period(0.0))
            arrivals = arrivals + 1 if self.has_arrived(stress, within=0.1) else 0

    async def _find_the_cap(self, frame: FrameLoop, stress: float) -> None:
        """Until the load or the dial answers: a noisy cell may read `stress` with the ram clear."""
        firmly = stress + 4 * self._noise
        while not ((servo := frame.servo) and servo.bears(1.0)):
            if servo and servo.load / self._area > firmly - 2 * self._noise:
                return
            await self.hold(firmly, 0.0)

    def has_arrived(self, stress: float, within: float = 0.02) -> bool:
        """A regulator that has stood a little way off for a minute is as near as it will get."""
        readings, stress = self._run.readings, self._as_hung(stress)
        error = abs(readings["vertical_stress"] - stress) - self._leeway
        stood = stress == self._goal and readings["time"] - self._goal_at > _PATIENCE
        return error <= (max(0.1 * stress, 2.0) if stood else max(within * stress, 0.4))

    async def hold(self, stress: float, period: float, rate: float = 0.0) -> None:
        """`stress` is for now, and changes at `rate` a second."""
        run, stress = self._run, self._as_hung(stress)
        is_step = stress != self._goal and not rate and stress > run.readings["vertical_stress"]
        if stress != self._goal:
            self._goal, self._goal_at = stress, run.readings["time"]
        if self._frame:
            load = stress * self._area
            period = self._frame_period(load, period)
            if is_step:
                # With no time to drain, the specimen is far stiffer than the loop last found it.
                load += (1 - _FIRST_SHARE) * (run.readings["axial_load"] - load)
            if self._frame.sensing.delay > period / 2:
                # Soil stiffens as it is loaded, and a late reading would show that too late.
                load = min(load, _MOST_UNSEEN * max(run.readings["axial_load"], _LIGHT_LOAD))
            if rate or not self._would_undershoot(load):
                self._frame.hold_load(load, period, rate * self._area)
            await run.scan(period)
        else:
            period = period if self.has_arrived(stress) or self.means == "weights" else 0.0
            if self.means == "pressure":
                self._set(stress + rate * run.period(period))
            await run.scan(period)
        measured = run.readings["vertical_stress"]
        servo = self._frame.servo if self._frame else None
        is_closing = servo and servo.is_seeking and abs(servo.slack.gap) < _LONGEST_GAP
        if (
            abs(measured - stress) <= max(0.1 * stress, 2.0) + self._leeway
            or math.isnan(measured)
            or is_closing
        ):
            self._near_at = run.readings["time"]
        elif run.readings["time"] - self._near_at > _LONGEST_SHORTFALL:
            if servo and servo.is_seeking:
                raise Fault(
                    f"The frame was driven over {_LONGEST_GAP:g} mm, and the specimen felt none of "
                    "it. Check the motor and its limit switches, and that the ram is near the cap.",
                    FaultKind.STALL,
                    "frame",
                )
            raise Fault(
                f"The vertical stress reads {measured:.4g} kPa and has not reached {stress:.4g} "
                "kPa. Check the supply or the frame's travel, and that the ram is on the cap."
            )

    async def mean_settlement(self) -> float:
        """Over several scans, since a micrometre of noise in a held height is some kPa."""
        run = self._run
        return (await mean_of(run, "settlement", run.scan, _HELD_WITHIN / 10, 120.0, 10)).value

    async def hold_height(self, settlement: float, period: float) -> None:
        run = self._run
        risen = settlement - run.readings["settlement"]
        quality = run.quality["settlement"]
        period = max(period if abs(risen) < max(_HELD_WITHIN, quality.band) else 0.0, quality.age)
        # A noisy gauge is followed more slowly, since a micrometre is some kPa.
        risen *= max(0.1, min(1.0, _HELD_WITHIN / 3 / (quality.scatter or 1e-9)))
        if self._frame:
            # The cap moves no further than the frame, so half the gap cannot overshoot.
            if math.isfinite(risen) and (risen > 0 or run.readings["axial_load"] > 1.0):
                self._frame.move(0.5 * risen, run.period(period))
        elif math.isfinite(risen):
            strain = risen / float(run.facts["height"])
            factor = math.exp(max(-0.1, min(0.3 * strain / _STIFFEST_SOIL, 0.1)))
            self._set(max(self._pressure.goal("axial_pressure") * self._piston, 1.0) * factor)
        await run.scan(period)

    def _would_undershoot(self, load: float) -> bool:
        """The loop keeps up its speed as the specimen softens; one scan at rest takes that off."""
        before, now = self._last_load, self._run.readings["axial_load"]
        self._last_load = now
        return (
            before - now > max(0.02 * load, 2.0, 4 * self._noise * self._area)
            and 2 * now - before < load
        )

    def _frame_period(self, load: float, wanted: float) -> float:
        """Scans lengthen only while the frame keeps up with the specimen."""
        assert self._frame
        error = abs(self._run.readings["axial_load"] - load)
        error -= max((self._noise + self._leeway) * self._area - 0.5, 0.0)
        if error > max(0.05 * load, 3.0):
            self._period = 0.0
        self._period *= 0.7 if error > max(0.005 * load, 0.5) else 1.15
        self._period = self._frame.period(min(self._period, wanted))
        return self._period

    def _set(self, stress: float) -> None:
        """A trim waits for the next change of load, where it cannot bend a settlement curve."""
        self._pressure.observe()
        if self._pressure.goal("axial_pressure") != stress / self._piston:
            self._pressure.aim("axial_pressure", stress / self._piston)
            self._pressure.send(self._run.period(0.0))


def standing_stress(run: Run) -> float:
    """The stress that the stage before left on. A run's first readings are not yet reduced."""
    found = vertical_stress(run.readings, run.facts) or 0.0
    return run.carried(RingLoad).stress or max(1.0, found)
