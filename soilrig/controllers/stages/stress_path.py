"""A straight leg to a target stress, in compression or extension, by stress or strain control."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from soilrig.controllers.apparatus.suction.targets import check_pressures, pressures_for
from soilrig.controllers.apparatus.triaxial import checks
from soilrig.controllers.apparatus.triaxial.cell import Cell
from soilrig.controllers.apparatus.triaxial.docking import dock, drain_the_touch
from soilrig.controllers.apparatus.triaxial.path import Leg, RadialStress, follow
from soilrig.controllers.apparatus.triaxial.straining import (
    Straining,
    check_rate,
    speed_for,
    strain,
)
from soilrig.controllers.apparatus.triaxial.targets import KEYS, Target
from soilrig.controllers.engine.rates import AS_TEXT, TEXT_SCHEMA, GivenRate, rate_of
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Drainage, Preview, StageBase
from soilrig.controllers.loops.primary import LastConsolidation
from soilrig.core.conditions import Until, passing
from soilrig.core.errors import InputError
from soilrig.core.schema import Pressure, Ratio
from soilrig.core.units import PRESSURE_RATE, SPEED, STRAIN_RATE


def _or_constant(given: Any) -> Any:
    return None if given == "constant" else given


Stress = Annotated[Pressure | None, BeforeValidator(_or_constant)]
_FAILURE_STRAIN = 0.04
_LAST_STRAIN = 0.15
_STRESS_PER_SCAN = 0.25  # kPa
_LEAST_STRESS = 0.5  # kPa
_HANDED_OVER = " It goes on under strain control."


@dataclass
class PathStart:
    """The stresses from which a leg set out."""

    radial: float
    q: float


class Stage(StageBase):
    """The target is any two stresses, of which one may be "constant". Alone, q, t, an axial stress
    or stress_ratio keeps the radial stress, and the others keep q. After a stage that controls
    suction, all are net stresses."""

    restarts_on: ClassVar = ("control",)

    drainage: Drainage = "drained"
    q: Stress = None
    """The target is any two of these stresses, of which one may be "constant"."""
    t: Stress = None
    """q/2."""
    p_effective: Stress = None
    s_effective: Stress = None
    """(σa' + σr')/2."""
    axial_effective_stress: Stress = None
    radial_effective_stress: Stress = None
    stress_ratio: Annotated[
        Annotated[Ratio, Field(gt=-1.5, lt=3)] | None, BeforeValidator(_or_constant)
    ] = None
    """η = q/p'."""
    p: Stress = None
    s: Stress = None
    axial_stress: Stress = None
    radial_stress: Stress = None
    p_net: Stress = None
    """Under suction, p − ua."""
    axial_net_stress: Stress = None
    net_stress: Stress = None
    """Under suction, σ3 − ua."""
    suction: Pressure | None = None
    """Changes in step with the stresses, which stay as they are if none is given."""
    control: Literal["stress", "strain"] = "stress"
    """Under strain control the cell pressure follows q along the path, also past a peak."""
    rate: Annotated[
        GivenRate | None, rate_of(PRESSURE_RATE, STRAIN_RATE, SPEED), AS_TEXT, TEXT_SCHEMA
    ] = None
    """Of whichever stress changes most; under strain control, a strain rate or a speed."""
    max_excess_pore_pressure: Annotated[Pressure, Field(ge=1)] | None = None
    """Drained stress control waits at this; 5 kPa when the rate is "auto"."""
    at_failure: Literal["stop", "strain-control"] = "stop"
    """What stress control does when the specimen fails short of the target."""
    until: Until | None = None
    """Ends the leg early. Strain control otherwise gives up at 15 % of axial strain."""

    @property
    def _drained(self) -> bool:
        return self.drainage == "drained"

    def _target(self, is_net: bool) -> Target:
        given = {key: getattr(self, key) for key in KEYS if key in self.model_fields_set}
        if self.suction is not None and not any(value is not None for value in given.values()):
            return Target({"q": None, "net_stress": None}, is_effective=True)
        return Target.of(given, self._drained, is_net)

    def check(self, preview: Preview) -> None:
        is_net, by_stress = checks.is_net(preview), self.control == "stress"
        target = self._target(is_net)
        checks.check_loading(preview, self.until, self._drained)
        if self.rate and (self.rate.dimension is PRESSURE_RATE) != by_stress:
            example = "1 kPa/min" if by_stress else "0.01 %/min"
            raise InputError(f'rate must be like "{example}" under {self.control} control.')
        if not by_stress:
            check_rate(self.rate, preview)
        elif self._drained:
            checks.check_pace(
                preview, self.rate.value if self.rate else None, self.max_excess_pore_pressure
            )
        if self.suction is not None:
            self._check_suction(preview)
        back = checks.datum(preview)
        water = back if target.is_effective else 0.0
        start = preview.pressures.get("cell_pressure", 0.0) - water
        radial, q = target.point(start, preview.q or 0.0)
        is_fixed = None not in target.given.values()
        if abs(radial - start) > 1e-6 or is_fixed:
            preview.require(actuators=("cell_pressure",))
        if is_fixed or preview.q is not None:
            checks.check_q(preview, q, "the target")
            checks.check_cell_pressure(preview, radial + water, "the target")
        if is_net and radial < 0 and (is_fixed or preview.q is not None):
            raise InputError("the target leaves the cell pressure below the air pressure.")
        if is_fixed and not is_net and radial + water < back + self._drained * _LEAST_STRESS:
            raise InputError(
                "the target leaves the cell pressure no higher than the back pressure."
            )
        if not by_stress and preview.q is not None and abs(q - preview.q) < 1:
            raise InputError("q does not change on this path, so strain cannot control it.")
        preview.pressures["cell_pressure"] = max(radial + water, back)
        checks.note_stress(preview, radial + water - back)
        preview.q = q if is_fixed or preview.q is not None else None
        checks.name_test(preview, self._drained)

    def _check_suction(self, preview: Preview) -> None:
        if not checks.is_net(preview):
            raise InputError('suction needs a stage of kind = "equalise" before it.')
        if not self._drained or self.control != "stress":
            raise InputError('suction needs drainage = "drained" and control = "stress".')
        goals = pressures_for(preview.rig, preview.pressures, suction=self.suction)
        check_pressures(preview, goals, "suction")

    async def run(self, run: Run) -> None:
        cell = Cell(run)
        target = self._target(cell.is_net)
        await dock(cell, self._drained)
        if self._drained and run.progress.phase == "seat":
            await drain_the_touch(cell)
        radial = RadialStress(cell, target.is_effective)
        start = run.state(PathStart(radial.present, cell.q))
        try:
            end = target.point(start.radial, start.q)
        except InputError as error:
            run.warn(f"The path has no target from where it starts: {error}")
            return
        if reason := self._obstacle(cell, target, *end):
            run.warn(f"The path cannot reach its target: {reason}.")
            return
        if self.control == "stress" and await cell.loading("shear", self._drained, "stress"):
            rate, cap = self.rate.value if self.rate else None, self.max_excess_pore_pressure
            leg = Leg(*end, self._drained, target.is_effective, rate, cap, self.suction)
            reason = await follow(cell, leg, lambda: bool(self.until and run.reached(self.until)))
            if reason is None:
                return
            goes_on = self.at_failure == "strain-control" and abs(end[1] - start.q) >= 1
            run.warn(f"The path cannot reach its target: {reason}.{_HANDED_OVER * goes_on}")
            if not goes_on:
                return
        await cell.loading("shear", self._drained, "strain")
        await self._strain(cell, RadialStress(cell, target.is_effective), start, end)

    def _obstacle(self, cell: Cell, target: Target, radial: float, q: float) -> str | None:
        if q < -1 and not cell.can_pull:
            return f"q = {q:.1f} kPa needs an attached top cap"
        if cell.is_net:
            return f"it leaves {radial:.1f} kPa of net stress" if radial < -_LEAST_STRESS else None
        water = 0.0 if target.is_effective else cell.datum
        if self._drained and radial - water < _LEAST_STRESS:
            return f"it leaves {radial - water:.1f} kPa of radial effective stress"
        return None

    async def _strain(
        self, cell: Cell, radial: RadialStress, start: PathStart, end: tuple[float, float]
    ) -> None:
        run, rise = cell.run, end[1] - start.q
        if abs(rise) < 1:
            run.warn("q does not change on this path, so strain cannot control it.")
            return
        sign, slope = math.copysign(1, rise), (end[0] - start.radial) / rise
        straining = run.state(Straining(run.readings["height"]))
        height = straining.height
        given = self.rate if self.control == "strain" else None
        if given or run.carried(LastConsolidation).t100:
            speed = speed_for(run, given, height, self._drained, _FAILURE_STRAIN)
        else:  # handed over with no consolidation timed: as fast as it has strained so far
            strained = max(abs(run.readings["axial_strain"]), 0.01) / max(run.stage_time, 60)
            speed = straining.speed or min(strained * height, run.rig.limits.frame_speed)
            straining.speed = speed
        tracked, trend, target = cell.q, 0.0, passing("q", end[1], sign)

        def follow_q(period: float) -> None:
            # Smoothed the more on a steep path, where the cell pressure acts back on q.
            nonlocal tracked, trend
            share = 0.6 / (1 + abs(slope)) * max(0.15, min(1.0, _LEAST_STRESS / cell.q_error))
            error = run.readings["q"] - tracked
            if not math.isnan(error):
                trend += share * share / 3 * error
                tracked += share * error + trend
                radial.aim(start.radial + slope * (tracked - start.q), slope * trend / period)

        def finished() -> bool:
            run.report((cell.q - start.q) / rise, None)
            if run.reached(target) or (self.until and run.reached(self.until)):
                return True
            limit = _LAST_STRAIN if self.until is None else 2 * _LAST_STRAIN
            has_run_out = abs(run.readings["axial_strain"]) >= limit
            if has_run_out and self.control == "strain":
                run.warn(
                    f"The path cannot reach its target: q is {cell.q:.1f} kPa, and not "
                    f"{end[1]:.1f} kPa, at {limit:.0%} of axial strain."
                )
            return has_run_out

        step = _STRESS_PER_SCAN / max(1, abs(slope))
        await strain(cell, sign * speed, finished, self.until, follow_q, step, not given)
