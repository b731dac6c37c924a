"""Permeability of a triaxial specimen, from flow between its base and its top (ASTM D5084)."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from soilrig.core.record import Column, Record, Span
from soilrig.core.results import Axis, Figure, Reduction, Trace
from soilrig.core.units import WATER_UNIT_WEIGHT
from soilrig.reduction.permeability import darcy
from soilrig.reduction.regression import slope

_INTERVALS = 4
_STEADY_SHARE = 0.4  # of the time of flow, at its end
_TOLERANCE = 0.25
_NEEDED = ("time", "base_volume", "volume_change", "base_pressure", "back_pressure", "area")


def add_flow(record: Record, span: Span, flow: Mapping[str, Column], reduction: Reduction) -> None:
    """The mean of inflow and outflow, over four intervals at the end of the flow."""
    if lacking := [name for name in _NEEDED if name not in flow]:
        reduction.omit("mean_permeability", f"It needs {' and '.join(lacking)}.")
        return
    read = np.isfinite(sum(flow[name] for name in _NEEDED))
    time = flow["time"] - flow["time"][0]
    edges = np.nanmax(time) * np.linspace(1 - _STEADY_SHARE, 1, _INTERVALS + 1)
    windows = [read & (time >= a) & (time <= b) for a, b in pairwise(edges)]
    if any(rows.sum() < 2 or not np.ptp(time[rows]) for rows in windows):
        reduction.omit("mean_permeability", "The flow has too few readings.")
        return

    def means(column: Column) -> Column:
        return np.array([column[rows].mean() for rows in windows])

    def rates(column: Column) -> Column:
        return np.array([slope(time[rows], column[rows]) for rows in windows])

    inflow, outflow = -rates(flow["base_volume"]), rates(flow["volume_change"])
    head = means(flow["base_pressure"] - flow["back_pressure"]) / WATER_UNIT_WEIGHT
    gradient = head / means(flow["height"])
    if not (inflow.sum() > 0 and outflow.sum() > 0 and gradient.min() > 0):
        reduction.omit("mean_permeability", "No water was seen to pass from base to top.")
        return
    permeability = (inflow + outflow) / 2 / means(flow["area"]) / gradient
    summary = {"time": edges[1:], "hydraulic_gradient": gradient, "inflow_rate": inflow}
    summary |= {"outflow_rate": outflow, "permeability": permeability}
    known = darcy.temperatures(record)
    method = f"mean of inflow and outflow over the last {_STEADY_SHARE:.0%} of the time"
    temperature = None if known is None else means(known[span.rows])
    if (corrected := darcy.add_means(reduction, permeability, temperature, method)) is not None:
        summary["permeability_20C"] = corrected
    ratio = outflow.sum() / inflow.sum()
    reduction.add("hydraulic_gradient", gradient.mean(), "-", "difference of head over the height")
    reduction.add("flow_ratio", ratio, "-", "outflow over inflow")
    if "void_ratio" in flow:
        reduction.add("void_ratio", means(flow["void_ratio"]).mean(), "-", "during the flow")
    if (
        abs(ratio - 1) > _TOLERANCE
        or np.abs(permeability / permeability.mean() - 1).max() > _TOLERANCE
    ):
        reduction.warnings.append(
            f"The flow of stage {span.phase.stage} was not steady and balanced within "
            f"{_TOLERANCE:.0%}, so its permeability is doubtful."
        )
    earlier = reduction.summaries.get("flow", {})
    reduction.summaries["flow"] = {
        name: np.append(earlier.get(name, ()), column)
        for name, column in ({"stage": np.full(_INTERVALS, span.phase.stage)} | summary).items()
    }
    first = int(read.argmax())
    traces = (
        Trace("Inflow", time, flow["base_volume"][first] - flow["base_volume"]),
        Trace("Outflow", time, flow["volume_change"] - flow["volume_change"][first]),
    )
    axes = Axis("Time", "h"), Axis("Water", "cm3")
    reduction.figures.append(Figure(f"flow-{span.phase.stage}", "Flow", *axes, traces))
