"""Predictions in closed form. Each adds its results if the values that it needs are given."""

import math
from collections.abc import Mapping

import numpy as np

from soilrig.core.errors import InputError
from soilrig.core.results import Reduction
from soilrig.core.units import ATMOSPHERE
from soilrig.reduction.prediction.givens import Givens
from soilrig.reduction.regression import fit_line
from soilrig.reduction.terzaghi import degree_of_consolidation, time_factor
from soilrig.soil.friction import angle_from_ratio, ratio_from_sine, ratio_in_extension
from soilrig.soil.paths import StressPath

_HENRY = 0.02
_LARGEST_LOGARITHM = 20.0


def stress_at(volume: float, at_one_kpa: float, lambda_: float) -> float:
    """p' at a specific volume on a line v = at_one_kpa − λ ln p'."""
    logarithm = (at_one_kpa - volume) / lambda_
    if abs(logarithm) > _LARGEST_LOGARITHM:
        raise InputError(
            f"A specific volume of {volume:.4g} is out of reach of a line with {at_one_kpa:.4g} at "
            f"1 kPa and lambda = {lambda_:g}. N and Gamma are values of 1 + e at p' = 1 kPa."
        )
    return math.exp(logarithm)


def critical_state(given: Givens, path: StressPath, out: Reduction) -> None:
    """The end of a path, from the critical state line alone (Atkinson and Bransby, ch. 10, 11)."""
    start, volume, slope = given.initial_p_effective, given.volume, given.lambda_
    if given.p_effective or not (given.M and slope and given.Gamma) or path.constant_ratio:
        return
    if volume is None and start and given.N:
        largest = max(start, given.preconsolidation_pressure or 0.0)
        if largest > start and not given.kappa:
            raise InputError("An overconsolidated clay needs --set kappa or specific_volume.")
        volume = given.N - slope * math.log(largest)
        volume += (given.kappa or 0.0) * math.log(largest / start)
        out.add("initial_specific_volume", possible_volume(volume), "-", "v = N − λ ln p'")
    if volume is None or (path.drained and start is None):
        return
    ratio = given.M if (given.axial_strain or 1) > 0 else -ratio_in_extension(given.M)
    first_q = (given.stress_ratio or 0.0) * (start or 0.0)
    if start and path.drained:
        if p := drained_end(start, first_q, ratio, path, out):
            end_volume = possible_volume(given.Gamma - slope * math.log(p))
            add_ultimate(out, p, ratio * p, end_volume, 1 - end_volume / volume, None)
        return
    p = stress_at(volume, given.Gamma, slope)
    pore = start + path.dp_dq * (ratio * p - first_q) - p if start else None
    add_ultimate(out, p, ratio * p, volume, None, pore)


def possible_volume(volume: float) -> float:
    if volume <= 1:
        raise InputError(
            f"These constants give a specific volume of {volume:.3g}, which leaves no voids. "
            "N and Gamma are values of 1 + e at p' = 1 kPa."
        )
    return volume


def drained_end(p: float, q: float, ratio: float, path: StressPath, out: Reduction) -> float | None:
    """p' where a straight path meets q = ratio × p'."""
    if path.dp_dq * ratio >= 1 or path.dp_dq * q >= p:
        out.omit("failure_q", "This path is flatter than the critical state line: it never fails.")
        return None
    return (p - path.dp_dq * q) / (1 - path.dp_dq * ratio)


def add_ultimate(
    out: Reduction, p: float, q: float, volume: float, strain: float | None, pore: float | None
) -> None:
    method = f"critical state, {'undrained' if strain is None else 'drained'}"
    out.add("failure_q", q, "kPa", method)
    out.add("failure_p_effective", p, "kPa", method)
    out.add("failure_specific_volume", volume, "-", method)
    if strain is None:
        out.add("undrained_shear_strength", abs(q) / 2, "kPa", method)
    else:
        out.add("failure_volumetric_strain", strain, "%", method)
    if pore is not None:
        out.add("failure_pore_pressure", pore, "kPa", f"{method}; above its initial value")


def hvorslev(given: Givens, out: Reduction) -> None:
    """Peak strength on the dry side of critical (Atkinson and Bransby, 11-4)."""
    p, volume = given.p_effective, given.volume
    if not (p and volume and given.M and given.h and given.Gamma and given.lambda_):
        return
    critical = stress_at(volume, given.Gamma, given.lambda_)
    if p > critical * 1.001:
        reason = f"p' is above the {critical:.4g} kPa of the critical state at this volume"
        out.omit("failure_q", f"The Hvorslev surface does not reach here: {reason}.")
        return
    q = (given.M - given.h) * critical + given.h * p
    out.add("failure_q", min(q, 3 * p), "kPa", "Hvorslev surface" if q < 3 * p else "no tension")


def sand_peak(given: Givens, samples: Mapping[str, Givens], out: Reduction) -> None:
    """Peak q/p' is linear in v + λ ln p' (Atkinson and Bransby, ch. 12)."""
    if given.h or (state := _v_lambda(given)) is None:
        return
    out.add("v_lambda", state, "-", "v + λ ln p'")
    measured = [
        (known, each.peak_q_over_p)
        for each in samples.values()
        if each.peak_q_over_p and (known := _v_lambda(each))
    ]
    if given.peak_q_over_p:
        out.add("peak_q_over_p", given.peak_q_over_p, "-", "as given")
    elif len({known for known, _ in measured}) < 2:
        out.omit("peak_q_over_p", "It needs the peak_q_over_p of two samples in different states.")
    else:
        states, peaks = np.array(measured).T
        how = "interpolated" if states.min() <= state <= states.max() else "extrapolated"
        peak = fit_line(states, peaks).at(state)
        out.add("peak_q_over_p", peak, "-", f"{how} on a line against v_lambda")


def _v_lambda(given: Givens) -> float | None:
    if given.volume and given.lambda_ and given.p_effective:
        return given.volume + given.lambda_ * math.log(given.p_effective)
    return None


def consolidation(given: Givens, out: Reduction) -> None:
    """Terzaghi's times for a layer with a uniform initial excess pore pressure."""
    wanted, method = given.degree_of_consolidation, "Terzaghi"
    if wanted:
        out.add("time_factor", time_factor(wanted), "-", method)
    if not (given.cv and given.height):
        return
    if given.drainage is None:
        raise InputError("Say which faces drain: --set drainage=single or --set drainage=double.")
    scale = (given.height / (2 if given.drainage == "double" else 1)) ** 2 / given.cv
    unit = "year" if scale > 3e7 else "day" if scale > 4e5 else "min"
    if wanted:
        out.add("time", time_factor(wanted) * scale, unit, method)
    elif given.time is not None:
        degree = degree_of_consolidation(np.array([given.time / scale]))[0]
        out.add("time_factor", given.time / scale, "-", method)
        out.add("degree_of_consolidation", degree, "%", method)
    else:
        for percent in range(10, 100, 10):
            factor, at = time_factor(percent / 100), f"{method}, U = {percent} %"
            out.add(f"time_factor_{percent}", factor, "-", at)
            out.add(f"time_{percent}", factor * scale, unit, at)


def back_pressure(given: Givens, out: Reduction) -> None:
    """The rise that dissolves pore air, by Lowe and Johnson (Bardet 1997, 7-6, eq. 8)."""
    if given.initial_saturation:
        target, pressure = given.target_saturation or 1.0, given.initial_absolute_pore_pressure
        gain = max(target - given.initial_saturation, 0.0)
        rise = (pressure or ATMOSPHERE) * (1 - _HENRY) * gain / (1 - (1 - _HENRY) * target)
        out.add("back_pressure_increase", rise, "kPa", "Lowe and Johnson")


def mohr_coulomb(given: Givens, out: Reduction) -> None:
    """One straight envelope in each of the planes that it is drawn in, and what follows from it."""
    if given.friction_angle is not None:
        sine = math.sin(math.radians(given.friction_angle))
        intercept = (given.cohesion or 0.0) * math.sqrt(1 - sine**2)
        out.add("ts_intercept", intercept, "kPa", "c cos φ")
        out.add("ts_slope_angle", math.degrees(math.atan(sine)), "deg", "tan α = sin φ")
        out.add("M", ratio_from_sine(sine), "-", "6 sin φ/(3 − sin φ)")
    elif given.ts_slope_angle is not None:
        sine, intercept = math.tan(math.radians(given.ts_slope_angle)), given.ts_intercept or 0.0
        out.add("cohesion", intercept / math.sqrt(1 - sine**2), "kPa", "a/cos φ")
        out.add("friction_angle", math.degrees(math.asin(sine)), "deg", "sin φ = tan α")
    else:
        return
    angle = math.asin(sine)
    out.add("failure_plane_angle", 45 + math.degrees(angle) / 2, "deg", "45° + φ/2")
    if given.normal_stress is not None:
        strength = (intercept + given.normal_stress * sine) / math.cos(angle)
        out.add("shear_strength", strength, "kPa", "c + σ tan φ")
    if given.skempton_a is not None:
        closing, method = 1 + (2 * given.skempton_a - 1) * sine, "from φ' and Skempton's A"
        if closing <= 0:
            out.omit("undrained_shear_strength", "With this A the path never meets the envelope.")
        elif start := given.initial_p_effective:
            out.add("undrained_shear_strength", (intercept + start * sine) / closing, "kPa", method)
        elif not intercept:
            out.add("undrained_strength_ratio", sine / closing, "-", method)


def add_critical_angle(out: Reduction) -> None:
    """From the M among the results, with its interval."""
    if ratio := out.results.get("M"):
        bounds = ratio.interval
        interval = bounds and (angle_from_ratio(bounds[0]), angle_from_ratio(bounds[1]))
        out.add("critical_friction_angle", angle_from_ratio(ratio.value), "deg", "from M", interval)
