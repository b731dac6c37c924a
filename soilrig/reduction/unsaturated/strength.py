"""Strength of unsaturated soil: χ from a failure point, φb, and the work of dilation.

`net_stress` is σ3 − ua throughout, and `q` the deviator stress at failure in compression.
"""

import math
from dataclasses import dataclass

import numpy as np

from soilrig.core.errors import InputError
from soilrig.core.record import Column
from soilrig.core.units import Values
from soilrig.reduction.regression import Interval, around

_LEAST_SPREAD = 2.0  # kPa: tests closer than this are at one stress


def passive_ratio(friction_angle: float) -> float:
    """σ1'/σ3' at failure without cohesion."""
    return math.tan(math.radians(45 + friction_angle / 2)) ** 2


def stress_from_suction(
    q: Values, net_stress: Values, friction_angle: float, cohesion: float = 0.0
) -> Values:
    """χ s: the effective stress beyond the net stress that a saturated soil needs to bear q."""
    ratio = passive_ratio(friction_angle)
    return (q - 2 * cohesion * math.sqrt(ratio)) / (ratio - 1) - net_stress


def chi_from_strength(
    q: Values, net_stress: Values, suction: Values, friction_angle: float, cohesion: float = 0.0
) -> Values:
    """The χ that puts a failure point on the saturated envelope (Donald 1961, eq. 6.7)."""
    return stress_from_suction(q, net_stress, friction_angle, cohesion) / suction


def phi_b_from_chi(chi: float, friction_angle: float) -> float:
    """tan φb = χ tan φ': the secant angle at one suction."""
    return math.degrees(math.atan(chi * math.tan(math.radians(friction_angle))))


def dilatancy_corrected(
    q: Values, net_stress: Values, expansion_rate: Values, area_ratio: Values
) -> Values:
    """q less the work of dilating against the net stress (Donald 1961, eq. 6.3).

    `expansion_rate` is −dεv/dεa, and `area_ratio` is A0/A.
    """
    return q - net_stress * expansion_rate * area_ratio


@dataclass(frozen=True)
class SuctionEnvelope:
    """τ = c' + (σ − ua) tan φ' + s tan φb. Intervals are at 95 %, where tests are to spare."""

    cohesion: float
    friction_angle: float
    phi_b: float
    cohesion_interval: Interval = None
    friction_angle_interval: Interval = None
    phi_b_interval: Interval = None


def fit_phi_b(
    q: Column,
    net_stress: Column,
    suction: Column,
    friction_angle: float | None = None,
    cohesion: float | None = None,
) -> SuctionEnvelope:
    """The plane of Fredlund, Morgenstern and Widger (1978), with φ' or c' held where given.

    The misfit is in q, which is measured, against the two stresses that were controlled.
    """
    from scipy.optimize import least_squares

    given = np.array(
        [np.nan if each is None else each for each in (cohesion, friction_angle, None)]
    )
    free = np.isnan(given)
    terms = np.column_stack([np.ones_like(q), net_stress, suction])[:, free]
    spread = np.linalg.svd(terms * np.array([1e3, 1, 1])[free], compute_uv=False)
    if len(q) < free.sum() or spread.min() < _LEAST_SPREAD:
        raise InputError(
            "The tests do not separate net stress from suction: vary each on its own, or give the "
            "saturated friction_angle and cohesion."
        )

    def whole(unknown: Column) -> Column:
        values = given.copy()
        values[free] = unknown
        return values

    def misfit(unknown: Column) -> Column:
        c, phi, phi_b = whole(unknown)
        ratio = passive_ratio(phi)
        apparent = c + suction * math.tan(math.radians(phi_b))
        return np.asarray(2 * apparent * math.sqrt(ratio) + net_stress * (ratio - 1) - q)

    steepest = np.array([np.inf, 89.0, 89.0])[free]
    fit = least_squares(misfit, np.array([0.0, 30.0, 15.0])[free], bounds=(-steepest, steepest))
    values, spare = whole(fit.x), len(q) - int(free.sum())
    variances = whole(np.diag(np.linalg.pinv(fit.jac.T @ fit.jac)) * 2 * fit.cost / max(spare, 1))
    intervals = [
        around(float(value), float(variance), spare) if is_free else None
        for value, variance, is_free in zip(values, variances, free, strict=True)
    ]
    return SuctionEnvelope(float(values[0]), float(values[1]), float(values[2]), *intervals)
