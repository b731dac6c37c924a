"""Saturation by steps or a ramp of cell and back pressure, with B checks (Bardet 1997, 7-6)."""

import math
from dataclasses import dataclass, field
from itertools import count
from typing import Annotated

from pydantic import Field

from soilrig.controllers.apparatus.triaxial.base_line import level_the_base
from soilrig.controllers.apparatus.triaxial.cell import Cell
from soilrig.controllers.apparatus.triaxial.checks import StressToCome, need_saturated
from soilrig.controllers.apparatus.triaxial.docking import seat
from soilrig.controllers.apparatus.triaxial.equalising import EQUAL, equalise
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview, StageBase
from soilrig.controllers.loops.averaging import mean_of
from soilrig.controllers.loops.pressure import ARRIVED
from soilrig.controllers.loops.steadiness import await_steady
from soilrig.core.conditions import Until, by_default
from soilrig.core.quality import PRESSURE_ZERO_ERROR, poorest
from soilrig.core.schema import Pressure, PressureRate, Time

_MARGIN = 5.0  # kPa kept below a limit, so that noise does not trip the guard
_VENTED = PRESSURE_ZERO_ERROR + poorest("back_pressure").band  # kPa that a vented line may read
_B_ERROR = 0.003  # that the readings of a B check are averaged for, if they can be in
_LONGEST_MEAN = 600.0  # s
_GIVE, _HARMLESS = 2.5, 1.0  # errors of q that a docked ram gives way by, less this in kPa
_NOISY = 0.2  # of the effective stress, as an error of q
_GIVING_STRAIN = 0.004  # which is more than a sand swells or shrinks by
_STIFF_B, _FLAT, _FLAT_STEPS = 0.8, 0.005, 3  # a B above this, that rises less in so many steps


@dataclass
class Saturating:
    """The progress of a saturation: its start and the B values so far."""

    first_back_pressure: float
    b_values: list[float] = field(default_factory=list)  # one for each step
    last_step: int | None = None  # known once it is over


@dataclass
class BeforeBCheck:
    """The pressures just before the step of a B check."""

    cell_pressure: float = math.nan
    pore_pressure: float = math.nan


class _GivingCell(Cell):
    """A cell whose docked ram gives way as the specimen strains, by the error of the load reading.

    At the low stress of saturation that error may exceed the strength, and a ram that held the
    reading would follow the failing specimen to the end of its travel.
    """

    def __init__(self, run: Run, stress: float) -> None:
        super().__init__(run)
        self._height, self._stress = run.readings["height"], stress

    def load_for(self, q: float) -> float:
        strain = 1 - self.run.readings["height"] / self._height
        most = max(_GIVE * self.q_error - _HARMLESS, 0.0) * self.newtons_per_kpa
        return super().load_for(q) - most * math.tanh(strain / _GIVING_STRAIN)

    async def scan(self, wanted: float) -> None:
        # Undrained, following so noisy a reading to and fro would liquefy a loose sand.
        if self.q_error > _NOISY * self._stress and not self.run.target("drainage_valve"):
            self.steer()
        await super().scan(wanted)


class Stage(StageBase):
    step: Annotated[Pressure, Field(ge=5)] = 50.0
    """Rise in cell pressure at each B check."""
    effective_stress: Annotated[Pressure, Field(gt=0)] = 10.0
    """How far the cell pressure stays above the back pressure."""
    rate: Annotated[PressureRate, Field(gt=0)] | None = None
    """With a rate, both pressures ramp together with the drainage open: first to the back
    pressure that `until` names, and then by one `step` between B checks."""
    until: Until = by_default("b_value >= 0.95")
    """Tested after each B check. It may name b_value, time and any sensor."""
    b_check_time: Annotated[Time, Field(gt=0)] = 120.0
    """The shortest B check; it lasts until the pore pressure is steady."""
    equalisation_time: Annotated[Time, Field(gt=0)] = 3600.0
    """How long to wait for a pore pressure that is steady but short of the back pressure, while
    no water enters."""

    def check(self, preview: Preview) -> None:
        need_saturated(preview)
        preview.require(
            ("cell_pressure", "pore_pressure"), ("cell_pressure", "back_pressure", "drainage_valve")
        )
        preview.can_test(self.until, ("b_value", "back_pressure"))
        if self.rate:
            preview.within("pressure_rate", self.rate, "rate", "kPa/min")
        back = preview.pressures.get("back_pressure", 0.0) + self.step * (2 if self.rate else 1)
        back, cause = max((back, "step"), (self.until.least("back_pressure"), "until"))
        preview.within("back_pressure", back, cause)
        preview.within("cell_pressure", back + self.effective_stress, "effective_stress")
        preview.pressures.update(back_pressure=back, cell_pressure=back + self.effective_stress)

    async def run(self, run: Run) -> None:
        cell = Cell(run)
        await level_the_base(cell)
        run.need("pore_pressure", "volume_change")
        await self._saturate(_GivingCell(run, self.effective_stress) if cell.is_docked else cell)
        if cell.is_docked and await self._phase(cell, "seat", "again"):
            await seat(cell, cell.load_for(cell.q))

    async def _saturate(self, cell: Cell) -> None:
        run = cell.run
        found = cell.pressure("back_pressure")
        state = run.state(Saturating(found if abs(found) > _VENTED else 0.0))
        back = state.first_back_pressure
        highest = self._highest_back_pressure(run)
        if await self._phase(cell, "seat"):
            cell.drain(False)
            await cell.ramp({"cell_pressure": back + self.effective_stress})
        for number in count(1):
            ramped = back
            if self.rate:
                wanted = max(back + self.step, self.until.least("back_pressure") - self.step)
                ramped = max(back, min(wanted, highest - self.step))
            back = ramped + self.step
            if back > highest and number > 1:
                run.warn(
                    f"Saturation ended at the rig's pressure limit with B = "
                    f"{state.b_values[-1]:.3f}, before {self.until.text}."
                )
                return
            if self.rate and await self._phase(cell, "back-pressure", number, "ramp"):
                cell.drain(True)
                goals = {"back_pressure": ramped, "cell_pressure": ramped + self.effective_stress}
                await cell.ramp(goals, self.rate)
                await self._equalise(cell, ARRIVED)
            if await self._phase(cell, "b-check", number):
                b_value = await self._check_b(cell, back + self.effective_stress, number)
                state.b_values[number - 1 :] = [b_value]
            if await self._phase(cell, "back-pressure", number):
                await cell.ramp({"back_pressure": back})
                await self._equalise(cell, ARRIVED)
                if self._is_over(run, back, state.b_values):
                    # The last kPa is much of the effective stress, and so of the size.
                    await self._equalise(cell, EQUAL, run.phase_time)
                    state.last_step = number
            if state.last_step == number:
                return

    def _is_over(self, run: Run, back: float, b_values: list[float]) -> bool:
        b_value = b_values[-1]
        if run.reached(self.until, b_value=b_value, back_pressure=back):
            return True
        earlier = b_values[-1 - _FLAT_STEPS] if len(b_values) > _FLAT_STEPS else 0.0
        is_flat = b_value > _STIFF_B and b_value - earlier < _FLAT
        if is_flat and run.reached(self.until, b_value=1.0, back_pressure=back):
            run.warn(
                f"Saturation ended with B = {b_value:.3f}, which more back pressure no longer "
                "raises. A stiff specimen reads so when saturated."
            )
            return True
        return False

    async def _phase(self, cell: Cell, name: str, *identity: object) -> bool:
        """The water that enters says nothing of the specimen's size, but a docked ram does."""
        if cell.is_docked:
            return await cell.phase(name, *identity, swells=True)
        return await cell.phase(name, *identity)

    async def _equalise(self, cell: Cell, within: float, waited: float = 0.0) -> None:
        await equalise(cell, within, self.equalisation_time, waited)
        cell.drain(False)

    async def _check_b(self, cell: Cell, pressure: float, number: int) -> float:
        run = cell.run
        cell.drain(False)
        before = run.state(BeforeBCheck(), number)
        if math.isnan(before.pore_pressure):
            before.cell_pressure, before.pore_pressure = await self._mean_pressures(cell)
        await cell.ramp({"cell_pressure": pressure})
        await await_steady(run, "pore_pressure", cell.wait, self.b_check_time)
        cell_pressure, pore_pressure = await self._mean_pressures(cell)
        b_value = (pore_pressure - before.pore_pressure) / (cell_pressure - before.cell_pressure)
        run.event("info", f"B = {b_value:.3f} at a cell pressure of {pressure:.0f} kPa")
        return b_value

    async def _mean_pressures(self, cell: Cell) -> tuple[float, float]:
        """Of the cell and the pore water, over the same scans."""
        run, cells = cell.run, list[float]()

        def read() -> float:
            if not math.isnan(pressure := run.readings["cell_pressure"]):
                cells.append(pressure)
            return run.readings["pore_pressure"] + 0 * pressure

        name, within = "radial_effective_stress", _B_ERROR * self.step / 2
        pore = await mean_of(run, name, cell.wait, within, _LONGEST_MEAN, read=read)
        return sum(cells) / len(cells), pore.value

    def _highest_back_pressure(self, run: Run) -> float:
        """Leaves room in the cell for the stages to come."""
        needed = max(self.effective_stress, run.carried(StressToCome).largest)
        limits = run.rig.limits
        return min(limits.back_pressure, limits.cell_pressure - needed) - _MARGIN
