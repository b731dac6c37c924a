"""Results of shearing an unsaturated specimen."""

import math

import numpy as np

from soilrig.core.facts import Facts
from soilrig.core.record import Record
from soilrig.core.results import Axis, Figure, Reduction, Trace
from soilrig.core.units import format_quantity
from soilrig.reduction.averaging import Estimate
from soilrig.reduction.failure_state import FailureState
from soilrig.reduction.shearing import shear_stages, stage_name
from soilrig.reduction.triaxial.failure import (
    ADOPTED_STRAIN,
    CRITERIA,
    LEAST_STRAIN,
    Point,
)
from soilrig.reduction.triaxial.formulas import friction_angle
from soilrig.reduction.triaxial.shearings import ShearStage, shearings_of
from soilrig.reduction.triaxial.strength import add_q
from soilrig.reduction.unsaturated import strength
from soilrig.reduction.unsaturated.dilatancy import dilatancy_at
from soilrig.reduction.unsaturated.paths import PLAIN_SHEAR
from soilrig.reduction.unsaturated.steps import Columns
from soilrig.reduction.unsaturated.table import measures_total_volume
from soilrig.reduction.unsaturated.volumes import filled

_STRAINS = ("axial_strain", "volumetric_strain")
_COMPRESSING = 0.2  # volumetric over axial strain, above which a soil is not failing
_RISING = 0.02  # of q, in the last fifth of the strain
_LEAST_SUCTION = 2.0  # kPa: below it χ is a ratio of two errors
_AT_FAILURE = {"axial_strain": "%", "net_stress": "kPa", "suction": "kPa", "saturation": "-"}
_PLOTS = (
    ("stress-strain", "Stress and strain", "q", Axis("Deviator stress q", "kPa")),
    ("volume", "Volume change", "volumetric_strain", Axis("Volumetric strain", "%", inverted=True)),
    ("suction", "Suction", "suction", Axis("Suction", "kPa")),
    ("saturation", "Degree of saturation", "saturation", Axis("Degree of saturation", "-")),
)


def add_failures(record: Record, columns: Columns, reduction: Reduction) -> None:
    """The results are those of the last shearing; a summary lists them all."""
    stages = _stages(record, columns)
    if not stages:
        if shear_stages(record) and {"q", "axial_strain"} <= columns.keys():
            reduction.omit("peak_q", "The record holds no readings of shear.")
        return
    for stage in stages:
        stage.refuse_adoption(reduction)
    _add_failure(stages[-1], record.facts, reduction)
    if (criterion := record.facts.get("failure_criterion", "peak-q")) != "peak-q":
        reduction.warnings.append(
            f"failure_criterion = {criterion} is not applied: under suction, failure is at the "
            "largest q, or on a stress path at the largest t/s'."
        )
    if len(stages := [each for each in stages if not _why_not_failed(each)]) > 1:
        states = [_state(record, stage) for stage in stages]
        reduction.summaries["failures"] = {
            "stage": np.array([stage.number for stage in stages], dtype=float)
        } | {
            name: np.array([getattr(state, name) for state in states], dtype=float)
            for name in ("q", *_AT_FAILURE)
        }


def failure_states(record: Record, test: Reduction) -> list[FailureState]:
    return [_state(record, stage) for stage in _stages(record, test.table)]


def _state(record: Record, stage: ShearStage) -> FailureState:
    name, shearing = stage_name(record, stage.rows), stage.shearing
    if _why_not_failed(stage):
        return FailureState(name)
    point, own = _failure(stage)[0], Reduction(name, "")
    _add_dilatancy(stage, point, own)
    return FailureState(
        name,
        row=stage.rows.start + int(shearing.rows[point.row]),
        axial_strain=point["axial_strain"],
        volumetric_strain=point["volumetric_strain"],
        q=point["q"],
        corrected_q=own.value("peak_q_dilatancy_corrected"),
        net_stress=point["net_stress"],
        suction=point["suction"],
        saturation=point["saturation"],
    )


def _stages(record: Record, columns: Columns) -> list[ShearStage]:
    if "axial_strain" not in columns:
        return []
    # Where nothing measures the volume it is taken as constant, which shows no dilatancy.
    names = [n for n in columns if n != "volumetric_strain" or measures_total_volume(record)]
    stages = shearings_of(record, {name: columns[name] for name in names})
    return [stage for stage in stages if stage.shearing.has_strain]


def _follows_paths(stage: ShearStage) -> bool:
    return bool(stage.spans) and stage.spans[-1].phase.kind not in PLAIN_SHEAR


def _why_not_failed(stage: ShearStage) -> str | None:
    """A path may end anywhere, and wetting may strain a specimen far at a steady q."""
    shearing = stage.shearing
    if _follows_paths(stage) and shearing.criterion != ADOPTED_STRAIN:
        top = shearing.points.get("peak-stress-ratio", shearing.end)
        axial, volume = (shearing.end[name] - top[name] for name in _STRAINS)
        if abs(axial) > LEAST_STRAIN and not volume > _COMPRESSING * abs(axial):
            return shearing.why_no_strength  # it went on shearing past its largest stress ratio
        axial, volume = (shearing.end[name] - shearing.start[name] for name in _STRAINS)
        if stage.is_probing or volume > abs(axial) or shearing.late_rise("obliquity") > _RISING:
            return "The stress path ended short of failure."
    return stage.why_not_failed


def _failure(stage: ShearStage) -> tuple[Point, str]:
    """The point of failure, and its criterion. On a path, it may come as q stands or falls."""
    points = stage.shearing.points
    for criterion in (ADOPTED_STRAIN, *["peak-stress-ratio"] * _follows_paths(stage)):
        if criterion in points:
            return points[criterion], criterion
    return points["peak-q"], "peak-q"


def _known(point: Point) -> dict[str, float]:
    return {name: value for name, value in point.values.items() if math.isfinite(value)}


def _add_failure(stage: ShearStage, facts: Facts, reduction: Reduction) -> None:
    shearing, limit = stage.shearing, facts.number("failure_strain_limit")
    if reason := _why_not_failed(stage):
        for name in ("peak_q", "friction_angle"):
            reduction.omit(name, reason)
        return
    peak, (point, criterion) = shearing.peak, _failure(stage)
    up_to = f", up to {format_quantity(limit, '%')} strain" if limit else ""
    add_q("peak_q", peak, f"largest deviator stress{up_to}{peak.averaging}", reduction)
    at, where = _known(point), CRITERIA[criterion]
    if point is not peak:
        add_q("failure_q", point, where + point.averaging, reduction)
    for name, unit in _AT_FAILURE.items():
        if name in at:
            reduction.add(f"{name}_at_failure", at[name], unit, where)
    if point is peak and not limit and shearing.late_rise() > max(_RISING, 1 / abs(at["q"] or 1)):
        reduction.warnings.append(
            "q was still rising when the shearing ended, so the strength, and the angles and χ "
            "that come from it, are lower bounds."
        )
    q, words = _add_dilatancy(stage, point, reduction), ""
    if point is peak:
        # The minor stress may be a small difference of large ones, so no single reading will do.
        mean = shearing.at(peak.row, Estimate(at["q"], peak.row) if peak.averaging else None, 0.0)
        q, at, words = q + mean["q"] - at["q"], _known(mean), mean.averaging
    centre = at.get("radial_effective_stress", math.nan) + q / 2
    if 0 < (t := math.copysign(0.5, at["q"]) * q) < centre:
        method = f"c' = 0, in Bishop's stress with chi = {facts.get('chi', 'saturation')}{words}"
        reduction.add("friction_angle", friction_angle(t / centre), "deg", method)
    else:
        reduction.omit("friction_angle", "It needs the net stress, suction and saturation.")
    _add_chi(q, at, facts, reduction)
    _add_figures(shearing.columns, _known(point), reduction)


def _add_dilatancy(stage: ShearStage, point: Point, reduction: Reduction) -> float:
    """The strength to compare with a saturated envelope."""
    name, shear, at = "peak_q_dilatancy_corrected", stage.shearing.columns, _known(point)
    if not {"volumetric_strain", "net_stress"} <= at.keys():
        reduction.omit(name, "It needs the total volume change and the net stress.")
        return at["q"]
    # On a path, its own stresses changed the volume up to the failure.
    is_past = _follows_paths(stage) and stage.shearing.travel[-1] > stage.shearing.travel[point.row]
    rows = slice(point.row if is_past else 0, None)
    strains = shear["axial_strain"][rows], filled(shear["volumetric_strain"])[rows]
    if (rate := dilatancy_at(*strains, at["axial_strain"])) is None:
        reduction.omit(name, "Too little strain was recorded about the peak.")
        return at["q"]
    ratio = (1 - at["axial_strain"]) / (1 - at["volumetric_strain"])
    q = strength.dilatancy_corrected(at["q"], at["net_stress"], rate, ratio)
    reduction.add("dilatancy_at_failure", rate, "-", "−dεv/dεa about the point of failure")
    reduction.add(name, q, "kPa", "less (σ3 − ua) (−dεv/dεa) A0/A (Donald 1961, eq. 6.3)")
    return q


def _add_chi(q: float, at: dict[str, float], facts: Facts, reduction: Reduction) -> None:
    angle = facts.number("saturated_friction_angle")
    if angle is None or "net_stress" not in at or not at.get("suction", 0.0) >= _LEAST_SUCTION:
        reason = f"It needs the net stress, and a suction of {_LEAST_SUCTION:g} kPa or more."
        if angle is None:
            reason = (
                'It needs φ\' from saturated tests: --set saturated_friction_angle="NUMBER deg".'
            )
        reduction.omit("chi_from_strength", reason)
        reduction.omit("phi_b", reason)
        return
    cohesion = facts.number("saturated_cohesion") or 0.0
    minor = at["net_stress"] + min(q, 0.0)  # the axial stress, in extension
    chi = strength.chi_from_strength(abs(q), minor, at["suction"], angle, cohesion)
    reduction.add("chi_from_strength", chi, "-", "puts the failure point on the saturated envelope")
    reduction.add(
        "phi_b", strength.phi_b_from_chi(chi, angle), "deg", "tan φb = χ tan φ', a secant"
    )
    if not -0.05 <= chi <= 1.1:
        reduction.warnings.append(
            f"χ = {chi:.2f} lies outside 0 to 1: the specimen's strength is not that of the "
            "saturated soil under Bishop's stress. Check φ', c' and for a dense specimen's peak."
        )


def _add_figures(shear: Columns, at: dict[str, float], reduction: Reduction) -> None:
    strain = Axis("Axial strain", "%")
    plots = [(name, title, "axial_strain", y, strain, axis) for name, title, y, axis in _PLOTS]
    mean = Axis("Bishop's mean stress p'", "kPa")
    plots.append(("stress-path", "Stress path", "p_effective", "q", mean, _PLOTS[0][3]))
    figures = []
    for name, title, x, y, x_axis, y_axis in plots:
        if x in at and y in at:
            failure = Trace("Failure", np.array([at[x]]), np.array([at[y]]), "marks")
            traces = Trace("Readings", shear[x], shear[y]), failure
            figures.append(Figure(name, title, x_axis, y_axis, traces))
    reduction.figures[:0] = figures + _mohr_circles(at)


def _mohr_circles(at: dict[str, float]) -> list[Figure]:
    angle, radius = np.linspace(0, math.pi, 91), at["q"] / 2
    traces = tuple(
        Trace(label, at[name] + radius * (1 + np.cos(angle)), abs(radius) * np.sin(angle))
        for label, name in (("Net stress", "net_stress"), ("Bishop's", "radial_effective_stress"))
        if name in at
    )
    axes = Axis("Normal stress", "kPa"), Axis("Shear stress", "kPa")
    figure = Figure("mohr", "Mohr circles at failure", *axes, traces, equal_axes=True)
    return [figure] if traces else []
