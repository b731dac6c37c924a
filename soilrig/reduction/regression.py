"""Straight lines, means and noise, with the 95 % intervals that scatter gives."""

import math
from dataclasses import dataclass

import numpy as np

from soilrig.core.record import Column
from soilrig.core.units import Values

Interval = tuple[float, float] | None
_FEWEST_ROWS_FOR_NOISE = 100  # in a shorter record, curvature cannot be told from noise
_MOST_ROWS_FOR_NOISE = 50_000


def student(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def around(value: float, variance: float, freedom: float) -> Interval:
    """None where the points are fitted exactly, and so say nothing of their scatter."""
    if freedom < 1:
        return None
    half = student(freedom) * math.sqrt(max(variance, 0.0))
    return value - half, value + half


@dataclass(frozen=True)
class Line:
    """A fitted straight line, with the covariance of its intercept and slope."""

    intercept: float
    slope: float
    covariance: Column  # of intercept and slope
    freedom: int

    def at(self, x: Values) -> Values:
        return self.intercept + self.slope * x

    def interval(self, value: float, by_intercept: float, by_slope: float) -> Interval:
        """Of a value that has these derivatives."""
        gradient = np.array([by_intercept, by_slope])
        return around(value, float(gradient @ self.covariance @ gradient), self.freedom)

    @property
    def intercept_interval(self) -> Interval:
        return self.interval(self.intercept, 1, 0)

    @property
    def slope_interval(self) -> Interval:
        return self.interval(self.slope, 0, 1)


def fit_line(x: Column, y: Column, *, through_origin: bool = False) -> Line:
    design = np.column_stack([np.full(len(x), 0.0 if through_origin else 1.0), x])
    inverse = np.linalg.pinv(design)
    intercept, slope = inverse @ y
    freedom = len(x) - (1 if through_origin else 2)
    variance = np.sum((y - intercept - slope * x) ** 2) / max(freedom, 1)
    return Line(float(intercept), float(slope), variance * inverse @ inverse.T, freedom)


def slope(x: Column, y: Column) -> float:
    """Of y on x by least squares, over the rows that have both; NaN if x does not vary."""
    read = np.isfinite(x + y)
    if read.sum() < 2:
        return np.nan
    centred = x[read] - x[read].mean()
    spread = float(centred @ centred)
    return float(centred @ y[read]) / spread if spread > 0 else np.nan


def noise_level(column: Column) -> float:
    """RMS noise from third differences, which a smooth signal hardly enters; steps are left out."""
    is_read = np.isfinite(column)
    values = column if is_read.all() else column[is_read]
    if (count := len(values) - 3) < _FEWEST_ROWS_FOR_NOISE:
        return 0.0
    stride = 1 + count // _MOST_ROWS_FOR_NOISE
    differences = np.abs(np.diff([values[n:][:count:stride] for n in range(4)], 3, axis=0))
    return float(np.median(differences)) / (0.6745 * 20**0.5)


def mean_of(values: Column) -> tuple[float, Interval]:
    mean, count = float(values.mean()), len(values)
    return mean, around(mean, float(values.var()) / max(count - 1, 1), count - 1)
