"""All-round compression with air and water shut in, for Ba and Bw (Donald 1961, section 6.3)."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from soilrig.controllers.apparatus.suction.control import SuctionControl
from soilrig.controllers.apparatus.suction.targets import check_lines, name_test
from soilrig.controllers.apparatus.triaxial.base_line import level_the_base
from soilrig.controllers.apparatus.triaxial.cell import Cell
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview, StageBase
from soilrig.controllers.guard.suction_bounds import CELL
from soilrig.core.schema import Pressure, PressureRate, Time


@dataclass
class Compressing:
    """The pressure that the stage found, and how many of its steps are done."""

    first_pressure: float
    steps_done: int = 0
    arrived: float | None = None  # at the present step's pressure, in the stage's time


class Stage(StageBase):
    step: Annotated[Pressure, Field(gt=0)]
    """Each rise in cell pressure."""
    steps: Annotated[int, Field(ge=1, le=200)] = 1
    """How many rises."""
    rate: Annotated[PressureRate, Field(gt=0)] | None = None
    """Of each rise. The null indicator needs it slow; by default it is then 5 kPa/min."""
    wait: Annotated[Time, Field(gt=0)] = 3600.0
    """After each rise, for the pressures to settle."""
    water: Literal["undrained", "null"] = "undrained"
    """The pore-water pressure is read by its transducer, or on the null indicator."""

    def check(self, preview: Preview) -> None:
        preview.require((CELL,), (CELL,))
        check_lines(preview, "undrained", self.water)
        cell = preview.pressures.get(CELL, 0.0) + self.step * self.steps
        preview.within(CELL, cell, "step × steps")
        if self.rate:
            preview.within("pressure_rate", self.rate, "rate", "kPa/min")
        preview.pressures[CELL] = cell
        name_test(preview)

    async def run(self, run: Run) -> None:
        await level_the_base(Cell(run))
        control = SuctionControl(run)
        state = run.state(Compressing(control.present()[CELL]))
        rate = self.rate or (5 / 60 if self.water == "null" else None)
        for step in range(state.steps_done + 1, self.steps + 1):
            await control.begin("compress", "undrained", self.water, step=step)
            await control.go({CELL: state.first_pressure + step * self.step}, rate)
            arrived = state.arrived = state.arrived or run.stage_time
            while (waited := run.stage_time - arrived) < self.wait:
                run.report((step - 1 + waited / self.wait) / self.steps, None)
                await control.step(min(waited / 5, self.wait / 20))
            await control.finish()
            state.steps_done, state.arrived = step, None
