"""Skempton's B, and the coefficient of earth pressure at rest K0."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from soilrig.core.quality import OLDEST_READING, poorest
from soilrig.core.record import Column, Record, Span
from soilrig.core.results import Reduction
from soilrig.reduction.averaging import COVERAGE_FACTOR, Estimate, Series
from soilrig.reduction.noise import FEWEST_READINGS, Noise
from soilrig.reduction.triaxial.failure import Columns
from soilrig.reduction.triaxial.figures import add_k0_ramp

_SMALLEST_B_STEP = 2.0  # kPa
_FEWEST_STILL = 5  # readings
_SPARSE = 30  # readings of a check; among fewer, wander cannot be told from the soil's drift
_UNSEEN = 3.0  # times the scatter of a few minutes, which a slow wander may have
_COARSEST = poorest("pore_pressure").step


def add_b_value(record: Record, check: Span, reduction: Reduction) -> None:
    """Each check replaces the one before, unless it was cut short."""
    if not {"cell_pressure", "pore_pressure"} <= record.columns.keys():
        return
    cell, pore = (record.columns[name][: check.stop] for name in ("cell_pressure", "pore_pressure"))
    read = np.isfinite(cell + pore)
    if len(rows := check.start + np.flatnonzero(read[check.rows])) < 2:
        return
    if (step := abs(cell[rows[-1]] - cell[rows[0]])) <= _SMALLEST_B_STEP:
        return
    time = record.columns["time"][: check.stop] if "time" in record.columns else None
    risen = np.abs(cell[rows] - cell[rows[0]]) / step
    quarter, half = (int((risen > share).argmax()) for share in (0.25, 0.5))
    # Noisy transducers are listened to before the step, which begins two quarters before halfway.
    clock = np.zeros(len(rows)) if time is None else time[rows]
    still = rows[clock < clock[half] - 3 * (clock[half] - clock[quarter]) - 2 * OLDEST_READING]
    timed = time[read] if time is not None and len(rows) >= _SPARSE else None
    at_rest = rows[(half + len(rows)) // 2 :]
    levels: list[Estimate] = []
    for column in (cell, pore):
        noise = _noise(column[read], timed, column[at_rest])
        level = partial(_level, np.where(read, column, np.nan), time, noise, step)
        if len(still) >= _FEWEST_STILL:
            levels.append(level(still, is_still=True))
        else:  # the first scan is taken before the cell pressure moves, so it is one of those
            levels.append(level(np.flatnonzero(read[: rows[0] + 1])))
        levels.append(level(rows[half:]))
    cell_before, cell_after, pore_before, pore_after = (each.value for each in levels)
    b_value = (pore_after - pore_before) / (cell_after - cell_before)
    doubt = COVERAGE_FACTOR * math.hypot(*(each.error for each in levels)) / step
    method = f"Δu/Δσ3 over the last B check{max(levels, key=lambda each: each.count).words}"
    interval = (b_value - doubt, b_value + doubt) if doubt else None
    reduction.add("b_value", b_value, "-", method, interval)


def _noise(values: Column, time: Column | None, at_rest: Column) -> Noise:
    """Earlier steps of saturation can pass for wander, so it is bounded by the readings at rest."""
    found, most = Noise.of(values, time), _UNSEEN * float(at_rest.std())
    if found.wander <= most:
        return found
    return replace(found, scatter=math.hypot(Noise.of(values).scatter, most), wander=most)


def _level(
    column: Column,
    time: Column | None,
    noise: Noise,
    size: float,
    rows: NDArray[np.intp],
    *,
    is_still: bool = False,
) -> Estimate:
    """That at which these rows end. Its error includes any rounding that noise does not smooth."""
    clock = None if time is None else time[rows]
    if is_still:
        error = noise.error(len(rows), clock)
        level = Estimate(float(column[rows].mean()), int(rows[-1]), len(rows), error)
    else:
        level = Series(column[rows], clock, noise).settled(size)
    last = column[rows[-max(level.count, _FEWEST_STILL) :]]
    if len(np.unique(last)) > 2 or len(column) < FEWEST_READINGS:
        return level
    step = np.diff(np.unique(column[np.isfinite(column)])).min(initial=_COARSEST)
    return replace(level, error=math.hypot(level.error, step / math.sqrt(12)))


def k0_at_end(ramp: Columns) -> Estimate | None:
    if "radial_effective_stress" not in ramp:
        return None
    stresses = ramp["axial_effective_stress"], ramp["radial_effective_stress"]
    if not np.isfinite(stresses[0] + stresses[1]).any():
        return None
    axial, radial = (Series(each, ramp.get("time")).at(len(each), 0.001) for each in stresses)
    widest = max(axial, radial, key=lambda each: each.count)
    return replace(widest, value=radial.value / axial.value) if axial.value else None


def add_k0(ramp: Columns, reduction: Reduction, *, draws: bool) -> None:
    if (ratio := k0_at_end(ramp)) is None:
        return
    reduction.add("k0", ratio.value, "-", f"σr'/σa' at the end of the last K0 ramp{ratio.words}")
    strain = ramp.get("local_radial_strain", ramp.get("radial_strain"))
    if strain is not None:
        method = "by transducer" if "local_radial_strain" in ramp else "by volume balance"
        reached = np.fmax.reduce(np.abs(Series(strain, ramp.get("time")).steadied()))
        largest = max(reached, reduction.value("largest_radial_strain") or 0.0)
        reduction.add("largest_radial_strain", largest, "%", method)
    if draws:
        add_k0_ramp(reduction, ramp["axial_effective_stress"], ramp["radial_effective_stress"])
