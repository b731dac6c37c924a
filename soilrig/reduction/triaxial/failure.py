"""The point of a shearing that each failure criterion picks (Atkinson and Bransby, 10 to 12)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from soilrig.core.facts import Facts
from soilrig.core.record import Column
from soilrig.core.units import format_quantity
from soilrig.reduction.advancing import RETREAT, advancing_rows, place_of
from soilrig.reduction.averaging import TOLERANCE, Estimate, Series
from soilrig.reduction.triaxial.obliquity import (
    ANGLE,
    middle_of_top,
    noise_of_obliquity,
    obliquities,
)

Columns = Mapping[str, Column]
ADOPTED_STRAIN = "adopted"
CRITERIA = {
    "peak-q": "at the largest q",
    "peak-stress-ratio": "at the largest t/s'",
    "end-of-test": "at the end of shearing",
    "critical-state": "at the critical state",
    ADOPTED_STRAIN: "at the adopted strain",
}
LEAST_STRAIN = 0.001  # no soil fails in less, unless it shows a peak
_STEADY_STRESS = 0.02  # of the peak, over the last fifth of the strain
_STEADY_DILATANCY = 0.05
_STRAINS = ("axial_strain", "volumetric_strain")
_CONFINING = ("radial_effective_stress", "radial", "net_stress")
_OF_THEIR_RANGE = ("excess_pore_pressure", "volumetric_strain", "suction")  # these may end at nil


@dataclass(frozen=True)
class Point:
    """A state on the path of a shearing. A quantity that was not measured reads as NaN."""

    row: int  # of the shearing's `columns`
    values: Mapping[str, float]
    averaging: str = ""  # words to end a method
    of_the_angle: str = ""  # the same, where only the radial stress may have been averaged
    q_doubt: float = 0.0  # standard uncertainties, where noise had to be averaged
    obliquity_doubt: float = 0.0

    def __getitem__(self, name: str) -> float:
        return self.values.get(name, math.nan)

    @property
    def obliquity(self) -> float:
        """|t|/s', which is the sine of the mobilised angle."""
        return abs(self["t"]) / self["s_effective"] if self["s_effective"] > 0 else math.nan


class Shearing:
    """One spell of triaxial shear, saturated or not, without its unloadings.

    `adopted` is a checker's strain at failure, and `whole` keeps the unloadings too. Some row of
    `given` must have a q.
    """

    def __init__(
        self, given: Columns, facts: Facts, adopted: float | None = None, *, whole: bool = False
    ) -> None:
        q = given["q"]
        strain = given.get("axial_strain", np.full(len(q), np.nan))
        self.has_strain = bool(np.isfinite(q + strain).any())
        self.rows = np.flatnonzero(np.isfinite(q + strain if self.has_strain else q))
        q, travel = q[self.rows], strain[self.rows] - strain[self.rows[0]]
        if not self.has_strain:
            travel = np.arange(len(q)) * math.copysign(1, q[np.abs(q).argmax()])
        onwards = self.sign = math.copysign(1, travel[np.abs(travel).argmax()])
        if (self.sign * q).max() <= 0.1 * np.abs(q).max() and abs(q[0]) < 0.5 * np.abs(q).max():
            self.sign = -self.sign  # the file counts q and strain in opposite senses
        self.range_of_strain = float(np.ptp(travel))
        kept = np.arange(len(q)) if whole else advancing_rows(onwards * travel, self.sign * q)
        self._last = {name: float(column[self.rows[-1]]) for name, column in given.items()}
        retreat = onwards * (travel[kept[-1]] - travel[-1])
        self._halted = kept[-1] < len(q) - 1 and retreat <= RETREAT * self.range_of_strain
        self.rows, self.travel = self.rows[kept], onwards * travel[kept]
        is_whole = len(self.rows) == len(given["q"])
        self.columns = given if is_whole else {name: c[self.rows] for name, c in given.items()}
        if "axial_stress" in given:  # the total radial stress, be it logged or stated
            self.columns = {**self.columns, "radial": self.columns["axial_stress"] - q[kept]}
        self._facts, self.adopted = facts, adopted
        self._series: dict[str, Series] = {}

    def series(self, name: str) -> Series:
        if name not in self._series:
            self._series[name] = Series(self.columns[name], self.columns.get("time"))
        return self._series[name]

    def at(self, row: int, q: Estimate | None = None, tolerance: float = TOLERANCE) -> Point:
        """Each quantity is averaged over as many readings as its own noise calls for."""
        q = q or self.series("q").at(row, tolerance, self._size("q"))
        found = {"q": q}
        for name in (*_CONFINING, *_OF_THEIR_RANGE, "axial_strain", "void_ratio", "saturation"):
            if name in self.columns:
                size = self._size(name) if name in _OF_THEIR_RANGE else None
                if name in _CONFINING:  # its error counts against the centre of the Mohr circle
                    size = float(np.nan_to_num(abs(self.columns[name][row]))) + abs(q.value) / 2
                found[name] = self.series(name).at(row, tolerance, size)
        values = {name: each.value for name, each in found.items()}
        radial = found.get("radial_effective_stress", Estimate(math.nan, row))
        return Point(row, _with_means(values, radial.value), q.words or radial.words)

    @cached_property
    def start(self) -> Point:
        return self.at(0)

    @cached_property
    def end(self) -> Point:
        return self.at(len(self.rows) - 1)

    @property
    def relaxed(self) -> Point | None:
        """The last reading, where the frame halted before it and the specimen stayed loaded."""
        is_loaded = self.sign * self._last["q"] > 0.5 * self.sign * self.end["q"]
        return Point(self.end.row, self._last) if self._halted and is_loaded else None

    @cached_property
    def peak(self) -> Point:
        """The largest q in the direction of shearing."""
        time = self.columns.get("time")
        series = Series(self._allowed(self.sign * self.columns["q"]), time)
        top = series.peak()
        row = top.row
        if series.noise.scatter and top.value > 0 and np.isfinite(self.obliquity).any():
            # Where q is level and t/s' is not, the largest reading leaves the angle to chance.
            middle, ratios = (
                middle_of_top(series, top.value, self.travel),
                Series(self.obliquity, time),
            )
            here, there = (ratios.at(each, 0).value for each in (row, middle))
            row = middle if abs(there - here) > ANGLE * here else row
        point = self.at(row, Estimate(self.sign * top.value, row, top.count), ANGLE)
        lever = (1 - point.obliquity) / 2 / point["s_effective"] if point.obliquity > 0 else 0.0
        point = replace(point, q_doubt=top.doubt, obliquity_doubt=abs(lever) * top.doubt)
        return replace(point, averaging=top.words, of_the_angle=point.averaging)

    def _steepest(self) -> Point:
        """The largest t/s'. Where that needed averaging, it is what fixes the radial stress."""
        ratios, time, noise = self._allowed(self.obliquity), self.columns.get("time"), None
        if "radial_effective_stress" in self.columns:
            # The largest reading may be a noisy one, at a lower s' than the peak's.
            steady, centres = Series(ratios, time).smoothed(0, 9), self.series("s_effective")
            rows = (int(np.nanargmax(each)) for each in (steady, ratios))
            centre, row = min((centres.at(each).value, each) for each in rows)
            parts = self.series("q").noise, self.series("radial_effective_stress").noise
            noise = noise_of_obliquity(*parts, steady[row], centre)
        top = Series(ratios, time, noise).peak(ANGLE)
        point = self.at(top.row, tolerance=TOLERANCE * (top.count == 1))
        if not (words := top.words or point.averaging) or top.value <= 0:
            return point
        radial = self.sign * point["t"] / top.value - point["t"]
        return Point(top.row, _with_means(point.values, radial), words, obliquity_doubt=top.doubt)

    @cached_property
    def points(self) -> dict[str, Point]:
        """By criterion. Those that the readings cannot meet are left out."""
        points = {"peak-q": self.peak, "end-of-test": self.end}
        if np.isfinite(self.obliquity).any():
            points["peak-stress-ratio"] = self._steepest()
            if self.is_steady:
                points["critical-state"] = self.end
        if self.adopted is not None and (chosen := self._at_strain(abs(self.adopted))):
            points[ADOPTED_STRAIN] = chosen
        return points

    @property
    def criterion(self) -> str:
        """That which fixes failure. It may be one that was not met."""
        if ADOPTED_STRAIN in self.points:
            return ADOPTED_STRAIN
        return str(self._facts.get("failure_criterion", "peak-q"))

    @property
    def failure(self) -> Point | None:
        return self.points.get(self.criterion)

    @property
    def strongest(self) -> Point:
        """Where strength in total stress is read, whatever the criterion of the friction angle."""
        return self.points.get(ADOPTED_STRAIN, self.peak)

    @cached_property
    def obliquity(self) -> Column:
        """|t|/s' in the direction of shearing, and missing where s' is too small to tell."""
        centre = self.columns.get("s_effective", np.full(len(self.rows), np.nan))
        return obliquities(self.sign * self.columns["q"] / 2, centre, self.columns.get("time"))

    @cached_property
    def why_no_strength(self) -> str | None:
        if self.sign * self.peak["q"] <= 0 and self.travel[-1] >= LEAST_STRAIN:
            return "The specimen was only unloaded: q never acted in the direction of its strain."
        if not self.has_strain or self.travel.max() >= LEAST_STRAIN:
            return None
        fall = self.sign * (self.peak["q"] - self.end["q"])
        is_brittle = fall > max(0.2 * abs(self.peak["q"]), 10 * self.series("q").noise.scatter)
        if is_brittle and self.travel[self.peak.row] > LEAST_STRAIN / 10:
            return None
        reached = format_quantity(round(float(self.travel.max()), 5), "%", 2)
        return f"Shearing hardly began: it ended at {reached} of axial strain."

    def late_rise(self, name: str = "q") -> float:
        """The gain over the last fifth of the strain beyond what noise explains, as a share."""
        values = self.obliquity if name == "obliquity" else self.sign * self.columns["q"]
        if not self.has_strain or np.isfinite(values).sum() < 3:
            return 0.0
        series = Series(values, self.columns.get("time"))
        before = series.between(*place_of(self.travel, 0.8 * self.travel.max()))
        last = series.at(len(values) - 1)
        gain = last.value - before.value - 3 * math.hypot(before.error, last.error)
        return gain / abs(last.value) if last.value else 0.0

    @cached_property
    def stopped_short(self) -> bool:
        """Whether the soil was still mobilising its strength when the shearing ended."""
        if "failure_strain_limit" in self._facts or self.criterion == ADOPTED_STRAIN:
            return False
        measure = "obliquity" if np.isfinite(self.obliquity).any() else "q"
        return self.late_rise(measure) > _STEADY_STRESS and not self.is_steady

    @cached_property
    def is_steady(self) -> bool:
        """Whether stresses and volume stood still over the last fifth of the strain."""
        earlier = (
            self.has_strain and len(self.rows) >= 3 and self._at_travel(0.8 * self.travel.max())
        )
        if not earlier:
            return False
        q, p, axial, volume = (
            abs(self.end[n] - earlier[n]) for n in ("q", "p_effective", *_STRAINS)
        )
        allowed = _STEADY_STRESS * abs(self.peak["q"])
        return q <= allowed and p <= allowed and not volume > _STEADY_DILATANCY * axial

    def _size(self, name: str) -> float:
        return float(np.fmax.reduce(np.abs(self.columns[name]), initial=0.0))

    def _allowed(self, values: Column) -> Column:
        """Missing beyond the limit of strain, if anything lies within it."""
        limit = self._facts.number("failure_strain_limit")
        if not (limit and self.has_strain):
            return values
        early = np.where(np.abs(self.columns["axial_strain"]) <= limit, values, np.nan)
        return early if np.isfinite(early).any() else values

    def _at_strain(self, strain: float) -> Point | None:
        if not self.has_strain:
            return None
        travel = strain - abs(float(self.columns["axial_strain"][0]))
        # A checker may type the last strain as it is shown, rounded up.
        return self._at_travel(travel) if 0 < travel <= self.travel.max() + 5e-4 else None

    def _at_travel(self, travel: float) -> Point:
        row, share = place_of(self.travel, travel)
        before, after = self.at(max(row - 1, 0)), self.at(row)
        values = {
            name: before[name] + share * (v - before[name]) for name, v in after.values.items()
        }
        return Point(row if share >= 0.5 else before.row, values, after.averaging)


def _with_means(values: Mapping[str, float], radial: float) -> dict[str, float]:
    q = values["q"]
    means = {"t": q / 2, "s_effective": radial + q / 2, "p_effective": radial + q / 3}
    return {**values, **means} | ({} if math.isnan(radial) else {"radial_effective_stress": radial})


def failure_rows(shear: Columns, facts: Facts) -> dict[str, int]:
    """The row of `shear` that each criterion picks."""
    shearing = Shearing(shear, facts)
    return {name: int(shearing.rows[point.row]) for name, point in shearing.points.items()}
