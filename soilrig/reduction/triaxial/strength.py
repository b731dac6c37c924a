"""Strength and friction angles from one shearing of a saturated specimen."""

import math
from dataclasses import replace

import numpy as np

from soilrig.core.facts import Facts
from soilrig.core.results import Reduction
from soilrig.core.units import format_quantity
from soilrig.reduction.averaging import COVERAGE_FACTOR
from soilrig.reduction.triaxial.failure import ADOPTED_STRAIN, CRITERIA, Point, Shearing
from soilrig.reduction.triaxial.formulas import friction_angle
from soilrig.reduction.triaxial.shearings import ShearStage

_STEEPEST_ANGLE = 55.0
_FLAT = 0.005  # of the peak: readings this near it differ by little more than noise
_LOOSE_ANGLE = 2.0  # degrees
_DRAINED_EXCESS = 0.1  # of the radial effective stress
_STEEP_RISE = 0.1  # of q, over the last fifth of the strain


def add_strength(
    stage: ShearStage, facts: Facts, reduction: Reduction, *, drained: bool, is_uu: bool
) -> None:
    shearing = stage.shearing
    total = ["undrained_shear_strength"] * (not drained)
    total += ["unconfined_compressive_strength"] * (reduction.test == "unconfined")
    if reason := shearing.why_no_strength:
        for name in ("peak_q", *total, "friction_angle"):
            reduction.omit(name, reason)
        return
    peak, end, limit = shearing.peak, shearing.end, facts.number("failure_strain_limit")
    up_to = f", up to {format_quantity(limit, '%')} strain" if limit else ""
    add_q("peak_q", peak, f"largest deviator stress{up_to}{peak.averaging}", reduction)
    if shearing.has_strain:
        reduction.add("axial_strain_at_peak_q", peak["axial_strain"], "%", CRITERIA["peak-q"])
    final, when = end, CRITERIA["end-of-test"] + end.averaging
    if shearing.relaxed:  # a state to report, but no strength
        final, when = shearing.relaxed, "at the last reading, after the frame had halted"
    reduction.add("final_q", final["q"], "kPa", when)
    is_effective = reduction.test != "unconfined" and math.isfinite(end["s_effective"])
    if is_effective:
        start = shearing.start
        reduction.add("initial_p_effective", start["p_effective"], "kPa", "at the start of shear")
        reduction.add("final_p_effective", final["p_effective"], "kPa", when)
    if reason := stage.why_not_failed:
        for name in (*total, "friction_angle"):
            reduction.omit(name, reason)
        return
    _warn_if_unfailed(shearing, limit, reduction)
    if not drained:
        _add_undrained_strength(shearing, reduction)
    if is_uu:
        reason = (
            "This is an unconsolidated undrained (UU) test, which gives strength in total stress."
        )
        reduction.omit("friction_angle", reason)
    elif is_effective:
        _add_effective_strength(shearing, reduction, drained)
    elif reduction.test != "unconfined":
        reason = "Effective stress needs the cell pressure (a column or --set cell_pressure)"
        reason += "." if drained else " and the pore pressure."
        if {"p", "excess_pore_pressure"} <= shearing.columns.keys():
            reason = (
                'An excess pore pressure needs the back pressure: --set back_pressure="NUMBER '
                'kPa", which is "0 kPa" if the cell pressure is counted from it.'
            )
        reduction.omit("friction_angle", reason)
    if shearing.criterion == ADOPTED_STRAIN or is_uu or not is_effective:
        which = ADOPTED_STRAIN if shearing.criterion == ADOPTED_STRAIN else "peak-q"
        _add_failure_point(shearing.strongest, which, shearing, reduction)


def add_q(name: str, point: Point, method: str, reduction: Reduction, share: float = 1.0) -> None:
    """A share of a point's q, with the interval that the averaging of noise leaves."""
    value, half = share * point["q"], COVERAGE_FACTOR * abs(share) * point.q_doubt
    reduction.add(name, value, "kPa", method, (value - half, value + half) if half else None)


def _angles(point: Point) -> tuple[float, float] | None:
    ratio, half = point.obliquity, COVERAGE_FACTOR * point.obliquity_doubt
    if not half:
        return None
    return friction_angle(max(ratio - half, 0.0)), friction_angle(min(ratio + half, 1.0))


def _warn_if_unfailed(shearing: Shearing, limit: float | None, reduction: Reduction) -> None:
    if limit or shearing.criterion == ADOPTED_STRAIN:
        return
    if shearing.stopped_short or shearing.late_rise() > _STEEP_RISE:
        strain = format_quantity(abs(shearing.end["axial_strain"]), "%", 3)
        reduction.warnings.append(
            f"The specimen had not failed at {strain} strain: q was still rising at the end, so "
            "the strength and friction angles are those mobilised by then, not those of failure."
        )


def _add_undrained_strength(shearing: Shearing, reduction: Reduction) -> None:
    peak, end, point = shearing.peak, shearing.end, shearing.strongest
    largest = f"half the largest q{peak.averaging}"
    adopted = f"{CRITERIA[ADOPTED_STRAIN]}{point.averaging}"
    method = largest if point is peak else f"half q {adopted}"
    add_q("undrained_shear_strength", point, method, reduction, math.copysign(0.5, point["q"]))
    add_q("peak_undrained_shear_strength", peak, largest, reduction, math.copysign(0.5, peak["q"]))
    last = f"half q {CRITERIA['end-of-test']}{end.averaging}"
    reduction.add("final_undrained_shear_strength", abs(end["q"]) / 2, "kPa", last)
    if reduction.test == "unconfined":
        method = f"largest axial stress{peak.averaging}" if point is peak else adopted
        add_q("unconfined_compressive_strength", point, method, reduction)


def _add_failure_point(point: Point, which: str, shearing: Shearing, reduction: Reduction) -> None:
    add_q("failure_q", point, CRITERIA[which] + point.averaging, reduction)
    if shearing.has_strain:
        reduction.add("axial_strain_at_failure", point["axial_strain"], "%", CRITERIA[which])


def _add_effective_strength(shearing: Shearing, reduction: Reduction, drained: bool) -> None:
    points, criterion = shearing.points, shearing.criterion
    steepest = points.get("peak-stress-ratio")
    if steepest and 0 < steepest.obliquity < 1:
        method = CRITERIA["peak-stress-ratio"] + steepest.averaging
        reduction.add("largest_t_over_s_effective", steepest.obliquity, "-", method)
    else:
        least = np.nanmin(shearing.columns["s_effective"] - np.abs(shearing.columns["t"]))
        reduction.warnings.append(
            f"The least effective stress falls to {least:.2f} kPa, which soil cannot sustain: "
            "the cell or pore pressure is physically doubtful."
        )
    for name, which in (
        ("friction_angle", criterion),
        ("peak_friction_angle", "peak-stress-ratio"),
        ("final_friction_angle", "end-of-test"),
    ):
        if which == "critical-state" and which not in points:
            reduction.omit(name, "Stresses and volume were still changing: no critical state.")
        elif (point := points.get(which)) and 0 < point.obliquity < 1:
            method = f"c' = 0, {CRITERIA[which]}{point.averaging or point.of_the_angle}"
            reduction.add(name, friction_angle(point.obliquity), "deg", method, _angles(point))
        else:
            reduction.omit(name, f"The least effective stress is nil {CRITERIA[which]}.")
    if (angle := reduction.value("friction_angle") or 0) > _STEEPEST_ANGLE:
        reduction.warnings.append(
            f"A friction angle of {angle:.0f}° is doubtful: check the pressures, or allow for "
            "cohesion with soilrig envelope."
        )
    if (failure := shearing.failure) is None:
        return
    if criterion == "peak-q":
        _warn_of_a_flat_peak(shearing, reduction)
    _add_failure_point(failure, criterion, shearing, reduction)
    reduction.add("failure_p_effective", failure["p_effective"], "kPa", CRITERIA[criterion])
    if not drained and math.isfinite(a_value := skempton_a(shearing.start, failure)):
        method = f"(Δu − Δσ3)/(Δσ1 − Δσ3), {CRITERIA[criterion]}"
        reduction.add("skempton_a_at_failure", a_value, "-", method)
    if drained and "excess_pore_pressure" in shearing.columns:
        # An excess that is gone before failure, and by a fifth of the strain, does no harm.
        counts = shearing.travel >= min(shearing.travel[failure.row], shearing.travel.max() / 5)
        late = shearing.series("excess_pore_pressure").steadied()[counts]
        excess = float(np.fmax.reduce(np.abs(late), initial=0.0))
        if excess > _DRAINED_EXCESS * abs(shearing.start["radial_effective_stress"]):
            reduction.warnings.append(
                f"Excess pore pressure reached {excess:.1f} kPa: shearing was too fast to drain."
            )


def skempton_a(start: Point, failure: Point) -> float:
    """Δu − Δσ3 is the fall of effective stress in the direction that is unloaded the more."""
    rise = failure["q"] - start["q"]
    fall = start["radial_effective_stress"] - failure["radial_effective_stress"]
    if not rise:
        return math.nan
    return 1 - fall / rise if failure["q"] < 0 else fall / rise


def _warn_of_a_flat_peak(shearing: Shearing, reduction: Reduction) -> None:
    """Where q is level while t/s' is not, noise chooses the point of failure."""
    q, radial = (shearing.series(name).steadied() for name in ("q", "radial_effective_stress"))
    top = q[shearing.peak.row]
    near = np.abs(q - top) <= _FLAT * abs(top)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.abs(q[near]) / (2 * radial[near] + q[near])
    if len(level := ratio[(ratio > 0) & (ratio < 1)]):
        low, high = friction_angle(level.min()), friction_angle(level.max())
        if high - low > _LOOSE_ANGLE:
            reduction.warnings.append(
                f"The largest q does not settle friction_angle: q is within {_FLAT:.1%} of its "
                f"peak while the angle runs from {low:.1f}° to {high:.1f}°. Choose another "
                "failure_criterion."
            )
            if (found := reduction.results.get("friction_angle")) and found.interval:
                interval = min(low, found.interval[0]), max(high, found.interval[1])
                reduction.results["friction_angle"] = replace(found, interval=interval)
