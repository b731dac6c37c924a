"""Fits a curve to the noisy readings about a peak, which is then neither rounded off nor raised.

The curve is a polynomial, or two that meet at a corner, as they do where a soil yields. Each is
fitted over ever more readings for as long as noise explains what it leaves. The fit whose top has
the least standard error is taken.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from soilrig.core.record import Column
from soilrig.reduction.noise import Noise

_MOST_GROUPS = 96  # readings are fitted as so many means, which bounds the work
_PARTS = 16  # of a window, over each of which the mean misfit is tested
_SHARES = np.linspace(0, 1, 41)  # of a range: the places tried for the top, and for a corner
_LEAST_REACH = 8  # readings to each side
_GROWTH = 1.45
_LONGEST_GAP = 3.0  # times the usual one: the specimen stood still for the rest of a longer gap
_LEAST_WIDTH = 4  # readings to each side, within which the top is sought
_MISFIT = 2.0  # deviations of chi-squared, beyond which a curve does not fit
_ABOUT_THE_TOP = (8, 24)  # a window over these is the part in which the top is tested
_EXCESS = 1.75  # standard errors by which the curve may lie above the readings there
_MOST_LEVERAGE = 2.0  # beyond which a top lies in a gap between the readings
_PENALTY = 3.0  # the fall of chi-squared that one more constant must bring
_SHAPES = ((2, 0), (3, 0), (4, 0), (1, 1), (2, 1), (2, 2))  # degree, and derivatives that jump


@dataclass(frozen=True)
class Summit:
    """The top of a curve that was fitted to `count` readings, and its standard error."""

    value: float
    index: int
    count: int
    error: float
    is_corner: bool


def fitted_summit(
    values: Column, time: Column | None, index: int, width: int, noise: Noise, enough: float
) -> Summit | None:
    """`index` is where a mean of `width` readings is highest. An error of `enough` will do."""
    best, reach, misses = None, max(width // 2, _LEAST_REACH), 0
    while misses < 2 and noise.scatter:
        rows = slice(max(index - reach, 0), min(index + reach + 1, len(values)))
        top = _summit(values, time, rows, index, max(width, _LEAST_WIDTH), noise)
        misses = 0 if top else misses + 1
        if top and (best is None or top.error < best.error or top.is_corner > best.is_corner):
            best = top
        if rows.stop - rows.start == len(values) or (best and best.error < enough):
            break
        reach = round(_GROWTH * reach)
    return best


def _summit(
    values: Column, time: Column | None, rows: slice, index: int, width: int, noise: Noise
) -> Summit | None:
    """Of the likeliest curve through these rows; None if even that does not fit them."""
    count = rows.stop - rows.start
    edges = np.linspace(0, count, min(count, _MOST_GROUPS) + 1).astype(int)
    along = _abscissa(None if time is None else time[rows], count)
    x, y = (np.add.reduceat(each, edges[:-1]) / np.diff(edges) for each in (along, values[rows]))
    middles = rows.start + (edges[:-1] + edges[1:]) // 2
    near = np.abs(middles - index) <= max(width, count / len(x))
    parts = np.linspace(0, len(x), min(len(x), _PARTS) + 1).astype(int)
    # What one group counts for among many, which is less if its noise is shared with them.
    clock = None if time is None else time[rows]
    variance = noise.error(count // (len(parts) - 1), clock) ** 2 * len(x) / (len(parts) - 1)

    def unlikeliness(shape: tuple[int, int]) -> float:
        degree, bends = shape
        misfit = float(np.sum((y - fits[shape].curve) ** 2)) / variance
        return misfit + _PENALTY * (degree + bends + (bends > 0))

    fits = {shape: _fit(x, y, *shape, x[near]) for shape in _SHAPES}
    shape = min(fits, key=unlikeliness)
    fit = fits[shape]
    misfit = np.sum(np.add.reduceat(y - fit.curve, parts[:-1]) ** 2 / np.diff(parts)) / variance
    freedom = len(parts) - 2 - sum(shape)
    if misfit > freedom + _MISFIT * math.sqrt(2 * freedom) or fit.leverage > _MOST_LEVERAGE:
        return None
    # A false corner stands above the readings just there, however well it fits the rest.
    nearest = np.argsort(np.abs(x - fit.place))
    for groups in (nearest[: max(len(x) // share, 1)] for share in _ABOUT_THE_TOP):
        excess = np.mean(fit.curve[groups] - y[groups])
        if excess > _EXCESS * noise.error(len(groups) * count // len(x), clock):
            return None
    row = rows.start + int(np.abs(along - fit.place).argmin())
    worth = max(round(count / (fit.leverage * len(x))), 1)  # readings in a mean that is as sure
    return Summit(float(fit.top), row, count, noise.error(worth, clock), shape[1] > 0)


class _Fit(NamedTuple):
    """A fitted curve, and its top. `leverage` is the top's variance over that of a point."""

    curve: Column
    place: float
    top: float
    leverage: float


def _fit(x: Column, y: Column, degree: int, bends: int, near: Column) -> _Fit:
    """Its top and any corner are sought `near`. There its first `bends` derivatives jump."""

    def terms(places: Column, corners: Column) -> Column:
        table = np.empty((len(corners), degree + 1 + bends, len(places)))
        table[:, : degree + 1] = np.vander(places, degree + 1, increasing=True).T
        past = np.maximum(places - corners[:, None], 0) if bends else places
        for power in range(1, bends + 1):
            table[:, degree + power] = past**power
        return table

    places = near[0] + (near[-1] - near[0]) * _SHARES
    corners = places if bends else places[:1]
    designs = terms(x, corners)
    normals = designs @ designs.swapaxes(1, 2) + 1e-10 * np.eye(designs.shape[1])
    constants = np.linalg.solve(normals, (designs @ y)[:, :, None])
    curves = (constants.swapaxes(1, 2) @ designs)[:, 0]
    best = int(((curves - y) ** 2).sum(axis=1).argmin())
    weights = np.linalg.solve(normals[best], designs[best])
    shares = terms(places, corners[[best]])[0].T @ weights  # of each point, at each place
    top = int((shares @ y).argmax())
    return _Fit(curves[best], places[top], shares[top] @ y, shares[top] @ shares[top])


def _abscissa(time: Column | None, count: int) -> Column:
    """From -1 to 1, by the clock where there is one, since scans need not come evenly."""
    gaps = np.ones(count - 1) if time is None else np.nan_to_num(np.abs(np.diff(time)))
    gaps = np.minimum(gaps, _LONGEST_GAP * np.quantile(gaps, 0.9))
    along = np.cumsum(np.r_[0.0, gaps if gaps.any() else np.ones(count - 1)])
    return np.asarray(2 * along / along[-1] - 1)
