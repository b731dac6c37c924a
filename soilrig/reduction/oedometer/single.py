"""A record that holds the time readings of one increment."""

import numpy as np

from soilrig.core.errors import InputError
from soilrig.core.record import Record
from soilrig.core.results import Reduction
from soilrig.core.units import WATER_UNIT_WEIGHT
from soilrig.reduction.oedometer import ring
from soilrig.reduction.oedometer.doubts import ROUGH, doubt_about
from soilrig.reduction.oedometer.increment import (
    CREEP,
    DOUBLE_DRAINAGE,
    METHODS,
    Increment,
    analyse_increment,
    increment_figures,
    report_increment,
)
from soilrig.reduction.oedometer.lines import Undetermined
from soilrig.reduction.oedometer.movement import USUAL_HEIGHT, dial_zero
from soilrig.reduction.oedometer.screening import DialRunsBackwards
from soilrig.reduction.oedometer.step_curve import step_curve
from soilrig.reduction.oedometer.steps import Step, in_order

_LARGE_SWELL = 0.02  # strain; if it is really compression, cv is 4 % too high


def reduce_single(record: Record, reduction: Reduction) -> None:
    facts, columns = record.facts, record.columns
    source = next((name for name in ring.MOVEMENTS[:3] if name in columns), None)
    if source is None or "time" not in columns:
        raise InputError("an increment needs columns of time and axial_displacement.")
    height = facts.number("height")
    dial = columns[source] * ((height or USUAL_HEIGHT) if source == "axial_strain" else 1)
    rows = np.flatnonzero(np.isfinite(dial) & np.isfinite(columns["time"]))
    if len(rows) < 2:
        raise InputError(f"fewer than two rows have both a time and {source}.")
    rows = in_order(record, rows, reduction.warnings)
    settlement = dial - dial_zero(record, dial, rows, reduction)
    before, after = facts.number("previous_vertical_stress"), facts.number("vertical_stress")
    moved = float(np.median(settlement[rows]))
    if before is not None and after is not None and moved * (after - before) < 0:
        settlement = -settlement
        reduction.warnings.append(
            f"{record.place(rows[1])}: {source} moves against the change of stress, so the dial "
            "is taken to run backwards and its sign is changed."
        )
    elif moved < 0 and (before is None or after is None):
        matters = height is not None and -settlement[rows].min() > _LARGE_SWELL * height
        (reduction.warnings if matters else reduction.assumptions).append(
            f"{record.place(rows[1])}: {source} falls from here on, which is taken as swelling. If "
            "the dial runs backwards, give previous_vertical_stress and vertical_stress."
        )
    if "apparatus_deflection" in columns:
        deflection = ring.deflection_of(columns, dial, facts)
        started = deflection[rows[0]] if np.ptp(deflection[rows]) else 0.0
        settlement[rows[1:]] -= deflection[rows[1:]] - started
    elif "apparatus_deflection" in facts:
        loads = np.array([before or 0.0, facts.require("vertical_stress", "for the deflection")])
        settlement[rows[1:]] -= np.diff(ring.deflection_of({}, loads, facts))
    if height is not None:
        if (largest := np.abs(settlement[rows]).max()) >= height:
            raise InputError(f"{source} moves by {largest:g} mm, which is more than the height.")
        reduction.table |= {"settlement": settlement, "axial_strain": settlement / height}
    stress = next((columns[name] for name in ring.LOADS if name in columns), None)
    try:
        curve = step_curve(record, Step(rows, 0), None, stress, settlement, reduction.warnings)
    except DialRunsBackwards as error:
        raise InputError(str(error)) from None
    except Undetermined as error:
        for name in (*(f"cv_{method}" for method in METHODS), CREEP):
            reduction.omit(name, str(error))
        return
    nominal = USUAL_HEIGHT if source == "axial_strain" else None
    increment = analyse_increment(curve, height or nominal, facts)
    report_increment(increment, reduction)
    if doubt := doubt_about(increment):
        reduction.warnings.append(f"{ROUGH}: {doubt}.")
    if height is None and source == "axial_strain":
        for name in [name for name in reduction.results if name.startswith(("d0_", "d100_"))]:
            del reduction.results[name]
    else:
        reduction.add("settlement", curve.sign * curve.total, "mm", "at the last reading")
        reduction.figures += increment_figures(increment)
    if height is not None and "drainage" not in facts and "drainage_path" not in facts:
        reduction.assumptions.append(DOUBLE_DRAINAGE)
    if height is not None and before is not None and after is not None and after != before:
        _report_permeability(increment, height * abs(after - before), reduction)


def _report_permeability(increment: Increment, scale: float, reduction: Reduction) -> None:
    """`scale` is the height times the change of stress."""
    reduction.add("mv", increment.curve.total / scale, "m2/MN", "strain over change of stress")
    if (best := increment.best) and (path := increment.drainage_path(best)):
        permeability = best.rate * path**2 * (best.d100 - best.d0) / scale * WATER_UNIT_WEIGHT
        reduction.add("permeability", permeability, "m/s", "cv mv γw, with mv of the primary part")
