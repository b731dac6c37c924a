"""The time curve of one step of a record."""

from dataclasses import replace

import numpy as np

from soilrig.core.record import Column, Record
from soilrig.reduction.oedometer import screening
from soilrig.reduction.oedometer.lines import Undetermined
from soilrig.reduction.oedometer.loading import loading_times
from soilrig.reduction.oedometer.steps import Rows, Step
from soilrig.reduction.oedometer.time_curve import TimeCurve, fresh_readings, time_curve


def _check_direction(
    record: Record, rows: Rows, stress: Column | None, settlement: Column, dial: screening.Dial
) -> None:
    if len(rows) < 3:
        return
    try:
        screening.check_direction(settlement[rows], dial, lambda row: record.place(rows[row]))
    except screening.DialRunsBackwards:
        if stress is not None and screening.wanders(stress[rows]):
            raise Undetermined("The load wandered, and the dial with it.") from None
        raise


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

    dial = screening.Dial.of(record, rows, stress, float(np.ptp(settlement[rows])))
    sound = screening.sound_readings(
        clock[rows], settlement[rows], dial, lambda row: record.place(step.rows[row]), warnings
    )
    rows, late = rows[sound], rows[dial.is_loading]
    time, values = clock[rows] - origin, settlement[rows]
    start, settled = loading_times(time, values, None if stress is None else stress[rows])
    under_load, fresh = time > start + settled, fresh_readings(values)
    loaded = rows[under_load]
    if len(loaded) > 2:
        if stress is not None:
            steady = screening.steady_readings(
                stress[loaded], float(stress[rows[0]]), lambda row: record.place(loaded[row])
            )
            fresh[under_load] &= steady
            loaded = loaded[steady]
        _check_direction(
            record, np.setdiff1d(loaded, late, assume_unique=True), stress, settlement, dial
        )
    curve = time_curve(time[fresh] - start, values[fresh], settled)
    after = int(np.searchsorted(time, start))
    is_between = 0 < after < len(time) and start > time[1]
    return replace(
        curve, origin_error=float(time[after] - time[after - 1]) / 2 if is_between else 0.0
    )
