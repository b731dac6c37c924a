"""Constant-head and falling-head tests in a rigid permeameter (Bardet 1997, 4-2 and 4-3)."""

import numpy as np
from numpy.typing import NDArray

from soilrig.core.errors import InputError
from soilrig.core.record import Column, Record
from soilrig.core.results import Axis, Figure, Reduction, Trace
from soilrig.core.specimen import circle_area, initial_area, initial_void_ratio
from soilrig.core.units import WATER_DENSITY
from soilrig.reduction.permeability import darcy
from soilrig.reduction.regression import fit_line

_WIDEST_SPREAD = 0.25


def reduce_constant_head(record: Record, reduction: Reduction) -> None:
    """Each row is a trial: the water collected in `time` under `head`."""
    time, head = _column(record, "time"), _column(record, "head")
    if "outflow_mass" in record.columns and "outflow_volume" not in record.columns:
        water = record.columns["outflow_mass"] / WATER_DENSITY
    else:
        water = _column(record, "outflow_volume")
    for name, column in (("time", time), ("head", head), ("outflow", water)):
        _refuse(record, column < 0, f"the {name} is negative")
    _refuse(record, (water > 0) & (time * head == 0), "water was collected with no time or no head")

    length = record.facts.number("piezometer_spacing")
    if length is None:
        length = record.facts.require("height", "where piezometer_spacing is not given")
        reduction.assumptions.append("No piezometer_spacing: the head is lost over the height.")
    with np.errstate(all="ignore"):
        gradient, velocity = head / length, water / (initial_area(record.facts) * time)
        permeability = velocity / gradient
    reduction.table |= {"hydraulic_gradient": gradient, "discharge_velocity": velocity}
    _conclude(record, reduction, permeability, "velocity over gradient, mean of the trials")

    ends = np.array([0.0, np.nanmax(gradient)])
    traces = (
        Trace("Trials", gradient, velocity, "points"),
        Trace("Mean permeability", ends, ends * np.nanmean(permeability), "guide"),
    )
    axes = Axis("Hydraulic gradient", "-"), Axis("Discharge velocity", "m/s")
    reduction.figures.append(Figure("darcy", "Velocity against gradient", *axes, traces))


def reduce_falling_head(record: Record, reduction: Reduction) -> None:
    """Each row is measured from the first of its trial; a refill or a new `stage` starts one."""
    facts = record.facts
    time = _column(record, "time")
    head = _column(record, "head") - (facts.number("capillary_rise") or 0.0)
    _refuse(record, head <= 0, "the head, less any capillary_rise, is not above zero")
    standpipe = circle_area(facts.require("standpipe_diameter", "for a falling-head test"))
    length, area = facts.require("height", "for a falling-head test"), initial_area(facts)

    first = _first_rows(record, time, head)
    elapsed, ratio = time - time[first], head[first] / head
    elapsed[~(elapsed > 0)] = np.nan
    permeability = darcy.falling_head_permeability(standpipe, length, area, elapsed, ratio)
    if np.isfinite(permeability).any() and np.nanmean(permeability) <= 0:
        raise InputError("the head does not fall. Give it as the level above the outlet.")
    _conclude(record, reduction, permeability, "falling head from the first reading, mean")

    used = np.isfinite(permeability)
    traces = [Trace("Readings", np.nan_to_num(elapsed), 1 / ratio, "points")]
    if np.ptp(elapsed[used]) > 0:
        line = fit_line(elapsed[used], np.log(ratio[used]))
        fitted = line.slope * standpipe * length / area
        reduction.add("regression_permeability", fitted, "m/s", "slope of ln(head) against time")
        ends = np.array([0.0, elapsed[used].max()])
        traces.append(Trace("Regression", ends, np.exp(-line.at(ends)), "guide"))
    else:
        reduction.omit("regression_permeability", "It needs readings at two times after the first.")
    axes = Axis("Time", "min"), Axis("Head over the first head", "-", "log")
    reduction.figures.append(Figure("falling_head", "Fall of the head", *axes, tuple(traces)))


def _first_rows(record: Record, time: Column, head: Column) -> NDArray[np.int64]:
    """For each row, the first complete row of its trial."""
    rows = np.flatnonzero(np.isfinite(time) & np.isfinite(head))
    if len(rows) < 2:
        raise InputError("a falling-head test needs the head at two times or more.")
    steps, rises = np.diff(time[rows]), np.diff(head[rows])
    # A refill restores much of the fall; a logger's noise does not.
    begins = rises > 0.25 * np.ptp(head[rows])
    if "stage" in record.columns:
        new_stage = np.diff(record.columns["stage"][rows]) > 0
        if not new_stage.all():  # else the column only numbers the readings
            begins |= new_stage
    backwards = np.zeros(len(time), dtype=bool)
    backwards[rows[1:]] = (steps < 0) & ~begins
    _refuse(record, backwards, "the time runs backwards")
    first = np.full(len(time), rows[0])
    first[rows[1:][begins]] = rows[1:][begins]
    return np.maximum.accumulate(first)


def _conclude(record: Record, reduction: Reduction, permeability: Column, method: str) -> None:
    if not np.isfinite(permeability).any():
        raise InputError("no row has all that a permeability needs: a time, a head and a flow.")
    reduction.table["permeability"] = permeability
    warmth, trials = darcy.temperatures(record), record.test == "permeability-constant-head"
    corrected = darcy.add_means(reduction, permeability, warmth, method, trials=trials)
    if corrected is not None:
        reduction.table["permeability_20C"] = corrected
    if void_ratio := initial_void_ratio(record.facts):
        reduction.add("void_ratio", void_ratio[0], "-", void_ratio[1])
    mean = np.nanmean(permeability)
    worst = int(np.nanargmax(abs(permeability - mean)))
    if abs(permeability[worst] - mean) > _WIDEST_SPREAD * mean:
        reduction.warnings.append(
            f"{record.place(worst)} gives {permeability[worst] / mean:.2f} times the mean "
            "permeability. Look for air, a leak, flow that is not laminar or a misreading."
        )


def _column(record: Record, name: str) -> Column:
    if name not in record.columns:
        raise InputError(f"a {record.test} test needs a column named {name}.")
    return record.columns[name]


def _refuse(record: Record, rows: NDArray[np.bool_], cause: str) -> None:
    if rows.any():
        raise InputError(f"{record.place(int(rows.argmax()))}: {cause}.")
