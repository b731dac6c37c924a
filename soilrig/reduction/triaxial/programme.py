"""Results stage by stage, for a programme that is more than one consolidation and one shear."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from soilrig.core.record import Record, Span
from soilrig.core.results import Axis, Figure, Reduction, Trace
from soilrig.reduction.averaging import Series
from soilrig.reduction.regression import fit_line
from soilrig.reduction.triaxial.failure import Columns
from soilrig.reduction.triaxial.moduli import elastic_moduli, invariant_strains
from soilrig.reduction.triaxial.pressure_ratios import k0_at_end
from soilrig.reduction.triaxial.shearings import CONSOLIDATION, LOADS

_STRAINS = ("axial_strain", "volumetric_strain")
_LONGEST_PROBE = 0.01  # of strain
_FEWEST_PROBES = 3
_SAME_STATE = 0.25  # of the shortest probe's change of stress
_OVERCONSOLIDATED = 1.05
_SECANT = 0.9  # of the shortest probe's change of stress, at which the response envelope is drawn

Row = dict[str, float]


def add_stages(record: Record, table: Columns, reduction: Reduction) -> None:
    """The summary `stages`: the state at the end of each, its own strains, and what it measured."""
    loading = [span for span in record.spans if span.phase.name in LOADS]
    stages = [list(spans) for _, spans in groupby(loading, lambda span: span.phase.stage)]
    kinds = [spans[0].phase.kind for spans in stages]
    if "q" not in table or (len(stages) < 3 and kinds.count("k0") < 2):
        return
    rows, probes, largest = [], [], 0.0
    for spans in stages:
        phase, part = spans[0].phase, _part(table, slice(spans[0].start, spans[-1].stop))
        row = {"stage": float(phase.stage)} | _own_strains(record, spans, table)
        for name in ("p_effective", "q", "void_ratio", "axial_effective_stress"):
            row[name] = _at(part, name, -1)
        largest = max(largest, row["axial_effective_stress"])
        if phase.name == "k0" and (ratio := k0_at_end(part)) and row["axial_effective_stress"] > 0:
            row["k0"] = ratio.value
            row["overconsolidation_ratio"] = largest / row["axial_effective_stress"]
        is_small = all(abs(row[name]) < _LONGEST_PROBE for name in _STRAINS)
        if phase.kind == "stress-path" and phase.settings.get("drainage") == "drained" and is_small:
            row |= elastic_moduli(part)
            probes.append(part)
        del row["axial_effective_stress"]
        rows.append(row)
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}
    reduction.summaries["stages"] = {n: c for n, c in columns.items() if np.isfinite(c).any()}
    _add_reconsolidation(stages, rows, reduction)
    if kinds.count("k0") > 1 and "k0" in columns:
        _add_k0_law(columns, reduction)
        reduction.figures.append(_k0_figure(record, table, columns, reduction))
    if len(probes) >= _FEWEST_PROBES and "p_effective" in table:
        reduction.figures.append(_response_envelope(_from_one_state(probes)))


def _part(table: Columns, rows: slice) -> Columns:
    return {name: column[rows] for name, column in table.items()}


def _at(part: Columns, name: str, row: int) -> float:
    if name not in part:
        return math.nan
    column = part[name]
    size = float(np.fmax.reduce(np.abs(column)))
    return Series(column, part.get("time")).at(row % len(column), size=size).value


def _own_strains(record: Record, spans: Sequence[Span], table: Columns) -> Row:
    """On the size at the stage's start. The table's strains may start again in any phase."""
    strains = {}
    for name in _STRAINS:
        parts = [_part(table, span.rows) for span in spans if span.stop > span.start]
        first, last = np.array([[_at(part, name, row) for part in parts] for row in (0, -1)])
        is_natural = record.facts.get("strain_measure") == "natural"
        whole = np.sum(last - first) if is_natural else 1 - np.prod((1 - last) / (1 - first))
        strains[name] = float(whole)
    return strains


def _add_reconsolidation(stages: list[list[Span]], rows: list[Row], reduction: Reduction) -> None:
    for before, spans, row in zip(stages, stages[1:], rows[1:], strict=False):
        was_cycled = any(span.phase.name == "cycle" for span in before)
        if was_cycled and spans[-1].phase.name in CONSOLIDATION:
            method = f"volume lost in stage {row['stage']:.0f}, after the cycles"
            reduction.add("reconsolidation_strain", row["volumetric_strain"], "%", method)


def _add_k0_law(ends: Columns, reduction: Reduction) -> None:
    """K0 = K0nc OCR^m over the first unloading from the largest stress."""
    read = np.isfinite(ends["k0"]) & (ends["k0"] > 0)
    k0, ratio = ends["k0"][read], ends["overconsolidation_ratio"][read]
    virgin = np.flatnonzero(ratio[:-1] < _OVERCONSOLIDATED)
    if not len(virgin := virgin[ratio[virgin + 1] >= _OVERCONSOLIDATED]):
        return
    first = int(virgin[-1])
    stop = first + 1 + int(np.argmin(np.r_[np.diff(ratio[first:]) > 0, False]))
    reduction.add("k0_before_unloading", k0[first], "-", "σr'/σa' at the largest stress")
    x, y = (np.log(each[first + 1 : stop] / each[first]) for each in (ratio, k0))
    line = fit_line(x, y, through_origin=True)
    method = f"m in K0 = K0nc OCR^m, least squares on the unloaded states ({len(x)})"
    reduction.add("k0_exponent", line.slope, "-", method, line.slope_interval)


def _k0_figure(record: Record, table: Columns, ends: Columns, reduction: Reduction) -> Figure:
    """From the largest stress on, so that it shows the unloading and any reloading."""
    rows = np.concatenate([np.arange(span.start, span.stop) for span in record.spans_named("k0")])
    names = ("axial_effective_stress", "radial_effective_stress")
    axial, radial = (Series(table[name][rows]).steadied() for name in names)
    top = int(np.nan_to_num(axial).argmax())
    axial, radial = np.where(axial > 0, axial, np.nan)[top:], radial[top:]
    traces: tuple[Trace, ...] = (
        Trace("Readings", axial[0] / axial, radial / axial),
        Trace("End of each stage", ends["overconsolidation_ratio"], ends["k0"], "marks"),
    )
    first, power = (reduction.value(name) for name in ("k0_before_unloading", "k0_exponent"))
    if first and power:
        along = np.linspace(1, np.nanmax(ends["overconsolidation_ratio"]), 40)
        traces += (Trace(f"{first:.2f} OCR^{power:.2f}", along, first * along**power, "guide"),)
    axes = Axis("Overconsolidation ratio", "-"), Axis("K0", "-")
    return Figure("k0-ocr", "K0 and overconsolidation", *axes, traces)


def _from_one_state(probes: Sequence[Columns]) -> Sequence[Columns]:
    """Those that set out from the commonest state, without the legs that come back to it."""
    starts, ends = (
        np.array([complex(_at(each, "p_effective", row), _at(each, "q", row)) for each in probes])
        for row in (0, -1)
    )
    is_near = np.abs(starts[:, None] - starts) < _SAME_STATE * np.abs(ends - starts).min()
    chosen = np.flatnonzero(is_near[is_near.sum(axis=1).argmax()])
    return [probes[n] for n in chosen.tolist()] if len(chosen) >= _FEWEST_PROBES else probes


def _response_envelope(probes: Sequence[Columns]) -> Figure:
    """The strain that a change of stress of one size causes in each direction (Gudehus 1979)."""
    reaches = []
    for probe in probes:
        p, q = (Series(probe[name]).steadied() for name in ("p_effective", "q"))
        reaches.append(
            np.nan_to_num(np.hypot(p - _at(probe, "p_effective", 0), q - _at(probe, "q", 0)))
        )
    size = _SECANT * min(float(reach.max()) for reach in reaches)
    ends = []
    for probe, reach in zip(probes, reaches, strict=True):
        shear, volumetric = (Series(each) for each in invariant_strains(probe))
        row = int((reach >= size).argmax())
        ends.append([each.at(row).value - each.at(0).value for each in (volumetric, shear)])
    x, y = np.array(ends).T
    order = np.argsort(np.arctan2(y, x))[np.arange(len(x) + 1) % len(x)]
    traces = Trace("Envelope", x[order], y[order], "guide"), Trace("Probes", x, y, "points")
    axes = Axis("Volumetric strain", "%"), Axis("Shear strain", "%")
    title = f"Response to {size:.3g} kPa of stress in each direction"
    return Figure("response-envelope", title, *axes, traces)
