"""RUN|FILE as records: the one way in for reduce, replay, export, report, envelope and fit."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from soilrig.core.errors import InputError
from soilrig.core.facts import Facts
from soilrig.core.record import Record, with_facts
from soilrig.core.results import Reduction
from soilrig.reduction.kinds import kind_of, prepare, reduce_record

Progress = Callable[[float], None]


def is_file(source: str) -> bool:
    """A file of that name comes before a run of that name."""
    try:
        return Path(source).is_file()
    except (OSError, ValueError):  # a run's name need not be a possible path
        return False


def load_records(
    source: str,
    db: str,
    test: str | None = None,
    facts: Facts | None = None,
    maps: Sequence[str] = (),
    progress: Progress | None = None,
) -> list[Record]:
    """Ready to reduce. `maps` are the texts of --map, and `progress` hears the fraction read."""
    return all_prepared(read_source(source, db, test, maps, progress, facts), test, facts)


def all_prepared(records: Sequence[Record], test: str | None, facts: Facts | None) -> list[Record]:
    """One whose kind of test is not settled is left out and named, unless none is."""
    ready, errors = [], {}
    for record in records:
        try:
            ready.append(prepared(with_facts(record, facts), test))
        except InputError as error:
            errors[record.name] = error, record.warnings
    if not errors:
        return ready
    if not ready:
        raise next(iter(errors.values()))[0]
    from soilrig.exchange.read.specimens import left_out_for, with_warnings

    warnings = [left_out_for(name, error) for name, (error, _) in errors.items()]
    warnings += [text for _, own in errors.values() for text in own if " is left out" in text]
    return with_warnings(ready, warnings)


def likely_test(source: str, db: str, maps: Sequence[str]) -> str | None:
    """Before the user's facts are known. A cell pressure is all that a triaxial test may lack."""
    record = read_source(source, db, None, maps)[0]
    with suppress(InputError):
        return prepare(record).test
    return prepare(record, facts=Facts({"cell_pressure": 1.0})).test


def record_of_facts(test: str | None, facts: Facts) -> Record:
    """A test that has no readings, such as a soil's class from its known limits and grading."""
    if not test or not facts:
        raise InputError("Name a run or a file. A test without readings needs --test and --set.")
    return prepare(Record(test, {}, facts), test)


def prepared(record: Record, test: str | None) -> Record:
    try:
        return prepare(record, test)
    except InputError as error:
        raise _explained(error, record) from None


def _explained(error: InputError, record: Record) -> InputError:
    from soilrig.exchange.read.hints import with_hints

    return with_hints(error, record)


def read_source(
    source: str,
    db: str,
    test: str | None = None,
    maps: Sequence[str] = (),
    progress: Progress | None = None,
    given: Facts | None = None,
) -> list[Record]:
    """As the source gives them, which may leave the kind of test open.

    A file's readings are checked against the facts that the user has `given`.
    """
    if test:
        kind_of(test)
    if is_file(source):
        from soilrig.exchange.read import read_records
        from soilrig.exchange.read.mapping import FileMap

        mapping = FileMap.gather(maps)
        mapping = mapping.model_copy(update={"test": test or mapping.test})
        return read_records(Path(source), mapping=mapping, progress=progress, given=given)
    if "://" not in db and not Path(db).is_file():
        what = "is a folder" if Path(source).is_dir() else "there is no such file"
        raise InputError(f"{source}: {what}, and there is no database {db} to hold such a run.")
    if maps:
        raise InputError(f"{source}: there is no such file, and --map applies only to files.")
    from soilrig.exchange.records.stored import load_run

    try:
        return [load_run(db, source)]
    except InputError as error:
        if "no run named" in str(error) and Path(source).suffix[1:].isalpha():
            raise InputError(f"{source}: there is no such file, nor such a run in {db}.") from None
        raise


def reduce_each(records: Sequence[Record], *, intervals: bool = True) -> list[Reduction]:
    """One specimen that cannot be reduced does not stop the others; it gets a warning instead."""
    from soilrig.reduction.uncertainty import reduce_with_uncertainty

    reductions, errors = [], []
    for record in records:
        try:
            reductions.append((reduce_with_uncertainty if intervals else reduce_record)(record))
        except InputError as error:
            errors.append(_explained(error, record))
            reductions.append(unreduced(record, error))
    if errors and len(errors) == len(records):
        raise errors[0]
    return reductions


def unreduced(record: Record, error: InputError) -> Reduction:
    warning = f"There are no results: {str(error).removeprefix(f'{record.name}: ')}"
    warnings, table = [*record.warnings, warning], dict(record.columns)
    return Reduction(record.name, record.test or "unknown", warnings=warnings, table=table)
