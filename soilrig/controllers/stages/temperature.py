"""Heats or cools a saturated triaxial specimen under constant total stress, and holds it there."""

import math
from typing import Annotated, ClassVar

from pydantic import Field

from soilrig.controllers.apparatus.triaxial import checks
from soilrig.controllers.apparatus.triaxial.base_line import level_the_base
from soilrig.controllers.apparatus.triaxial.cell import MEAN_EXCESS, Cell
from soilrig.controllers.apparatus.triaxial.failure_watch import FailureWatch
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Drainage, Preview, StageBase
from soilrig.controllers.guard.bath import BATH
from soilrig.controllers.loops.primary import LastConsolidation
from soilrig.controllers.loops.thermostat import Thermostat
from soilrig.core.conditions import Until, passing
from soilrig.core.errors import InputError
from soilrig.core.facts import Fact
from soilrig.core.limits import Degrees, TemperatureRate
from soilrig.core.schema import Pressure, Temperature
from soilrig.core.smoothing import Smoothed
from soilrig.core.specimen import initial_area, initial_void_ratio, initial_volume
from soilrig.core.units import to_internal
from soilrig.reduction.triaxial.expansion import BASELINE

_PERIOD, _SLOWEST = 20.0, 120.0  # s between scans
_CONDUCTION = 0.45  # s/mm2 of cross-section: four time constants of a saturated cylinder
_SHORTEST_SOAK = 1800.0  # s
_DRAINING = 2.0  # times t100, in which 98 % of the excess pore pressure goes
_UNTIMED_PATIENCE = 86400.0  # s that a ramp waits for drainage, where no t100 is known
_LEAST_STRESS = 5.0  # kPa; an ordinary pair of transducers cannot tell less from none
_UNCONFINED = passing("radial_effective_stress", _LEAST_STRESS, -1)


class Stage(StageBase):
    restarts_on: ClassVar = ("temperature", "drainage")

    drainage: Drainage
    temperature: Temperature | None = None
    """Of the cell's water. By default, that which the stage finds is held."""
    rate: Annotated[TemperatureRate, Field(gt=0)] = to_internal(5.0, "degC/h")
    max_excess_pore_pressure: Annotated[Pressure, Field(ge=1)] = 5.0
    """A drained ramp waits at this, where the pore pressure is measured."""
    tolerance: Annotated[Degrees, Field(ge=0.05)] = 0.2
    """The cell has arrived once it is this near."""
    until: Until | None = None
    """`time` counts from the arrival. By default, until the heat and any water have spread."""

    def check(self, preview: Preview) -> None:
        rig, drained = preview.rig, self.drainage == "drained"
        if rig.apparatus != "triaxial" or checks.is_net(preview):
            raise InputError("is only for saturated soil in a triaxial cell.")
        preview.require((BATH, "volume_change" if drained else "pore_pressure"))
        if BATH not in rig.actuator:
            raise InputError(f"needs a bath, [actuator.{BATH}], which the rig {rig.name} lacks.")
        if drained:
            checks.need_drainage(preview)
        low, high = rig.limits.lowest_temperature, rig.limits.highest_temperature
        if self.temperature is not None and not low <= self.temperature <= high:
            raise InputError(
                f"temperature = {self.temperature:g} degC is outside the limits of the rig "
                f"{rig.name}, {low:g} to {high:g} degC."
            )
        if self.temperature is not None or "rate" in self.model_fields_set:
            preview.within("temperature_rate", self.rate, "rate", "degC/h")
        initial_volume(preview.facts)
        if not initial_void_ratio(preview.facts):
            raise InputError(
                "needs the specimen's void ratio, to allow for its water's expansion. Give "
                "void_ratio, or specific_gravity with water_content or dry_mass."
            )
        checks.check_until(preview, self.until, drained)
        if drained and not (self.until or preview.is_timed):
            raise InputError("until is missing, and no consolidation has shown how long to wait.")
        preview.test = preview.test or "triaxial"

    async def run(self, run: Run) -> None:
        cell, drained = Cell(run), self.drainage == "drained"
        await level_the_base(cell)
        while math.isnan(run.readings[BATH]):
            run.need(BATH)
            await cell.wait(0.0)
        heating = _Heating(self, cell)
        settings: dict[str, Fact] = {"temperature": heating.thermostat.ramp.target}
        settings |= {"mean_excess": MEAN_EXCESS} if drained else {}
        if await cell.phase("heat", drained=drained, **settings):
            cell.drain(drained)
            if not await heating.arrive():
                return
        await cell.phase("soak", drained=drained, **settings)
        cell.drain(drained)
        await heating.soak()


class _Heating:
    """One entry of the stage."""

    def __init__(self, stage: Stage, cell: Cell) -> None:
        self._stage, self._cell, self._run = stage, cell, cell.run
        self.thermostat = Thermostat(cell.run, stage.temperature)
        self._failure = FailureWatch(cell) if cell.is_docked else None
        self._excess = Smoothed(stage.max_excess_pore_pressure / 10)
        self._lasting_excess, self._went_on_at = 0.0, cell.run.stage_time
        if stage.drainage == "undrained":
            cell.run.need("pore_pressure")

    async def arrive(self) -> bool:
        """False if the stage has ended on the way."""
        stage, run, thermostat = self._stage, self._run, self.thermostat
        whole = abs(thermostat.to_go)
        while not (abs(thermostat.error) <= stage.tolerance or thermostat.is_at_limit):
            if stage.until and run.reached(stage.until, time=0.0):
                thermostat.give_up()
                return False
            if not await self._scan(BASELINE / 8 if run.phase_time < BASELINE else _PERIOD):
                return False
            if left := abs(thermostat.to_go):
                run.report(1 - left / whole, left / stage.rate)
        if abs(thermostat.error) > stage.tolerance:
            run.warn(
                f"The cell stays {abs(thermostat.error):.1f} degC short of "
                f"{thermostat.ramp.target:g} degC, with the bath at the rig's limit."
            )
        return True

    async def soak(self) -> None:
        stage, run = self._stage, self._run
        wait = max(_SHORTEST_SOAK, _CONDUCTION * initial_area(run.facts))
        if stage.drainage == "drained":
            wait += _DRAINING * run.carried(LastConsolidation).t100
        until = stage.until or passing("time", wait, 1)
        while not run.reached(until, time=run.phase_time):
            if end := until.bound("time"):
                run.report(run.phase_time / end, end - run.phase_time)
            period = min(max(_PERIOD, run.phase_time / 100), _SLOWEST, until.shortest_time / 20)
            if not await self._scan(period):
                return

    async def _scan(self, period: float) -> bool:
        """False if the specimen cannot take more."""
        run, cell = self._run, self._cell
        self.thermostat.advance(self._stage.rate if self._may_go_on() else 0.0)
        await cell.wait(period)
        reason = self._failure and self._failure.reason(cell.shortfall(cell.q), is_ramp=False)
        if reason:
            run.stop("frame")
            cell.adopt_q()
        elif self._is_unconfined():
            reason = "the pore pressure has come up to the cell's"
        if reason:
            self.thermostat.give_up()
            run.warn(f"The stage ended early at {run.readings[BATH]:.1f} degC: {reason}.")
        return not reason

    def _may_go_on(self) -> bool:
        stage, run, cell = self._stage, self._run, self._cell
        if stage.drainage == "drained":
            quality = run.quality["excess_pore_pressure"]
            excess = self._excess.add(run.readings["time"], cell.undrained_excess, quality)
            allowed = stage.max_excess_pore_pressure + cell.excess_doubt + quality.step
            if abs(excess - self._lasting_excess) > allowed:
                t100 = run.carried(LastConsolidation).t100
                patience = _SHORTEST_SOAK + _DRAINING * t100 if t100 else _UNTIMED_PATIENCE
                if run.stage_time - self._went_on_at > patience:
                    self._lasting_excess = excess  # it does not drain, so it is the transducers'
                return False
            self._went_on_at = run.stage_time
        return run.stage_time > BASELINE

    def _is_unconfined(self) -> bool:
        run = self._run
        is_warming = self.thermostat.ramp.target > run.readings[BATH] + self._stage.tolerance
        if not (is_warming and self._stage.drainage == "undrained"):
            return False
        return "radial_effective_stress" in run.readings and run.reached(_UNCONFINED)
