"""The kinds of test, and the one way from a record to its results."""

import importlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol, cast

from soilrig.core.errors import InputError, suggest
from soilrig.core.facts import Facts
from soilrig.core.record import Phase, Record
from soilrig.core.results import Reduction
from soilrig.core.scan import Readings

# Each kind of test, and the module of this package that reduces it. Kinds are inferred in order.
KINDS = {
    "envelope": "envelope",
    "retention": "retention",
    "triaxial-unsaturated": "unsaturated",
    "oedometer-unsaturated": "unsaturated",
    "permeability-constant-head": "permeability",
    "permeability-falling-head": "permeability",
    "direct-shear": "direct_shear",
    "simple-shear": "direct_shear",
    "triaxial-drained": "triaxial",
    "triaxial-undrained": "triaxial",
    "unconfined": "triaxial",
    "triaxial": "triaxial",  # any programme of stages, told apart by the record's phases
    "crs": "crs",
    "isotropic-compression": "isotropic",
    "oedometer": "oedometer",
    "oedometer-increment": "oedometer",
}


class LiveReduction(Protocol):
    """Reduces scan by scan, with the formulas that `reduce` applies to whole columns."""

    def begin(self, phase: Phase, readings: Readings) -> None:
        """Take any datum from a phase's first scan, before `extend` sees that scan."""

    def extend(self, readings: Readings) -> None:
        """Add derived values in place. A missing reading gives NaN, never an exception."""


class Unreduced:
    """The live reduction of readings that are shown as they are."""

    def begin(self, phase: Phase, readings: Readings) -> None: ...

    def extend(self, readings: Readings) -> None: ...


class Reducer(Protocol):
    """The functions of a module named in KINDS."""

    def infer(self, record: Record) -> str | None:
        """One of the module's kinds, if the columns settle it."""

    def reduce(self, record: Record, reduction: Reduction) -> None:
        """Fill in the reduction. `record.test` is set."""

    def live(self, test: str, facts: Facts, memory: dict[str, Any]) -> LiveReduction:
        """All state goes in `memory`, as JSON values: a resumed run hands it back."""


def reducer_for(test: str) -> Reducer:
    if test not in KINDS:
        raise InputError(f'"{test}" is not a known kind of test. {suggest(test, KINDS)}')
    return cast(Reducer, importlib.import_module(f"{__package__}.{KINDS[test]}"))


def infer_kind(record: Record) -> str:
    for test in KINDS:
        if inferred := reducer_for(test).infer(record):
            return inferred
    raise InputError(
        f"{record.name}: the columns ({', '.join(record.columns)}) do not settle the kind of test. "
        f"Give it with --test: {', '.join(KINDS)}."
    )


def prepare(record: Record, test: str | None = None, facts: Facts | None = None) -> Record:
    """The record with the user's facts laid over its own, and its kind of test settled."""
    record = replace(record, facts=record.facts | (facts or {}), test=test or record.test)
    if record.test is None:
        inferred = infer_kind(record)
        note = f"The test is taken as {inferred}, from its columns; --test overrides this."
        record = replace(record, test=inferred, assumptions=(*record.assumptions, note))
    return record


def reduce_record(record: Record) -> Reduction:
    record = prepare(record)
    test = str(record.test)
    reduction = Reduction(record.name, test)
    reduction.warnings += record.warnings
    reduction.assumptions += record.assumptions
    try:
        reducer_for(test).reduce(record, reduction)
    except InputError as error:
        if str(error).startswith(record.name):
            raise
        raise InputError(f"{record.name}: {error}") from None
    readings: Mapping[str, Any] = record.columns
    reduction.table = {**readings, **reduction.table}
    return reduction
