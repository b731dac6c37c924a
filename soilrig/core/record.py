"""A whole test as columns of calibrated readings: what files and stored runs both become."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from soilrig.core.bursts import Burst
from soilrig.core.calibration import Calibration
from soilrig.core.facts import Fact, Facts

if TYPE_CHECKING:  # reading a file need not load the rig's schema
    from soilrig.core.quality import Quality

Column = NDArray[np.float64]


@dataclass(frozen=True)
class Phase:
    """One activity within a stage, such as a B check. Its first scan is taken before it acts."""

    stage: int  # counted from 1
    kind: str  # the stage's kind, as in a plan
    name: str
    settings: Mapping[str, Fact] = field(default_factory=dict)  # internal units


@dataclass(frozen=True)
class Span:
    """The rows start..stop-1 of a record, all in one phase."""

    phase: Phase
    start: int
    stop: int

    @property
    def rows(self) -> slice:
        return slice(self.start, self.stop)


@dataclass(frozen=True)
class Record:
    """A whole test as columns of readings, with its facts and phases.

    Columns are in internal units, named as in the vocabulary. NaN is a missing reading.
    """

    name: str
    columns: Mapping[str, Column]
    facts: Facts = field(default_factory=Facts)
    test: str | None = None  # the kind of test, where the source says
    spans: tuple[Span, ...] = ()  # in order and covering every row; empty where not known
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    source_lines: NDArray[np.int64] | None = None  # each row's line in its file, for messages
    calibrations: Mapping[str, Calibration] = field(default_factory=dict)  # already applied
    qualities: Mapping[str, "Quality"] = field(default_factory=dict)  # as the rig file states
    bursts: tuple[Burst, ...] = ()  # oldest first
    units: Mapping[str, str] = field(default_factory=dict)  # of sensors outside the vocabulary

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def spans_named(self, *names: str) -> list[Span]:
        return [span for span in self.spans if span.phase.name in names]

    def place(self, row: int) -> str:
        """Where a row is, in the words of an error message."""
        if self.source_lines is None:
            return f"{self.name}, row {row + 1}"
        return f"{self.name}, line {self.source_lines[row]}"


def with_facts(record: Record, facts: Facts | None) -> Record:
    """A size that the user gives must win, also over the one that a file has for its shear."""
    given, own = facts or Facts(), record.facts
    scaled = {}
    for size, at_shear, power in (
        ("height", "consolidated_height", 1),
        ("diameter", "consolidated_area", 2),
    ):
        if size in given and size in own and at_shear in own and at_shear not in given:
            ratio = float(given[size]) / float(own[size])
            if ratio != 1:
                scaled[at_shear] = float(own[at_shear]) * ratio**power
    for name in given:  # a value that is given over a measured one is not itself measured
        if f"{name}_source" in own and f"{name}_source" not in given:
            own |= {f"{name}_source": "given"}
    notes = [f"The recorded {name} is scaled to the size that was given." for name in scaled]
    return replace(record, facts=own | scaled | given, assumptions=(*record.assumptions, *notes))


def renumbered(spans: Iterable[Span], rows: NDArray[np.int64]) -> tuple[Span, ...]:
    """The spans of a record that keeps only these rows, which are in order."""
    return tuple(
        Span(span.phase, *map(int, np.searchsorted(rows, (span.start, span.stop))))
        for span in spans
    )
