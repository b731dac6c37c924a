"""Derives an unsaturated test's table, a block of rows at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from soilrig.core.record import Column, Phase, Record, Span
from soilrig.core.results import Reduction
from soilrig.reduction.averaging import Series
from soilrig.reduction.blocks import Block, Blocks, gather
from soilrig.reduction.unsaturated import volumes
from soilrig.reduction.unsaturated.history import History
from soilrig.reduction.unsaturated.live import Flushes
from soilrig.reduction.unsaturated.state import SuctionState, level_areas
from soilrig.reduction.wild_readings import wild_rows

_TOTAL_VOLUME = {"cell_volume", "inner_cell_volume", "total_volume_change", "volumetric_strain"}
_OVERFULL = 1.02
_CALIBRATIONS = {  # each with the channel that calls for it, by changing more than a unit
    "cell_expansion": "cell_pressure",
    "ram_area": "axial_displacement",
    "cell_thermal_expansion": "temperature",
}


def _spans_of(blocks: Blocks, name: str) -> tuple[Span, ...]:
    """A file that does not say its phases is one phase, and its transducer reads the pore water."""
    record = blocks.record
    water = "undrained" if "pore_pressure" in record.columns else "drained"
    return record.spans or (Span(Phase(1, name, name, {"water": water}), 0, blocks.length),)


def measures_total_volume(record: Record) -> bool:
    return bool(_TOTAL_VOLUME & record.columns.keys()) or _has_levels(record)


def _has_levels(record: Record) -> bool:
    levels = level_areas(record.facts).keys()
    return bool(levels) and levels <= record.columns.keys()


def fill_table(record: Record, reduction: Reduction, phase_name: str) -> dict[str, Column]:
    """Returns the record's columns together with the derived ones."""
    tabulation = Tabulation(Blocks.of(record), phase_name)
    gather(tabulation, reduction.table, len(record))
    if _has_running_total(record):
        trap = volumes.filled(record.columns["diffused_air"])
        reduction.assumptions.append("The column diffused_air is taken as a running total.")
        reduction.add("diffused_air", trap[-1] - trap[0], "cm3", "the air trap's reading")
    elif flushed := tabulation.flushed:
        method = f"measured in {len(flushed)} flushes"
        reduction.add("diffused_air", sum(flushed.values()), "cm3", method)
    _say_what_was_assumed(record, tabulation.state, reduction)
    return {**record.columns, **reduction.table}


def _has_running_total(record: Record) -> bool:
    return not record.spans and "diffused_air" in record.columns


class Tabulation:
    """Yields the table's blocks, once."""

    def __init__(self, blocks: Blocks, phase_name: str) -> None:
        record = blocks.record
        self._blocks, self._spans = blocks, _spans_of(blocks, phase_name)
        self._origin = blocks.first_readings(slice(0, blocks.length))
        self._firsts = [blocks.first_readings(span.rows) for span in self._spans]
        self.state = SuctionState(str(record.test), record.facts, {})
        self.state.take_origin(self._origin)
        self.flushed: dict[int, float] = {}  # the air of each flush, by the row after it
        flushes = Flushes(record.facts, {})
        for span, first in zip(self._spans, self._firsts, strict=True):
            if (air := flushes.begin(span.phase, first)) is not None and "time" in first:
                self.flushed[span.start] = air

    def __iter__(self) -> Iterator[Block]:
        record = self._blocks.record
        history, at_flushes = History(self._origin, record.facts), self._exposures_at_flushes()
        totals = np.cumsum([0.0, *self.flushed.values()])
        for span, first in zip(self._spans, self._firsts, strict=True):
            self.state.begin(span.phase, first, sum(history.lags))
            for rows, readings in self._blocks.over(span.rows):
                air: Any = 0.0
                if _has_running_total(record):
                    air = history.trapped_air(readings)
                elif self.flushed:
                    air = _shared_out(history.exposure(readings), at_flushes, totals)
                with np.errstate(divide="ignore", invalid="ignore"):
                    derived = self.state.derive(readings, history.crept(readings), air)
                yield Block(rows, readings, derived)

    def _exposures_at_flushes(self) -> list[float]:
        """And first that at the start, which is nil."""
        history, found = History(self._origin, self._blocks.record.facts), [0.0]
        for span in self._spans if self.flushed else ():
            for rows, readings in self._blocks.over(span.rows):
                exposure = history.exposure(readings)
                found += [float(exposure[0])] * (rows.start in self.flushed)
        return found


def _shared_out(exposure: Column, at: list[float], totals: Column) -> Column:
    """Air under the disc or flushed from it, shared out between flushes by suction and time."""
    since = np.maximum(exposure - at[-1], 0)
    tail = volumes.air_since_flush(since, totals[-1] - totals[-2], at[-1] - at[-2])
    return np.asarray(np.interp(exposure, at, totals) + tail)


def _say_what_was_assumed(record: Record, state: SuctionState, reduction: Reduction) -> None:
    columns, facts, table = record.columns.keys(), record.facts, reduction.table
    if "air_pressure" not in columns and "suction" not in columns:
        reduction.assumptions.append("The pore air is taken to be at atmospheric pressure.")
    elif not {"suction", "back_pressure", "pore_pressure"} & {*columns, *facts}:
        reduction.assumptions.append("The water is taken to drain at atmospheric pressure.")
    if "q" in table and "axial_load" in columns:
        reduction.assumptions.append(f"Corrections: {', '.join(state.corrections.statements())}.")
    if "chi" in table:
        chi = facts.get("chi", "saturation")
        reduction.assumptions.append(f"Bishop's stress takes chi = {chi}; --set chi changes it.")
    if "area" in table and not state.is_ring:
        if not measures_total_volume(record):
            reduction.assumptions.append(
                "Nothing measures the total volume: it is taken as constant."
            )
        elif "cell_volume" in columns:
            _warn_of_an_uncalibrated_cell(record, reduction)
    saturation = table.get("saturation", np.zeros(1))
    series = Series(np.where(wild_rows(saturation), np.nan, saturation))
    fullest = np.fmax.reduce(series.steadied(), initial=0.0)
    # The gauges count from one reading each, whose error stays in every degree of saturation.
    if fullest > _OVERFULL and fullest > _OVERFULL + 3 * series.noise.scatter:
        reduction.warnings.append(
            f"The degree of saturation reaches {fullest:.3f}: check the specimen's initial state, "
            "and the cell's calibration."
        )


def _warn_of_an_uncalibrated_cell(record: Record, reduction: Reduction) -> None:
    columns = record.columns
    if "inner_cell_volume" in columns or _has_levels(record):  # these are used in its place
        return
    for name, channel in _CALIBRATIONS.items():
        moves = channel in columns and np.ptp(volumes.filled(columns[channel])) > 1
        if moves and name not in record.facts:
            reduction.warnings.append(
                f"The cell volume is not corrected, as {name} is not given: volumetric strain and "
                "saturation are doubtful."
            )
