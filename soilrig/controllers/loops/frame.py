"""Moves a frame: to hold a load or a position, tuning itself as it goes, or at a set speed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from soilrig.controllers.engine.run import Run
from soilrig.controllers.loops.estimators.drag import Drag
from soilrig.controllers.loops.estimators.sensing import Sensing
from soilrig.controllers.loops.frame_servo import FIRST_STIFFNESS, FrameServo
from soilrig.core.facts import Facts
from soilrig.core.quality import Quality
from soilrig.reduction.triaxial.corrections import Corrections

_NOTHING = 1e-8  # mm
LOAD_ZERO_ERROR = 12.0  # N that an ordinary load cell may read with nothing on it
LONGEST_LATENCY = 1.0  # s, of an ordinary reading; it is assumed until the load has been timed
_ROUGHEST_RAM = 5.0  # N: the mean friction of a ram that has not been measured
# In the shortest cycle. A liquefied sand stiffens tenfold in a tenth of one.
_ANSWERS_BY_LOAD, _ANSWERS_BY_TRAVEL = 80, 27
_LATE_PERIODS = 2.5  # control periods that the load reading may be late by, and be allowed for


@dataclass
class FrameTuning:
    """What the loop has learnt of a frame, and where it left it."""

    stiffest: float = FIRST_STIFFNESS
    backlash: float = 0.0
    side: float = 0.0
    gap: float = 0.0
    position: float = 0.0
    last_move: float = 0.0
    delay: float | None = None  # of the load reading; None until it has been timed
    lag: float = 0.0
    roughness: float = 0.0
    free_load: float | None = None  # read with the ram clear of the specimen
    stage: int = 0  # that last had the frame

    def allow_for_stiffening(self) -> None:
        self.stiffest = min(10 * self.stiffest, max(self.stiffest, FIRST_STIFFNESS))


@dataclass
class FrameTunings:
    """What has been learnt of each frame, kept for later stages."""

    by_role: dict[str, FrameTuning] = field(default_factory=dict)


class FrameLoop:
    """A feedback loop that holds a frame at a load or a position.

    Call one of the `hold_` methods before each `run.scan(period)`; each queues one move.

    The period must be no shorter than `beat`.

    `load` and `displacement` name readings in N and mm; the rig may lack the second. For a stress,
    ask for the present load plus the stress still wanted times the area. `compliance` (mm/N) is
    the part of the displacement that is not the specimen's. What is learnt passes to later stages.
    """

    def __init__(
        self,
        run: Run,
        role: str = "frame",
        load: str = "axial_load",
        displacement: str = "axial_displacement",
        compliance: float = 0.0,
    ) -> None:
        self._run, self.role = run, role
        self.load, self._displacement, self._compliance = load, displacement, compliance
        self.friction = _ram_friction(run.facts) if role == "frame" else 0.0  # that the load feels
        self._corrections = Corrections(run.facts) if load == "deviator_load" else None
        # The last of a stated backlash is felt for, as a jump too far would load the soil.
        backlash = 0.9 * ((run.has(role) and run.rig.actuator[role].backlash) or 0.0)
        self.tuning = run.carried(FrameTunings).by_role.setdefault(
            role, FrameTuning(backlash=backlash)
        )
        if self.tuning.stage != run.progress.stage:  # the specimen may have consolidated since
            self.tuning.stage = run.progress.stage
            self.tuning.allow_for_stiffening()
        self._sensing, self._judged = Sensing(0.0, 0.0), (Quality(), self.tuning.delay)
        self._servo: FrameServo | None = None
        self._seen = self._sent = math.nan

    @property
    def sensing(self) -> Sensing:
        load, delay = self._run.quality[self.load], self.tuning.delay
        if load is self._judged[0] and delay == self._judged[1]:
            return self._sensing
        travel, self._judged = self._run.quality[self._displacement], (load, delay)
        if delay is None:
            latency = load.latency or LONGEST_LATENCY / 2
            delay, doubt = latency + load.renewal / 2, 0.0 if load.latency else latency
        else:
            doubt = load.renewal / 3
        # A ram sticks at any drag up to twice its mean, which is as bad as a step of that size.
        errors = max(_error(load, 2 * self.friction), 1e-3), max(_error(travel), 1e-5)
        self._sensing = Sensing(*errors, delay, self.tuning.lag, doubt, load.renewal, travel.age)
        return self._sensing

    @property
    def beat(self) -> float:
        """The shortest control period in which the load reading has something new to say."""
        sensing = self.sensing
        late = (sensing.delay + sensing.lag) / _LATE_PERIODS
        return self._run.period(max(sensing.renewal, late, 2 * sensing.delay_doubt))

    @property
    def answer(self) -> float:
        """How long the load reading takes to show what a move has done."""
        return self.beat + self.sensing.delay + self.sensing.lag

    def frequency_allowed(self, asked: float, *, by_load: bool) -> float:
        """Cycles that the load reading cannot follow would overload the specimen."""
        shortest = self.answer * (_ANSWERS_BY_LOAD if by_load else _ANSWERS_BY_TRAVEL)
        if self.beat > self._run.period(0.0) and shortest * asked > 1.1:
            return float(f"{1 / shortest:.2g}")
        return asked

    def period(self, wanted: float) -> float:
        return self._run.period(max(wanted, self.beat))

    @property
    def servo(self) -> FrameServo | None:
        """Brought up to the last scan; None while a reading is missing."""
        run, readings = self._run, self._run.readings
        if readings["time"] == self._seen:
            return self._servo
        load = readings[self.load]
        position = readings.get(self._displacement, math.nan) - self._compliance * load
        if math.isnan(position if self._displacement in readings else load):
            run.need(self.load, self._displacement)
            return None
        load += self._drag_taken_off()
        unmade = self._sent - run.target(self.role)
        if self._servo and unmade and self._was_cut_short(unmade):
            self._servo.cut_short(-unmade)
        elif unmade:
            self._servo = None
        if self._servo is None:
            self._servo = self._recall(load, position)
        else:
            self._servo.sensing = self.sensing
            self._servo.observe(load, position, readings["time"] - self._seen)
        self._seen, self._sent = readings["time"], run.target(self.role)
        return self._servo

    def hold_load(self, target: float, period: float, rate: float = 0.0) -> None:
        """`target` is for now, and changes at `rate` (N/s). `period` comes from `self.period`."""
        if (servo := self.servo) and not math.isnan(target + rate):
            self.move(servo.move_for_load(target, rate, period), period)

    def hold_position(self, target: float, period: float, rate: float = 0.0) -> None:
        """On the scale of `servo.position`."""
        if (servo := self.servo) and not math.isnan(target):
            self.move(servo.move_for_position(target, rate, period), period)

    def move(self, distance: float, period: float) -> None:
        run, servo = self._run, self.servo
        if servo is None or math.isnan(distance) or abs(distance) < _NOTHING:
            return
        reach = run.rig.limits.frame_speed * period
        distance = max(-reach, min(distance, reach))
        self.tuning.last_move = run.move(self.role, distance, abs(distance) / period)
        servo.moved(self.tuning.last_move)
        self._sent, slack, tuning = run.target(self.role), servo.slack, self.tuning
        tuning.stiffest, tuning.backlash = servo.stiffest, slack.backlash
        tuning.side, tuning.gap, tuning.position = slack.side, slack.gap, self._sent
        tuning.roughness = servo.roughness.scatter

    def _recall(self, load: float, position: float) -> FrameServo:
        learnt = self.tuning
        way = (learnt.side or 1.0) * (1 if abs(learnt.gap) <= learnt.backlash else -1)
        drag = Drag(self._corrections.friction if self._corrections else 0.0, way)
        load -= drag.force
        servo = FrameServo(load, position, self._compliance, self.sensing, learnt.stiffest)
        servo.drag = drag
        servo.slack.backlash, servo.roughness.scatter = learnt.backlash, learnt.roughness
        unmade = learnt.position - self._run.target(self.role)
        if learnt.side and self._was_cut_short(unmade):
            servo.slack.resume(learnt.side, learnt.gap and learnt.gap - unmade)
        return servo

    def _drag_taken_off(self) -> float:
        """By the correction of the reading, which the loop makes better for itself."""
        corrections, readings = self._corrections, self._run.readings
        if not (corrections and corrections.friction):
            return 0.0
        felt = readings["axial_load"] - corrections.uplift(readings.get("cell_pressure", 0.0))
        return math.copysign(corrections.friction, felt - readings[self.load])

    def _was_cut_short(self, unmade: float) -> bool:
        """Whether only the last move is wanting, as after a hold or a reading in doubt."""
        return not unmade or 0 < unmade / (self.tuning.last_move or math.inf) < 1.001


def _error(quality: Quality, slip: float = 0.0) -> float:
    """A little over the scatter, so that a target between two steps does not set a loop hunting."""
    return math.hypot(quality.noise, quality.step / 2.5, slip / 2.5)


def _ram_friction(facts: Facts) -> float:
    if facts.get("load_cell") != "external":
        return 0.0
    stated = facts.number("ram_friction")
    return _ROUGHEST_RAM if stated is None else stated


async def drive(
    run: Run, role: str, speed: float, step: float, finished: Callable[[], bool]
) -> None:
    """Move at `speed` (mm/s, signed), scanning about every `step` mm, until `finished`."""
    period = run.period(min(step, run.rig.limits.longest_move) / abs(speed))
    began, sent = run.readings["time"], 0.0
    while not finished():
        # Counting from the start keeps the mean speed true when a scan comes late.
        due = speed * (run.readings["time"] + period - began)
        sent += run.move(role, due - sent, abs(due - sent) / period or abs(speed))
        await run.scan(period)
    run.stop(role)
