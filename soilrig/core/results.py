"""What an analysis gives: results, the reasons for absent ones, a table and figures."""

import math
from dataclasses import dataclass, field
from typing import Literal

from soilrig.core.record import Column
from soilrig.core.units import from_internal, to_internal


@dataclass(frozen=True)
class Result:
    """`value`, and the bounds of its 95 % `interval`, are in `unit`."""

    value: float
    unit: str
    method: str
    interval: tuple[float, float] | None = None
    largest_contributor: str | None = None

    @property
    def internal(self) -> float:
        return to_internal(self.value, self.unit)


@dataclass(frozen=True)
class Axis:
    label: str
    unit: str  # for display; the traces are in internal units
    scale: Literal["linear", "log", "root"] = "linear"
    inverted: bool = False


@dataclass(frozen=True)
class Trace:
    """Readings are drawn as "points" or a "line"; a construction as "guide" lines and "marks"."""

    label: str
    x: Column
    y: Column
    style: Literal["line", "points", "guide", "marks"] = "line"


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    x: Axis
    y: Axis
    traces: tuple[Trace, ...]
    equal_axes: bool = False


@dataclass
class Reduction:
    """Filled in by an analysis. `table` and `summaries` hold columns in internal units."""

    name: str
    test: str
    results: dict[str, Result] = field(default_factory=dict)
    absent: dict[str, str] = field(default_factory=dict)  # name of a result -> why it is absent
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    table: dict[str, Column] = field(default_factory=dict, repr=False)  # row by row as the record
    summaries: dict[str, dict[str, Column]] = field(default_factory=dict, repr=False)  # "cycles"
    figures: list[Figure] = field(default_factory=list, repr=False)

    def add(
        self,
        name: str,
        value: float,
        unit: str,
        method: str,
        interval: tuple[float, float] | None = None,
    ) -> None:
        """Record a value given in internal units, to be shown in `unit`."""
        if not math.isfinite(value):
            self.omit(name, f"The readings do not determine it ({method}).")
            return
        shown = None
        if interval and all(map(math.isfinite, interval)):
            low, high = (from_internal(float(bound), unit) for bound in interval)
            shown = (low, high)
        self.results[name] = Result(from_internal(float(value), unit), unit, method, shown)
        self.absent.pop(name, None)

    def omit(self, name: str, reason: str) -> None:
        self.results.pop(name, None)
        self.absent[name] = reason

    def value(self, name: str) -> float | None:
        """A result in internal units."""
        return self.results[name].internal if name in self.results else None
