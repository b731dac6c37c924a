"""Measures a specimen's suction with no flow, on the null indicator under raised air pressure."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from soilrig.controllers.apparatus.suction.control import SuctionControl
from soilrig.controllers.apparatus.suction.targets import (
    check_lines,
    check_pressures,
    name_test,
    pressures_for,
)
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview, StageBase
from soilrig.controllers.guard.suction_bounds import AIR
from soilrig.core.conditions import Until
from soilrig.core.rig import Rig
from soilrig.core.schema import Pressure, Time
from soilrig.reduction.unsaturated.state import DERIVED

_STEADY = 0.15  # kPa; an error that fades as 1/√t is then under 0.4 kPa
_LONGEST = 32  # spans: by then diffused air spoils the reading
_TRANSDUCER_WAIT = 300.0  # s for a transducer under the disc to give the servo its start


@dataclass
class Measuring:
    """What the measurement found at its start, and when that was."""

    found: dict[str, float]  # the pressures, as the stage began
    began: float | None = None  # on the null indicator, in the stage's time


class Stage(StageBase):
    air_pressure: Annotated[Pressure, Field(ge=0)] | None = None
    """To begin with; it is raised further if the suction would take the water below zero."""
    net_stress: Annotated[Pressure, Field(ge=0)] | None = None
    """σ3 − ua during the measurement. By default it stays as it is."""
    expected: Pressure | None = None
    """The suction to start from; by default the pore-pressure transducer's, or else zero."""
    over: Annotated[Time, Field(ge=60)] = 1800.0
    """It ends when the suction changes by under 0.15 kPa in this span or the later half."""
    until: Until | None = None
    """Ends it instead."""

    def check(self, preview: Preview) -> None:
        check_lines(preview, "drained", "null")
        preview.require(actuators=(AIR,) if self.air_pressure else ())
        if self.until:
            preview.can_test(self.until, DERIVED)
        goals = self._goals(preview.rig, preview.pressures)
        check_pressures(preview, goals, "expected" if self.expected else "air_pressure")
        name_test(preview)

    def _goals(self, rig: Rig, present: dict[str, float]) -> dict[str, float]:
        air = present.get(AIR, 0.0) if self.air_pressure is None else self.air_pressure
        return pressures_for(rig, present, self.net_stress, self.expected, air)

    async def run(self, run: Run) -> None:
        control = SuctionControl(run)
        state = run.state(Measuring(control.present()))
        goals = self._goals(run.rig, state.found)
        if state.began is None:
            await control.approach(goals)
            if self.expected is None and "pore_pressure" in run.readings:
                control.head_for({})
                arrived = run.phase_time
                while (waited := run.phase_time - arrived) < _TRANSDUCER_WAIT:
                    await control.step(waited / 20)
        await control.begin("null", "drained", "null")
        assert control.null
        began = state.began = run.stage_time if state.began is None else state.began
        mark, review = -control.null.servo.estimate, run.stage_time - began + self.over
        suction = mark
        while not (self.until and run.reached(self.until)):
            before = run.stage_time
            await control.step(self.over / 20)
            servo, time = control.null.servo, run.stage_time - began
            # The servo's estimate swings, the more with a coarse controller, so it is averaged:
            # ever longer, as the reviews grow further apart.
            memory = max(self.over / 40 * max(servo.coarseness - 1, 4), time / 10)
            share = min(1.0, (run.stage_time - before) / memory)
            suction += share * (-servo.estimate - suction)
            if time >= review and not self.until:
                if abs(suction - mark) < _STEADY * servo.coarseness**0.6:
                    break
                if time > _LONGEST * self.over:
                    run.warn(
                        f"The suction was still changing, by {suction - mark:+.1f} kPa in the "
                        "later half of its measurement. Flush more often, or look for a leak."
                    )
                    break
                mark, review = suction, time + max(time, self.over)
                run.report(time / review, review - time)
        await control.finish()
        run.event("info", f"The suction is {-control.null.servo.estimate:.1f} kPa")
