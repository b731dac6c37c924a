"""A ring or box whose vertical stress follows a moving target."""

import math
from dataclasses import dataclass

from soilrig.controllers.apparatus.oedometer import loader as loading
from soilrig.controllers.apparatus.oedometer.loader import Loader, RingLoad
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview
from soilrig.controllers.guard import Fault
from soilrig.controllers.loops.following import Changes
from soilrig.controllers.loops.frame import FrameLoop
from soilrig.core.conditions import Condition
from soilrig.core.facts import Fact
from soilrig.core.specimen import initial_area
from soilrig.core.targets import TargetTable
from soilrig.reduction.oedometer.ring import piston_ratio

STRESS = "vertical_stress"
_ASTRAY = 0.01  # of the load: scans then come sooner
_STRIDE, _FINEST_STRIDE = 0.004, 0.25  # of the stress, and kPa: the most in one scan


def check_targets(preview: Preview, table: TargetTable, until: Condition | None) -> None:
    loading.check_stress(preview, float(table.columns[STRESS].max()), STRESS)
    loading.check_automatic(preview, "following a vertical_stress")
    if "frame" not in preview.rig.actuator:
        rate = table.fastest(STRESS) / piston_ratio(preview.facts)
        preview.within("pressure_rate", rate, STRESS, "kPa/min")
    if until:
        preview.can_test(until, loading.DERIVED)


@dataclass
class RingOrigin:
    """The stress from which the targets count."""

    stress: float


class RingFollower:
    """A `Follower` of `vertical_stress`, which can fall by no more than `lowest`."""

    def __init__(self, run: Run, lowest: float) -> None:
        self._run, self._lowest = run, lowest
        self._loader: Loader | None = None
        self._frame = FrameLoop(run) if run.has("frame") else None
        self._area = initial_area(run.facts) / 1000
        self._origin = run.state(RingOrigin(loading.standing_stress(run))).stress

    async def take_over(self, sizes: Changes) -> None:
        if self._origin + self._lowest < 1:
            raise Fault(
                f"The targets take {-self._lowest:.4g} kPa off a vertical stress of "
                f"{self._origin:.4g} kPa, which would lift the load. Change or skip the stage."
            )
        await self.begin("settle")
        self._loader = Loader(self._run)

    async def begin(self, phase: str, **settings: Fact) -> None:
        await self._run.new_phase(phase, **settings)

    @property
    def beat(self) -> float:
        return self._frame.beat if self._frame else 0.0

    def frequency_allowed(self, asked: float) -> float:
        return self._frame.frequency_allowed(asked, by_load=True) if self._frame else asked

    def origin(self, name: str) -> float:
        return self._origin

    def measured(self) -> Changes:
        return {STRESS: self._run.readings[STRESS] - self._origin}

    async def steer(self, now: Changes, ahead: Changes, period: float) -> float:
        assert self._loader
        stress = self._run.carried(RingLoad).stress = self._origin + now[STRESS]
        rate = (ahead[STRESS] - now[STRESS]) / period
        longest = max(_STRIDE * stress, _FINEST_STRIDE) / abs(rate) if rate else math.inf
        if not self._frame:
            await self._loader.hold(stress, period, rate)
            return longest
        load = stress * self._area
        self._frame.hold_load(load, period, rate * self._area)
        await self._run.scan(period)
        servo = self._frame.servo
        is_astray = not servo or abs(servo.load - load) > _ASTRAY * load + 3 * servo.noise
        return min(longest, period * (0.7 if is_astray else 1.15))

    def has_run_away(self) -> bool:
        return False

    def leave(self, last: Changes | None) -> None:
        if last:
            self._run.carried(RingLoad).stress = self._origin + last[STRESS]
