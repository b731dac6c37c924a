"""A soil model's whole response along a path: the table, its figures and its peak."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from soilrig.core.errors import InputError
from soilrig.core.record import Column
from soilrig.core.results import Reduction
from soilrig.reduction.prediction import formulas
from soilrig.reduction.prediction.givens import Givens
from soilrig.soil.critical_state import ModifiedCamClay
from soilrig.soil.paths import Curve, StressPath, follow, graded, sheared_to
from soilrig.soil.soil_file import check_slopes
from soilrig.soil.wet_clay import RoscoePoorooshasb, revised

_STEPS = 2000
_ROWS = 200
_SHOWN = np.array([0, 0.005, 0.0125, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1])
_LEAST_STRESS, _MOST_STRESS = 1e-3, 1e7


@dataclass(frozen=True)
class Theory:
    """A model of the simulator, with what the Revised or Roscoe-Poorooshasb theory adds to it."""

    name: str
    element: Any
    distortion: tuple[float, float] | None = None
    measured: RoscoePoorooshasb | None = None

    def follow(self, start: Any, path: StressPath, strains: Column) -> Curve:
        if self.measured:
            return self.measured.follow(start.p, start.q, start.v, path, float(strains[-1]))
        curve = follow(self.element, start, path, strains)
        if self.distortion and not path.constant_ratio:
            return revised(curve, self.element, *self.distortion)
        return curve


def predict_curve(theory: Theory, given: Givens, path: StressPath, out: Reduction) -> None:
    start = _start(theory, given)
    end = 0.2 if given.axial_strain is None else given.axial_strain
    if abs(end) < 1e-5:
        raise InputError("--set axial_strain: give the strain at which the curve is to end.")
    if theory.measured and (end < 0 or start.q < 0):
        raise InputError("The Roscoe-Poorooshasb theory predicts compression only.")
    out.add("initial_specific_volume", start.v, "-", theory.name)
    if path.constant_ratio:
        curve = _constant_ratio(theory, start, given, path, out)
    else:
        curve = _sheared(theory, start, path, end, out)
        _ultimate(theory, start, path, end, out)
        peak = int(np.abs(curve.q).argmax())
        out.add("peak_q", curve.q[peak], "kPa", f"{theory.name}, largest on the curve")
        out.add("axial_strain_at_peak_q", -math.expm1(-curve.axial[peak]), "%", theory.name)
    if not -1.5 <= curve.ratio.min() <= curve.ratio.max() <= 3:
        out.warnings.append(
            "The model puts the soil in tension, which it cannot bear: the peak is too high. "
            "For heavily overconsolidated clay use the Hvorslev surface, with --set h."
        )
    formulas.possible_volume(start.v * math.exp(-curve.volumetric.max()))
    out.table = curve_table(curve, path) | {"specific_volume": start.v * np.exp(-curve.volumetric)}
    progress = np.abs(out.table["axial_strain"])
    out.summaries["curve"] = {
        name: np.interp(_SHOWN * progress[-1], progress, column)
        for name, column in out.table.items()
    }


def curve_table(curve: Curve, path: StressPath) -> dict[str, Column]:
    """In engineering strains, as a reduced test has them."""
    table = {"axial_strain": -np.expm1(-curve.axial) + 0.0, "q": curve.q, "p_effective": curve.p}
    if path.drained:
        return table | {"volumetric_strain": -np.expm1(-curve.volumetric) + 0.0}
    total = curve.p[0] + path.dp_dq * (curve.q - curve.q[0])
    return table | {"excess_pore_pressure": total - curve.p}


def with_constants(clay: ModifiedCamClay, given: Givens) -> ModifiedCamClay:
    """The clay with any given constants in place of its own, and placed by any given volume."""
    named: Mapping[str, Any] = given.model_dump(include={"M", "lambda_", "kappa", "N", "poisson"})
    clay = replace(clay, **{name: value for name, value in named.items() if value is not None})
    check_slopes(clay.kappa, clay.lambda_)
    if given.Gamma and not given.N:
        clay = replace(clay, N=given.Gamma + clay.spacing)
    if given.preconsolidation_pressure:
        clay = replace(clay, preconsolidation=given.preconsolidation_pressure)
    p, volume = given.initial_p_effective, given.volume
    if not (p and volume):
        return clay
    if (given.N or given.Gamma) and not given.preconsolidation_pressure:
        # The volume then says how far the clay has swelled from its normal compression line.
        swelled = volume + clay.kappa * math.log(p)
        largest = formulas.stress_at(swelled, clay.N, clay.lambda_ - clay.kappa)
        clay = replace(clay, preconsolidation=largest)
    return replace(clay, N=clay.N + volume - clay.initial_state(p).v)


def _start(theory: Theory, given: Givens) -> Any:
    state = theory.element.initial_state(given.initial_p_effective)
    if given.volume:
        state = state._replace(v=given.volume)
    formulas.possible_volume(state.v)
    sheared = sheared_to(theory.element, state, given.stress_ratio or 0.0)
    if sheared is None:
        raise InputError(f"The soil fails before it reaches stress_ratio = {given.stress_ratio}.")
    return sheared


def _sheared(theory: Theory, start: Any, path: StressPath, end: float, out: Reduction) -> Curve:
    natural = -math.log1p(-end)
    curve = theory.follow(start, path, graded(2 * natural, _STEPS))
    progress = np.maximum.accumulate(curve.axial / natural)
    if progress[-1] < 1 and theory.measured:
        out.warnings.append("The curve ends at the largest stress ratio of the undrained test.")
    return curve.at(progress, graded(min(float(progress[-1]), 1.0), _ROWS))


def _constant_ratio(
    theory: Theory, start: Any, given: Givens, path: StressPath, out: Reduction
) -> Curve:
    if given.stress_ratio is None:
        raise InputError("A constant-eta path needs its q/p': --set stress_ratio=0.5.")
    final = given.final_p_effective or 2 * start.p
    if final <= start.p:
        raise InputError("--set final_p_effective must be above initial_p_effective.")
    strain = 1.5 * theory.element.compression_to(start, final)
    curve = theory.follow(start, path, np.linspace(0, strain, _STEPS))
    curve = curve.at(curve.p, np.geomspace(start.p, min(final, curve.p[-1]), _ROWS))
    method = f"{theory.name}, at the end"
    out.add("final_p_effective", curve.p[-1], "kPa", method)
    out.add("final_volumetric_strain", -math.expm1(-curve.volumetric[-1]), "%", method)
    out.add("final_axial_strain", -math.expm1(-curve.axial[-1]), "%", method)
    shear, volumetric = np.diff(curve.shear[-2:])[0], np.diff(curve.volumetric[-2:])[0]
    if abs(shear) > 1e-6 * volumetric:
        out.add("strain_ratio", volumetric / shear, "-", f"dεv/dεs, {method}")
    return curve


def _ultimate(theory: Theory, start: Any, path: StressPath, end: float, out: Reduction) -> None:
    from scipy.optimize import brentq

    soil = theory.element
    if not hasattr(soil, "state_parameter"):
        out.omit("failure_q", "This model has no critical state.")
        return
    ratio = math.copysign(soil.critical_ratio(end), end)

    def looseness(p: float) -> float:
        if not theory.measured:
            return float(soil.state_parameter(p, start.v))
        last = theory.measured.follow(start.p, start.q, start.v, StressPath(False), 0.0).p[-1]
        return float(soil.lambda_ * math.log(p / last))

    if path.drained:
        if p := formulas.drained_end(start.p, start.q, ratio, path, out):
            fall = looseness(p)
            formulas.add_ultimate(out, p, ratio * p, start.v - fall, fall / start.v, None)
        return
    if looseness(_MOST_STRESS) < 0:
        out.omit("failure_q", "At this density the critical state lies beyond any real stress.")
        return
    liquefies = looseness(_LEAST_STRESS) > 0
    p = 0.0 if liquefies else float(brentq(looseness, _LEAST_STRESS, _MOST_STRESS))
    pore = start.p + path.dp_dq * (ratio * p - start.q) - p
    formulas.add_ultimate(out, p, ratio * p, start.v, None, pore)
