"""Lets a cell's pressures down at the end of a run, keeping the pore air below the cell's."""

import math
from collections.abc import Mapping

from soilrig.controllers.engine.run import Run
from soilrig.controllers.guard.suction_bounds import AIR, CELL
from soilrig.controllers.loops.pressure import ramp_pressures
from soilrig.controllers.loops.steadiness import await_steady

LEAD = 8.0  # kPa: more than two ordinary controllers' offsets and dead bands differ by
_STRIDE = 2.0  # kPa between two looks at the air pressure
_EMPTYING = 200.0  # s: twenty lags of the slowest ordinary controller


async def let_down(run: Run, goals: Mapping[str, float]) -> None:
    """The cell waits for the air as it is read, and is the last to be vented.

    Were they to fall together, a slow air controller would inflate the membrane.
    """
    if {CELL, AIR} <= goals.keys() and AIR in run.readings and run.target(AIR) > 0:
        start = {role: run.target(role) for role in goals}
        for left in reversed(range(strides := math.ceil((start[AIR] - goals[AIR]) / _STRIDE))):
            way = {r: goal + (start[r] - goal) * left / strides for r, goal in goals.items()}
            await _ramp_under_the_cell(run, way)
        if goals[AIR]:
            return

        async def scan(period: float) -> None:
            await _ramp_under_the_cell(run, goals)
            await run.scan(period)

        await await_steady(run, AIR, scan, _EMPTYING)
    await ramp_pressures(run, goals, venting=True)


async def _ramp_under_the_cell(run: Run, goals: Mapping[str, float]) -> None:
    # A missing reading leaves the cell where it is.
    cell = min(run.target(CELL), max(run.readings[AIR], 0.0) + LEAD)
    await ramp_pressures(run, {**goals, CELL: max(goals[CELL], cell)}, venting=True)
