"""The cycles and time histories that a run applied to a simple-shear specimen, found by phase."""

from dataclasses import replace

import numpy as np

from soilrig.core.record import Column, Record, Span
from soilrig.core.results import Reduction
from soilrig.core.units import format_quantity
from soilrig.reduction.averaging import Series
from soilrig.reduction.degradation import add_cyclic_degradation
from soilrig.reduction.direct_shear.cycles import add_loops_of

PHASES = ("cycle", "history")
_HEIGHT_TOLERANCE = 5e-4  # of the height, that constant-volume tests are commonly held to
_FEWEST_ROWS = 8
_AT_REST = 40  # rows before the shearing, over which the stage measured the height to be kept


def staged_spans(record: Record) -> list[Span]:
    return [s for s in record.spans_named(*PHASES) if "first_stress" in s.phase.settings]


def add_staged(record: Record, shear: Column, normal: Column, reduction: Reduction) -> None:
    """Strain counts from the first such phase. Results are those of the last stage of cycles."""
    spans, columns = staged_spans(record), record.columns
    first, since = spans[0], np.arange(len(record)) >= spans[0].start
    height = record.facts.require("height", "for the strain") - float(
        first.phase.settings["settlement"]
    )
    travel = columns["shear_displacement"]
    strain = (
        np.where(
            since,
            travel - travel[first.start :][np.isfinite(travel[first.start :]).argmax()],
            np.nan,
        )
        / height
    )
    ratio = np.full(len(record), np.nan)
    for span in spans:
        if span.phase.settings["control"] == "constant-height":
            ratio[span.rows] = 1 - normal[span.rows] / max(
                float(span.phase.settings["first_stress"]), 1e-3
            )
    reduction.table |= {"shear_stress": shear, "normal_stress": normal, "shear_strain": strain}
    reduction.table["pore_pressure_ratio"] = ratio
    _add_height_change(record, spans, height, reduction)
    cycled = [span for span in spans if span.phase.name == "cycle"]
    cycled = [span for span in cycled if span.phase.stage == cycled[-1].phase.stage]
    if not cycled or cycled[-1].stop - cycled[0].start < _FEWEST_ROWS:
        return
    reduction.table["cycle"] = cycle = _numbered(record, cycled)
    rows, settings = slice(cycled[0].start, cycled[-1].stop), cycled[0].phase.settings
    part = replace(record, columns={"cycle": cycle[rows], "shear_strain": strain[rows]})
    is_drained = settings["control"] == "constant-load"
    stresses = shear[rows], normal[rows], float(settings["first_stress"])
    add_loops_of(part, *stresses, reduction, is_drained=is_drained)
    add_cyclic_degradation(reduction)
    if not is_drained:
        reduction.assumptions.append("The vertical stress is effective, as at constant volume.")


def _numbered(record: Record, spans: list[Span]) -> Column:
    """By the clock, and NaN outside whole cycles. After a hold, a new span says how many were."""
    cycle = np.full(len(record), np.nan)
    for span, following in zip(spans, [*spans[1:], None], strict=True):
        if span.stop > span.start:
            settings, time = span.phase.settings, record.columns["time"][span.rows]
            turns, before = (time - time[0]) * float(settings["frequency"]), settings["cycles_done"]
            numbers = int(before) + np.floor(turns + 1e-9) + 1
            whole = int(before) + int(np.nanmax(turns) + 0.03)
            last = int(following.phase.settings["cycles_done"]) if following else whole
            cycle[span.rows] = np.where(numbers <= last, numbers, np.nan)
    return cycle


def _add_height_change(
    record: Record, spans: list[Span], height: float, reduction: Reduction
) -> None:
    held = [span for span in spans if span.phase.settings["control"] == "constant-height"]
    moved = reduction.table.get("settlement", record.columns.get("axial_displacement"))
    if not held or moved is None:
        return
    held = [span for span in held if span.phase.stage == held[-1].phase.stage]
    at_rest = moved[max(held[0].start - _AT_REST, 0) : held[0].start + 1]
    moved = moved[held[0].start : held[-1].stop]
    if len(moved := moved[np.isfinite(moved)]) < _FEWEST_ROWS:
        return
    kept = np.mean(np.append(at_rest[np.isfinite(at_rest)], moved[0]))
    steady = Series(moved).smoothed(_HEIGHT_TOLERANCE * height / 10, len(moved) // 80)
    changes = np.abs(steady - kept) / height
    method = "while the height was to be constant"
    reduction.add("largest_height_change", float(changes.max()), "%", method)
    # No cap keeps up with the moment of a flow failure, which by then has been counted.
    if (usual := float(np.quantile(changes, 0.9))) > _HEIGHT_TOLERANCE:
        reduction.warnings.append(
            f"For a tenth of the time the height was off by {format_quantity(usual, '%', 2)} or "
            "more, where 0.05 % is usually allowed. Shear more slowly, so that the cap keeps up."
        )
