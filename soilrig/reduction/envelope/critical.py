"""The critical state and normal compression lines, and the state boundary surface between them.

Atkinson and Bransby (1978), ch. 10 and 11.
"""

from collections.abc import Sequence

import numpy as np

from soilrig.core.facts import Facts
from soilrig.core.record import Column
from soilrig.core.results import Axis, Figure, Reduction, Trace
from soilrig.reduction.envelope.states import Rows, States
from soilrig.reduction.prediction.formulas import add_critical_angle
from soilrig.reduction.regression import fit_line, mean_of
from soilrig.reduction.shearing import Shear

_LEAST_LOG_RANGE = 0.15
_DRY_OF_CRITICAL = 0.55  # p'/pe' of the critical state is at most this in the usual clays
_P, _Q = Axis("Mean effective stress p′", "kPa"), Axis("Deviator stress q", "kPa")


def add_critical_state(
    states: States, shears: Sequence[Shear], facts: Facts, out: Reduction
) -> None:
    # A table gives failure states alone, which are critical only if the soil has no peak.
    final = "final_" if states.having("final_q", "final_p_effective").any() else ""
    p, q, v = (states[final + name] for name in ("p_effective", "q", "specific_volume"))
    known = np.isfinite(q) & (p > 0) & ~(states["suction"] > 0)
    if not known.any():
        return
    where = "at the end of each test" if final else "at failure, taken as critical"
    traces = [Trace(shear.name, shear.p, shear.q) for shear in shears]
    traces.append(Trace("End of test" if final else "At failure", p[known], q[known], "marks"))
    for name, rows in (("M", known & (q > 0)), ("M_extension", known & (q < 0))):
        if rows.any():
            line = fit_line(p[rows], np.abs(q[rows]), through_origin=True)
            out.add(name, line.slope, "-", f"q = M p' {where}", line.slope_interval)
            ends = np.array([0, 1.1 * p[rows].max()])
            slope = line.slope if name == "M" else -line.slope
            traces.append(Trace(f"{name} = {line.slope:.3f}", ends, slope * ends, "guide"))
    add_critical_angle(out)
    out.figures.append(Figure("critical_state", "Critical state line", _P, _Q, tuple(traces)))
    if unsteady := [shear.name for shear in shears if not shear.is_steady]:
        out.warnings.append(
            f"Stress or volume was still changing at the end of {', '.join(unsteady)}, so M, Gamma "
            "and lambda describe the end of the test, short of the critical state."
        )
    _add_volumes(states, shears, facts, p, np.where(known, v, np.nan), out)


def _add_volumes(
    states: States, shears: Sequence[Shear], facts: Facts, p: Column, v: Column, out: Reduction
) -> None:
    if not (known := np.isfinite(v)).any():
        if shears:
            out.omit("Gamma", "It needs void ratios: give void_ratio, or masses and Gs.")
        return
    traces = [Trace(each.name, each.p, each.v) for each in shears if each.v is not None]
    slope, names = facts.number("lambda"), ("Gamma", "lambda")
    critical = _log_line(p[known], v[known], slope, names, "critical state", out)
    start, volume = states["initial_p_effective"], states["initial_specific_volume"]
    normal: Rows = (states["normally_consolidated"] == 1) & np.isfinite(volume) & (start > 0)
    if "N" in facts and slope:
        line: tuple[float, float] | None = float(facts["N"]), slope
    elif normal.any():
        own, slope = ("N", "lambda_normal_compression"), critical and critical[1]
        line = _log_line(start[normal], volume[normal], slope, own, "normal compression", out)
    else:
        line = None
        out.omit("N", "No specimen was normally consolidated; give it with --set N and lambda.")
    if line and not critical:  # the two lines are parallel
        critical = _log_line(p[known], v[known], line[1], names, "critical state", out)
    traces.append(Trace("Critical states", p[known], v[known], "marks"))
    stresses = np.r_[p[known], start[normal]]
    ends = np.array([0.8 * stresses.min(), 1.2 * stresses.max()])
    for label, drawn in (("Critical state line", critical), ("Normal compression line", line)):
        if drawn:
            traces.append(Trace(label, ends, drawn[0] - drawn[1] * np.log(ends), "guide"))
    axes = Axis(_P.label, "kPa", "log"), Axis("Specific volume v", "-")
    out.figures.append(Figure("compression_plane", "Volume and stress", *axes, tuple(traces)))
    if line:
        _add_normalised(states, shears, *line, out)


def _log_line(
    p: Column, v: Column, slope: float | None, names: tuple[str, str], what: str, out: Reduction
) -> tuple[float, float] | None:
    """v at 1 kPa and λ. `slope` serves where the points are too close to give their own."""
    method = f"{what} line, v against ln p' in kPa"
    if np.ptp(np.log(p)) >= _LEAST_LOG_RANGE:
        line = fit_line(-np.log(p), v)
        if line.slope > 1e-3:
            out.add(names[0], line.intercept, "-", method, line.intercept_interval)
            out.add(names[1], line.slope, "-", method, line.slope_interval)
            return line.intercept, line.slope
        out.omit(
            names[1], f"Volume does not fall with stress along the {what} line of these tests."
        )
    elif slope:
        intercept, interval = mean_of(v + slope * np.log(p))
        out.add(names[0], intercept, "-", f"{method}, with λ = {slope:.3g}", interval)
        return intercept, slope
    else:
        out.omit(names[0], f"The {what} line needs void ratios at two stresses, or --set lambda.")
    return None


def _add_normalised(
    states: States, shears: Sequence[Shear], at_one_kpa: float, slope: float, out: Reduction
) -> None:
    def equivalent(v: Column) -> Column:
        return np.exp(np.clip((at_one_kpa - v) / slope, -50, 50))

    traces = [
        Trace(each.name, each.p / equivalent(each.v), each.q / equivalent(each.v))
        for each in shears
        if each.v is not None
    ]
    pressure = equivalent(states["specific_volume"])
    x, y = states["p_effective"] / pressure, states["q"] / pressure
    states.columns |= {"equivalent_pressure": pressure, "p_over_pe": x, "q_over_pe": y}
    dry = (y > 0) & (x < _DRY_OF_CRITICAL) & (states["normally_consolidated"] != 1)
    if dry.sum() >= 2 and np.ptp(x[dry]) > 0.02:
        line, method = fit_line(x[dry], y[dry]), f"q/pe' = g + h p'/pe', {dry.sum()} failures"
        out.add("hvorslev_g", line.intercept, "-", method, line.intercept_interval)
        out.add("hvorslev_h", line.slope, "-", method, line.slope_interval)
        ends = np.array([0.8 * x[dry].min(), 1.1 * x[dry].max()])
        traces.append(Trace("Hvorslev line", ends, line.at(ends), "guide"))
    else:
        out.omit("hvorslev_h", "It needs two specimens overconsolidated to different degrees.")
    traces.append(Trace("At failure", x, y, "marks"))
    axes = Axis("p′/pe′", "-"), Axis("q/pe′", "-")
    title = "Paths normalised by the equivalent pressure"
    out.figures.append(Figure("normalised_paths", title, *axes, tuple(traces)))
