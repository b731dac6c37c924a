"""Isotropic or anisotropic consolidation and swelling, in steps or by a ramp (Bardet 1997, 7-6)."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from soilrig.controllers.apparatus.triaxial import checks
from soilrig.controllers.apparatus.triaxial.balancing import balance_across_the_valve
from soilrig.controllers.apparatus.triaxial.base_line import level_the_base
from soilrig.controllers.apparatus.triaxial.cell import MEAN_EXCESS, Cell
from soilrig.controllers.apparatus.triaxial.docking import dock
from soilrig.controllers.apparatus.triaxial.draining import Draining
from soilrig.controllers.apparatus.triaxial.end_of_primary import SHORTEST
from soilrig.controllers.apparatus.triaxial.pace import StressRate
from soilrig.controllers.apparatus.triaxial.path import Leg, follow
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview, StageBase
from soilrig.controllers.loops.primary import LastConsolidation
from soilrig.controllers.loops.steadiness import await_steady
from soilrig.core.conditions import Until
from soilrig.core.errors import InputError
from soilrig.core.schema import Pressure

_UNLOADING_RATE = 1.0  # kPa/s
_NO_Q = 1.0  # kPa
_QUICK = 1.5 * SHORTEST  # s of t100: so it is for a soil that has drained within the shortest wait


@dataclass
class Consolidating:
    """The stresses that the stage found."""

    radial: float
    q: float
    sheds: bool  # a specimen that has just been sheared must shed that load before it drains
    outruns_the_ram: bool = False  # it is docked, and would shrink faster than a frame can follow


class Stage(StageBase):
    restarts_on: ClassVar = ("effective_stress", "axial_effective_stress", "method", "steps")

    effective_stress: Annotated[Pressure, Field(gt=0)]
    """Radial. Below the present one, the specimen swells."""
    axial_effective_stress: Annotated[Pressure, Field(gt=0)] | None = None
    """For anisotropic consolidation; by default the same as the radial."""
    method: Literal["step", "ramp"] = "step"
    """A step is applied undrained, and timed as it drains. A ramp drains as it goes, and is
    also used for a docked specimen whose last t100 was under 90 s, which no ram could follow."""
    steps: Annotated[int, Field(ge=1, le=50)] = 1
    """Increments of equal ratio, each taken to the end of primary consolidation."""
    rate: StressRate = None
    """Of a ramp, and of q in anisotropic consolidation; "auto" is as fast as it drains."""
    max_excess_pore_pressure: Annotated[Pressure, Field(ge=1)] | None = None
    """A ramp waits at this; 5 kPa when the rate is "auto"."""
    until: Until | None = None
    """Replaces the end of primary consolidation in each step; `time` counts from its load."""

    @property
    def _q(self) -> float:
        return (self.axial_effective_stress or self.effective_stress) - self.effective_stress

    def check(self, preview: Preview) -> None:
        preview.require(("volume_change",), ("cell_pressure", "drainage_valve"))
        cell = checks.datum(preview) + self.effective_stress
        checks.check_cell_pressure(preview, cell, "effective_stress")
        checks.check_until(preview, self.until, True)
        if self._q:
            checks.need_frame(preview)
            checks.check_q(preview, self._q, "axial_effective_stress")
        if self._q or self.method == "ramp":
            checks.check_pace(preview, self.rate, self.max_excess_pore_pressure)
        elif self.rate or self.max_excess_pore_pressure:
            raise InputError('rate and max_excess_pore_pressure need method = "ramp".')
        checks.note_consolidation(preview, self.effective_stress)
        preview.q = self._q

    async def run(self, run: Run) -> None:
        cell = Cell(run)
        await level_the_base(cell)
        back = cell.datum
        start = max(cell.pressure("cell_pressure") - back, 1.0)
        q = cell.q - self._as_read(cell, 0.0)
        sheds = abs(q) > abs(self._q) + 1 and not cell.ram.is_at_rest
        is_quick = cell.reads_excess and 0 < run.carried(LastConsolidation).t100 < _QUICK
        found = run.state(
            Consolidating(start, q if abs(q) > _NO_Q else 0.0, sheds, is_quick and cell.is_docked)
        )
        start, first_q, sheds = found.radial, found.q, found.sheds
        if self._q and self.method == "ramp":
            await dock(cell, True)
        if sheds and await cell.phase("shed", drained=False):
            cell.drain(False)
            await follow(
                cell,
                Leg(
                    cell.pressure("cell_pressure"),
                    self._as_read(cell, self._q),
                    False,
                    rate=_UNLOADING_RATE,
                ),
            )
        if found.outruns_the_ram:
            await self._balance(cell)
        first_q = self._q if sheds else first_q
        for step in range(1, self.steps + 1):
            radial = start * (self.effective_stress / start) ** (step / self.steps)
            span = self.effective_stress - start
            share = (radial - start) / span if abs(span) > 1 else step / self.steps
            q = first_q + share * (self._q - first_q)
            if self.method == "step" and not found.outruns_the_ram:
                # q comes off before the cell pressure does, and goes on after it.
                if abs(q) < abs(first_q) - 1e-9 and not await self._ramp(
                    cell, None, q, step, "less"
                ):
                    return
                await self._step(cell, back + radial, step)
                if abs(q) <= abs(first_q):
                    continue
                if step == 1:
                    await dock(cell, True)
            if not await self._ramp(cell, back + radial, q, step, "ramp"):
                return
        cell.ram.is_at_rest = True

    def _as_read(self, cell: Cell, q: float) -> float:
        """Isotropic means no load on the ram, whatever the load cell reads for that."""
        return q if self._q else q + cell.free_q

    async def _balance(self, cell: Cell) -> None:
        if not await cell.phase("raise", "balance"):
            return
        if self.method == "step":
            cell.run.event("info", "The soil drains too fast for the ram, so the stress is ramped.")
        if cell.undrained_excess > 0:  # more cell pressure would load a sand that has cavitated
            cell.adopt_q()  # undrained, the least further shear may liquefy it
            await balance_across_the_valve(cell)

    async def _step(self, cell: Cell, pressure: float, step: int) -> None:
        run = cell.run
        if await cell.phase("raise", step):
            cell.drain(cell.is_net)  # shut, the water line would lose the suction
            await cell.ramp({"cell_pressure": pressure})
            if "pore_pressure" in run.readings:
                await await_steady(run, "pore_pressure", cell.wait, SHORTEST)
        if await cell.phase("drain", step, drained=True):
            await self._drain(cell, step, after_step=True)

    async def _ramp(self, cell: Cell, pressure: float | None, q: float, *identity: object) -> bool:
        run = cell.run
        if await cell.phase("ramp", *identity, drained=True, mean_excess=MEAN_EXCESS):
            cell.drain(True)
            radial = cell.pressure("cell_pressure") if pressure is None else pressure
            leg = Leg(
                radial,
                self._as_read(cell, q),
                True,
                rate=self.rate,
                cap=self.max_excess_pore_pressure,
            )
            if reason := await follow(cell, leg):
                run.warn(f"Consolidation cannot reach its target: {reason}.")
                return False
        if await cell.phase("drain", *identity, drained=True, mean_excess=MEAN_EXCESS, timed=False):
            await self._drain(cell, *identity, after_step=False)
        return True

    async def _drain(self, cell: Cell, *identity: object, after_step: bool) -> None:
        draining = Draining(cell, self.until, *identity, after_step=after_step)
        cell.drain(True)
        while not draining.is_over():
            await cell.wait(draining.period)
        draining.note_t100()
