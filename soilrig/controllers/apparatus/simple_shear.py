"""A simple-shear apparatus that follows moving targets of shear, at constant height or load."""

import math
from dataclasses import dataclass
from typing import Literal

from soilrig.controllers.apparatus.oedometer import loader as loading
from soilrig.controllers.apparatus.oedometer.held_height import HeldHeight
from soilrig.controllers.apparatus.oedometer.loader import RingLoad
from soilrig.controllers.engine.amplitude import LARGEST_STRAIN
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview
from soilrig.controllers.loops.averaging import Scan, learn_noise, mean_of
from soilrig.controllers.loops.following import Changes, is_turning, time_the_load
from soilrig.controllers.loops.frame import FrameLoop
from soilrig.core.conditions import Condition
from soilrig.core.errors import InputError
from soilrig.core.facts import Fact
from soilrig.core.specimen import initial_area

Control = Literal["constant-height", "constant-load"]
STRESS, STRAIN = SHEAR = ("shear_stress", "shear_strain")
_DERIVED = (*loading.DERIVED, *SHEAR, "normal_stress", "stress_ratio", "pore_pressure_ratio")
_FRAME = "shear_frame"
_HEIGHT_WITHIN = 2e-4  # mm: a micrometre of height is several kPa in a sand
_LONGEST_MEAN = 120.0  # s
_TURNING_PERIOD = 0.5  # s
_AVERAGED = 20  # scans


def check_shear(
    preview: Preview,
    control: Control,
    until: Condition | None,
    target: tuple[str, float, float],
    *extra: str,
) -> None:
    """`target` is the name of what is steered, its largest change and its fastest rate."""
    name, size, rate = target
    preview.require(("shear_load", "shear_displacement"), (_FRAME,))
    loading.check_stress(preview, 0.0, "stress")
    if control == "constant-height" and "frame" not in preview.rig.actuator:
        raise InputError(
            "keeps the height by moving the cap with the soil, which needs [actuator.frame]. On "
            f'the rig {preview.rig.name} only control = "constant-load" can be run.'
        )
    if name == STRESS:
        preview.within("shear_load", size * initial_area(preview.facts) / 1000, name)
    else:
        height = float(preview.facts["height"])
        preview.within("shear_displacement", size * height, name)
        preview.within("frame_speed", rate * height, name, "mm/min")
        preview.within("longest_move", rate * height * preview.rig.scan.period, name, "mm")
    if until:
        preview.can_test(until, (*_DERIVED, *extra))
    preview.test = "simple-shear"


@dataclass
class ShearOrigin:
    """The state from which the targets count, each a mean of many readings."""

    vertical_stress: float = math.nan
    settlement: float = math.nan
    load: float = math.nan
    position: float = math.nan  # NaN until all of them have been found


class ShearFollower:
    """A `Follower` of `shear_stress` or `shear_strain`."""

    def __init__(self, run: Run, control: Control) -> None:
        self._run, self._control, self._origin = run, control, run.state(ShearOrigin())
        self._area = initial_area(run.facts) / 1000
        self._shear = FrameLoop(run, _FRAME, "shear_load", "shear_displacement")
        self._cap = FrameLoop(run) if run.has("frame") else None
        is_held = self._cap and control == "constant-height"
        self._held = HeldHeight(run, self._cap, self._area) if self._cap and is_held else None
        self._largest_load = math.inf
        self._standing = loading.standing_stress(run)

    async def take_over(self, sizes: Changes) -> None:
        run, origin = self._run, self._origin
        self._largest_load = sizes.get(STRESS, math.inf) * self._area
        await run.new_phase("settle", vertical_stress=self._standing)
        run.need("shear_load", "shear_displacement", "settlement", "vertical_stress")
        if not math.isnan(origin.position):
            return
        for name in ("shear_load", "shear_displacement"):
            await learn_noise(run, name, run.scan)
        within = sizes.get(STRESS, 20.0) * self._area / 200
        origin.load = await self._mean("shear_load", within, run.scan)
        run.quality.note_at_rest("shear_load", "shear_displacement")
        if STRESS in sizes:
            rise = sizes[STRESS] * self._area / 2
            await time_the_load(run, self._shear, run.scan, origin.load, rise)
        if self._held:
            await self._held.feel_the_frame()
        # Last, since even a light press settles a loose sand.
        origin.vertical_stress = await self._mean("vertical_stress", 0.1, run.scan)
        origin.settlement = await self._mean("settlement", _HEIGHT_WITHIN, run.scan)
        origin.position = await self._mean("shear_displacement", 1e-3, run.scan)

    async def _mean(self, name: str, within: float, scan: Scan) -> float:
        return (await mean_of(self._run, name, scan, within, _LONGEST_MEAN, _AVERAGED)).value

    async def begin(self, phase: str, **settings: Fact) -> None:
        origin = self._origin
        settings |= {"first_stress": origin.vertical_stress, "settlement": origin.settlement}
        await self._run.new_phase(phase, control=self._control, **settings)

    @property
    def _height(self) -> float:
        return float(self._run.facts["height"]) - self._origin.settlement

    @property
    def beat(self) -> float:
        is_loading = self._cap and not self._held
        return max(self._shear.beat, self._cap.beat if self._cap and is_loading else 0.0)

    def frequency_allowed(self, asked: float) -> float:
        return self._shear.frequency_allowed(asked, by_load=math.isfinite(self._largest_load))

    def origin(self, name: str) -> float:
        return self._origin.load / self._area if name == STRESS else 0.0

    def measured(self) -> Changes:
        origin, servo = self._origin, self._shear.servo
        load, position = (servo.load, servo.position) if servo else (math.nan, math.nan)
        strain = (position - origin.position) / self._height
        return {STRESS: (load - origin.load) / self._area, STRAIN: strain}

    async def steer(self, now: Changes, ahead: Changes, period: float) -> float:
        origin, shear = self._origin, self._shear
        if servo := shear.servo:
            servo.expect_cycles(self._largest_load)
        if STRESS in now:
            rate = (ahead[STRESS] - now[STRESS]) * self._area / period
            shear.hold_load(origin.load + now[STRESS] * self._area, period, rate)
        else:
            rate = (ahead[STRAIN] - now[STRAIN]) * self._height / period
            shear.hold_position(origin.position + now[STRAIN] * self._height, period, rate)
        if self._held:
            self._held.steer(origin.settlement, period)
        elif self._cap:
            self._cap.hold_load(self._standing * self._area, period)
        await self._run.scan(period)
        return min(period, _TURNING_PERIOD) if is_turning(shear, rate) else 1.3 * period

    def has_run_away(self) -> bool:
        return abs(self.measured()[STRAIN]) > LARGEST_STRAIN

    def leave(self, last: Changes | None) -> None:
        run = self._run
        run.stop(_FRAME)
        run.carried(RingLoad).pins_out = True  # a stack that has been sheared has none in
        if self._held:
            run.stop("frame")
            if not math.isnan(stress := run.readings["vertical_stress"]):
                run.carried(RingLoad).stress = max(stress, 1.0)
