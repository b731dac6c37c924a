"""Evens the pressures across a shut drainage valve, so that opening it moves no water."""

from soilrig.controllers.apparatus.triaxial.cell import Cell
from soilrig.controllers.loops.averaging import mean_of

_BALANCED = 0.6  # kPa across the shut valve: less moves too little water to matter
_LONGEST_MEAN = 300.0  # s


async def balance_across_the_valve(cell: Cell) -> None:
    """Takes the excess pore pressure off by the cell pressure, which leaves the soil as it is.

    Else a sand loses water faster than the ram can follow, the moment that it may drain.
    """
    if cell.run.target("drainage_valve"):
        return
    name, within = "excess_pore_pressure", _BALANCED / 4
    excess = await mean_of(
        cell.run, name, cell.stand, within, _LONGEST_MEAN, 1, lambda: cell.undrained_excess
    )
    if abs(excess.value) > max(_BALANCED, 3 * excess.error, cell.excess_doubt):
        pressure = cell.pressure("cell_pressure") - excess.value
        await cell.ramp({"cell_pressure": max(pressure, cell.datum + _BALANCED)})
