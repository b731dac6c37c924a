"""The time curve of one step of a record."""

import numpy as np

from soilrig.core.record import Column, Record
from soilrig.reduction.oedometer import time_curve
from soilrig.reduction.oedometer.lines import Undetermined
from soilrig.reduction.oedometer.steps import Rows, Step
from soilrig.reduction.oedometer.time_curve import TimeCurve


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
    loaded = rows[time > start + settled]
    if len(loaded) > 2:
        if stress is not None:
            _check_steady(record, loaded, stress, float(stress[rows[0]]))
        time_curve.check_direction(settlement[loaded], lambda row: record.place(loaded[row]))
    fresh = time_curve.fresh_readings(values)
    return time_curve.time_curve(time[fresh] - start, values[fresh], settled)


def _check_steady(record: Record, loaded: Rows, stress: Column, before: float) -> None:
    """A frame that stops lets the load relax, and the curve is then not one of consolidation."""
    held = float(np.median(stress[loaded]))
    allowed = max(
        0.2 * abs(held - before), 0.05 * abs(held), 10 * time_curve.scatter(stress[loaded])
    )
    astray = np.abs(stress[loaded] - held) > allowed
    lasting = np.flatnonzero(astray[:-2] & astray[1:-1] & astray[2:])
    if len(lasting):
        raise Undetermined(f"{record.place(loaded[lasting[0]])}: the load did not stay on.")


def loading_times(time: Column, settlement: Column, stress: Column | None) -> tuple[float, float]:
    """When the load went on, and for how long after that the readings still show it going on.

    A load that was ramped counts from the middle of its ramp, as Terzaghi proposed.
    """
    if stress is not None and len(stress) > 8:
        final = float(np.median(stress[-len(stress) // 4 :]))
        change = final - float(stress[0])
        if abs(change) > max(0.02 * abs(final), 10 * time_curve.scatter(stress)):
            short = (final - stress) / change
            arrived = int((short < 0.02).argmax())
            if arrived > 1:
                ramp, short = time[: arrived + 1] - time[0], short[: arrived + 1]
                lag = float(np.trapezoid(short, ramp))
                variance = max(2 * float(np.trapezoid(short * ramp, ramp)) - lag**2, 0.0)
                # The shift leaves an error of variance / 8t² in a rise as root time: 1.4 % at 3σ.
                return float(time[0]) + lag, max(float(ramp[-1]) - lag, 3 * variance**0.5)
    instant = time_curve.instant_of_loading(time, settlement)
    if instant is None:
        return 0.0, 0.0
    # The instant is known only to within a scan.
    after = int(np.searchsorted(time, instant, side="right"))
    return instant, 4 * float(time[after] - instant)
