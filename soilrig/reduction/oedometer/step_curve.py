"""The time curve of one step of a record."""

import numpy as np

from soilrig.core.record import Column, Record
from soilrig.reduction.oedometer import time_curve
from soilrig.reduction.oedometer.lines import Mask, Undetermined
from soilrig.reduction.oedometer.steps import Rows, Step
from soilrig.reduction.oedometer.time_curve import TimeCurve

_STAYS, _LONGEST_OVERSHOOT = 8, 60  # readings


def step_curve(
    record: Record,
    step: Step,
    previous: Step | None,
    stress: Column | None,
    settlement: Column,
    warnings: list[str],
) -> TimeCurve:
    """`settlement` counts from the start of the step."""
    clock, rows = record.columns["time"], step.rows
    runs_on = previous is not None and clock[rows[0]] >= clock[previous.rows[-1]] > 0
    if previous is not None and runs_on:
        # A step whose first row is a reading under load began when the step before it ended.
        gap, interval = clock[rows[0]] - clock[previous.rows[-1]], clock[rows[1]] - clock[rows[0]]
        moved = abs(settlement[rows[0]]) > 0.005 and not record.spans
        origin = clock[rows[0]] - (min(gap, interval) if moved else 0.0)
    else:
        origin = clock[rows[0]] if record.spans or clock[rows[0]] > clock[rows[-1]] / 20 else 0.0
    if clock[rows[0]] == origin:
        # Some loggers restart their strain too, for that one row.
        settlement = settlement.copy()
        settlement[rows[0]] = 0.0

    rows = rows[
        time_curve.sound_readings(
            clock[rows], settlement[rows], lambda row: record.place(step.rows[row]), warnings
        )
    ]
    time, values = clock[rows] - origin, settlement[rows]
    start, settled = loading_times(time, values, None if stress is None else stress[rows])
    under_load, fresh = time > start + settled, time_curve.fresh_readings(values)
    loaded = rows[under_load]
    if len(loaded) > 2:
        if stress is not None:
            steady = _steady(record, loaded, stress, float(stress[rows[0]]))
            fresh[under_load] &= steady
            loaded = loaded[steady]
        time_curve.check_direction(settlement[loaded], lambda row: record.place(loaded[row]))
    return time_curve.time_curve(time[fresh] - start, values[fresh], settled)


def _steady(record: Record, loaded: Rows, stress: Column, before: float) -> Mask:
    """The readings that a passing jolt of the load has not disturbed.

    A frame that stops lets the load relax, and the curve is then not one of consolidation.
    """
    held = float(np.median(stress[loaded]))
    error, noise = np.abs(stress[loaded] - held), time_curve.scatter(stress[loaded])
    astray = error > max(0.2 * abs(held - before), 0.05 * abs(held), 10 * noise)
    lasting = np.flatnonzero(astray[:-2] & astray[1:-1] & astray[2:])
    if len(lasting):
        raise Undetermined(f"{record.place(loaded[lasting[0]])}: the load did not stay on.")
    steady: Mask = error <= max(0.03 * abs(held), 10 * noise)
    return steady if steady.mean() > 0.9 else np.ones(len(loaded), dtype=bool)


def loading_times(time: Column, settlement: Column, stress: Column | None) -> tuple[float, float]:
    """When the load went on, and for how long after that the readings still show it going on.

    A load that was ramped counts from the middle of its ramp, as Terzaghi proposed.
    """
    if stress is not None and len(stress) > 8:
        final = float(np.median(stress[-len(stress) // 4 :]))
        change = final - float(stress[0])
        if abs(change) > max(0.02 * abs(final), 10 * time_curve.scatter(stress)):
            short = (final - stress) / change
            arrived = _arrival(short, time_curve.scatter(short))
            if arrived > 1:
                ramp, short = time[: arrived + 1] - time[0], short[: arrived + 1]
                lag = max(float(np.trapezoid(short, ramp)), 0.0)
                variance = max(2 * float(np.trapezoid(short * ramp, ramp)) - lag**2, 0.0)
                # The shift leaves an error of variance / 8t² in a rise as root time: 1.4 % at 3σ.
                return float(time[0]) + lag, max(float(ramp[-1]) - lag, 3 * variance**0.5)
    instant = time_curve.instant_of_loading(time, settlement)
    if instant is None:
        return 0.0, 0.0
    # The instant is known only to within a scan.
    after = int(np.searchsorted(time, instant, side="right"))
    return instant, 4 * float(time[after] - instant)


def _arrival(short: Column, noise: float) -> int:
    """The row at which a load has come to stay, after any overshoot. `short` falls from 1 to 0."""
    first = int((short < 0.02).argmax())
    near = np.abs(short[first : first + _LONGEST_OVERSHOOT]) < max(0.02, 4 * noise)
    stays = np.convolve(near, np.ones(_STAYS))[_STAYS - 1 :] == _STAYS
    return first + int(stays.argmax())
