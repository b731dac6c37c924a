"""What the gauges say of the specimen's water and size, once the apparatus is allowed for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from soilrig.core.facts import Facts
from soilrig.core.record import Column
from soilrig.core.units import ATMOSPHERE

# Equal lags a decade apart add up to creep that is straight in log time, from minutes to years.
CREEP_TIMES = tuple(100.0 * 10**decade for decade in range(7))
# mm3 by which two readings of an untouched air trap may differ: a fine one, and an ordinary one.
_SAME_READING, _NOISY_READING = 15.0, 150.0


@dataclass(frozen=True)
class Apparatus:
    """The calibrations of a cell and its water line; each is nil unless given."""

    cell_expansion: float
    cell_creep: float
    cell_thermal_expansion: float
    ram_area: float
    water_line_expansion: float

    @classmethod
    def of(cls, facts: Facts) -> "Apparatus":
        return cls(*(facts.number(name) or 0.0 for name in cls.__dataclass_fields__))

    def water_out(self, change: Mapping[str, Any]) -> Any:
        """From each channel's change since the start. Diffused air is still in it."""
        stored = self.water_line_expansion * change.get("back_pressure", 0.0)
        return change["volume_change"] + stored

    def shrinkage(self, change: Mapping[str, Any], crept: Any) -> Any:
        """The specimen's loss of volume from the cell fluid."""
        wall = self.cell_expansion * change.get("cell_pressure", 0.0) + self.cell_creep * crept
        if self.cell_thermal_expansion:
            wall = wall - self.cell_thermal_expansion * change.get("temperature", 0.0)
        ram = self.ram_area * change.get("axial_displacement", 0.0)
        return change["cell_volume"] - wall + ram


def creep_step(lags: list[float], pressure: float, elapsed: float) -> float:
    """Advance the cell pressure's lags in place. Their sum times `cell_creep` is the creep."""
    for index, time in enumerate(CREEP_TIMES):
        lags[index] = pressure + (lags[index] - pressure) * math.exp(-elapsed / time)
    return sum(lags)


def creep_history(time: Column, pressure: Column, lags: list[float] | None = None) -> Column:
    """`creep_step` over whole columns, by composing its steps in log2(rows) passes.

    `lags` are those at the first row, and are advanced in place to the last.
    """
    lags = lags or [0.0] * len(CREEP_TIMES)
    elapsed = np.maximum(np.diff(filled(time), prepend=filled(time)[0]), 0)
    pressure, total = filled(pressure), np.zeros(len(time))
    for index, lag in enumerate(CREEP_TIMES):
        kept = np.exp(-elapsed / lag)
        value, span = (1 - kept) * pressure, 1
        value[0] = lags[index]
        while span < len(time):
            value[span:] += kept[span:] * value[:-span]
            kept[span:] = kept[span:] * kept[:-span]
            span *= 2
        total += value
        lags[index] = float(value[-1])
    return total


def filled(column: Column) -> Column:
    """With each gap holding the reading before it, or at the start the first."""
    read = np.isfinite(column)
    if read.all() or not read.any():
        return np.nan_to_num(column)
    return column[np.maximum.accumulate(np.where(read, np.arange(len(column)), read.argmax()))]


def flushed_air(
    before: float, after: float, last: float | None, facts: Facts, line: float, flicker: float = 0.0
) -> float:
    """The room that flushed air took under the disc, from the trap's readings.

    `last` is the reading after the flush before: counting from it keeps the noise from adding up.
    That is unless the trap has been emptied since, and so reads nearer to nil than to `last`, by
    more than the `flicker` of its noise explains.
    """
    start = before
    if last is not None:
        chance = min(max(4 * flicker, _SAME_READING), _NOISY_READING)
        is_same = abs(before - last) < (_NOISY_READING if before > min(last / 2, last) else chance)
        start = last if is_same else before
    return at_line_pressure(after - start, facts, line)


def at_line_pressure(air: float, facts: Facts, line: float) -> float:
    vented = facts.get("air_trap") == "vented" and math.isfinite(line)
    return air * ATMOSPHERE / max(line + ATMOSPHERE, 1.0) if vented else air


def air_since_flush(exposure: Any, last_air: float, last_exposure: float) -> Any:
    """Air diffuses in proportion to `exposure`, the suction summed over time.

    The estimate stops at twice the last flush: it is no measurement, and must not run away.
    """
    if last_exposure <= 0 or last_air <= 0:
        return exposure * 0.0
    share = exposure / last_exposure
    return last_air * (min(share, 2.0) if isinstance(share, float) else np.minimum(share, 2.0))
