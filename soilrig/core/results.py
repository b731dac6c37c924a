"""What an analysis gives: results, the reasons for absent ones, a table and figures."""

import math
from dataclasses import dataclass, field
from typing import Literal

from soilrig.core.facts import Facts
from soilrig.core.record import Column
from soilrig.core.units import from_internal, to_internal
from soilrig.core.vocabulary import result_term

ADOPTED = "adopted by the checker"


@dataclass(frozen=True)
class Result:
    """One number found by an analysis. `value` and its 95 % `interval` are in `unit`."""

    value: float
    unit: str
    method: str
    interval: tuple[float, float] | None = None
    largest_contributor: str | None = None
    automatic: float | None = None  # the value without a checker's decisions, where they change it

    @property
    def internal(self) -> float:
        return to_internal(self.value, self.unit)


@dataclass(frozen=True)
class TextResult:
    """A result that is a word, such as a soil's group symbol."""

    value: str
    method: str
    automatic: str | None = None


@dataclass(frozen=True)
class Decision:
    """A checker's choice that is in force, such as an adopted value or readings left out."""

    key: str  # of the fact
    value: str  # as a user would write it
    meaning: str
    changes: tuple[str, ...]  # the results and summaries that would be otherwise without it


@dataclass(frozen=True)
class Axis:
    """One axis of a figure."""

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
    """A plot, described so that the page and the report can each draw it."""

    name: str
    title: str
    x: Axis
    y: Axis
    traces: tuple[Trace, ...]
    equal_axes: bool = False


@dataclass
class Reduction:
    """All that an analysis found. `table` and `summaries` hold columns in internal units."""

    name: str
    test: str
    results: dict[str, Result] = field(default_factory=dict)
    absent: dict[str, str] = field(default_factory=dict)  # name of a result -> why it is absent
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    table: dict[str, Column] = field(default_factory=dict, repr=False)  # row by row as the record
    summaries: dict[str, dict[str, Column]] = field(default_factory=dict, repr=False)  # "cycles"
    figures: list[Figure] = field(default_factory=list, repr=False)
    texts: dict[str, TextResult] = field(default_factory=dict)
    decisions: list[Decision] = field(default_factory=list)  # those that were applied
    unapplied: dict[str, str] = field(default_factory=dict)  # key of a decision -> why it was not
    headlines: tuple[str, ...] | None = None  # the results that lead, if not those of least rank
    units: dict[str, str] = field(default_factory=dict)  # of the table's derived channels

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
        value, shown = from_internal(float(value), unit), None
        if interval and all(map(math.isfinite, interval)):
            low, high = (from_internal(float(bound), unit) for bound in interval)
            shown = result_term(name).bounded(value, (low, high), unit)
        self.results[name] = Result(value, unit, method, shown)
        self.absent.pop(name, None)

    def add_text(self, name: str, text: str, method: str) -> None:
        self.texts[name] = TextResult(text, method)
        self.absent.pop(name, None)

    def add_or_adopt(self, name: str, value: float, unit: str, method: str, facts: Facts) -> float:
        """Record `adopt.NAME` if it is given, or else `value`. Returns the one to go on with."""
        if (adopted := facts.number(f"adopt.{name}")) is not None:
            value, method = adopted, ADOPTED
        self.add(name, value, unit, method)
        return value

    def omit(self, name: str, reason: str) -> None:
        self.results.pop(name, None)
        self.texts.pop(name, None)
        self.absent[name] = reason

    def value(self, name: str) -> float | None:
        """A result in internal units."""
        return self.results[name].internal if name in self.results else None
