"""A suction cell for the stages that change its pressures and wait, under any load left on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from soilrig.controllers.apparatus.suction.lines import Air, SuctionLines, Water, settings_for
from soilrig.controllers.apparatus.suction.venting import LEAD
from soilrig.controllers.apparatus.triaxial.cell import Cell, Ram
from soilrig.controllers.apparatus.triaxial.failure_watch import FailureWatch
from soilrig.controllers.engine.run import Run
from soilrig.controllers.guard.suction_bounds import AIR, CELL
from soilrig.core.facts import Fact


@dataclass
class LoadHolding:
    """Whether the specimen has failed under the load that is held on it."""

    has_failed: bool = False


class SuctionControl(SuctionLines):
    """The pressures set the pace, and a docked ram holds q until the specimen fails.

    A stage built on this keeps its place in its own state, and begins a new phase at each entry.
    """

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._is_docked = run.carried(Ram).seating_load is not None
        if self._is_docked:
            self._cell, self._holding = Cell(run, self), run.state(LoadHolding())
            self._watch = FailureWatch(self._cell)

    async def begin(self, name: str, air: Air, water: Water, **settings: Fact) -> None:
        """Start a phase with the valves set for it, holding the pressures as they are."""
        settings = settings_for(air, water) | {"docked": self._is_docked} | settings
        await self.run.new_phase(name, **settings)
        self.note_phase(name, settings)
        self.set_valves(air, water)

    async def go(
        self, goals: Mapping[str, float], rate: float | None = None, *, with_water: bool = False
    ) -> None:
        """`head_for`, until the pressures are there."""
        self.head_for(goals, rate, with_water=with_water)
        while not self.translation.has_arrived:
            await self.step(math.inf if rate else 0.0)

    async def approach(self, goals: Mapping[str, float]) -> None:
        """Bring all three lines to their pressures with the drainage shut.

        The cell goes ahead: until they are trimmed, the air's controller may overtake it. So a
        small net stress is up to twice as large on the way.
        """
        await self.begin("approach", "drained", "undrained")
        now = self.present()
        room = self.run.rig.limits.cell_pressure - goals[AIR]
        lead = min(2 * (goals[CELL] - goals[AIR]), LEAD, room)
        if goals[AIR] > now[AIR]:
            if now[CELL] < now[AIR] + lead:
                await self.go({CELL: now[AIR] + lead})
            if goals[CELL] < goals[AIR] + lead:
                await self.go({**goals, CELL: goals[AIR] + lead}, with_water=True)
        await self.go(goals, with_water=True)

    def _advance(self, period: float) -> float:
        if not self._is_docked:
            return self.translation.advance(period)
        cell, run, holding = self._cell, self.run, self._holding
        period = period if holding.has_failed else cell.holding_period(period)
        period = cell.frame.period(self.translation.advance(period))
        if holding.has_failed:
            cell.adopt_q()
        elif reason := self._watch.reason(cell.shortfall(cell.q), is_ramp=False):
            run.stop("frame")
            run.warn(f"q = {cell.q:.1f} kPa cannot be held: {reason}. The ram now stands still.")
            holding.has_failed = True
        else:
            cell.frame.hold_load(cell.load_for(cell.q), period)
        return period
