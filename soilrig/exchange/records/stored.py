"""A stored run as a record: its raw scans through the calibrations and amendments in force."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from soilrig.acquisition.calibrate import calibrate_columns, measured_dimension
from soilrig.core.calibration import Calibration
from soilrig.core.errors import InputError
from soilrig.core.extensions import require_extensions
from soilrig.core.facts import Facts
from soilrig.core.quality import qualities_in
from soilrig.core.record import Column, Record, Span, with_facts
from soilrig.core.scan import WILD_ORIGIN
from soilrig.core.schema import validate
from soilrig.core.vocabulary import COLUMNS
from soilrig.core.wiring import SensorSettings
from soilrig.exchange.records.measured import measured_facts
from soilrig.exchange.records.sampled import MOST_SAMPLES, with_samples
from soilrig.reduction.blocks import Blocks
from soilrig.reduction.entries import without_blanks
from soilrig.storage.arrays import read_bursts
from soilrig.storage.corrections import amendments_in_force, calibrations_in_force
from soilrig.storage.damage import damage_warning
from soilrig.storage.database import Database
from soilrig.storage.reading import read_blocks, read_columns, read_events, read_spans
from soilrig.storage.runs import StoredRun, find_run, scan_count
from soilrig.storage.wild import leave_out, wild_scans, wild_warnings

_SAME_MOMENT = 0.01  # s; ages are stored to the millisecond


def load_run(db: str, key: str | int) -> Record:
    with Database(db) as database:
        return record_of(database, find_run(database, key))


def record_of(database: Database, run: StoredRun, most_samples: int = MOST_SAMPLES) -> Record:
    """A buffered logger's samples are rows of it, thinned to `most_samples`."""
    return calibrated(raw_record_of(database, run, most_samples))


def record_from(
    connection: sa.Connection, run: StoredRun, raw: Mapping[str, Column], spans: tuple[Span, ...]
) -> Record:
    """From scans that the caller has chosen, under the names of `stored_columns`."""
    return calibrated(_raw_record(connection, run, raw, spans))


def stored_columns(run: StoredRun) -> list[str]:
    """An imported file need not have had times or stages."""
    return list(run.setup.get("import", {}).get("columns") or ["time", "stage", *run.channels])


def calibrated(raw: Record) -> Record:
    """Columns that are already in internal units are shared, not copied."""
    changing = {
        name: each
        for name, each in raw.calibrations.items()
        if each.coefficients != (0.0, 1.0) or each.zero or each.drift
    }
    return replace(raw, columns=calibrate_columns(raw.columns, changing))


def raw_record_of(database: Database, run: StoredRun, most_samples: int = MOST_SAMPLES) -> Record:
    """Its columns are as the instruments gave them: its calibrations are still to be applied."""
    blocks = with_samples(database, run, _raw_blocks(database, run), most_samples)
    record = replace(blocks.record, columns=blocks.fetch(slice(0, blocks.length)))
    return record if run.origin in ("import", "worksheet") else _across_damage(record)


def _across_damage(record: Record) -> Record:
    """A rig times every scan, so one without a time was lost with a damaged page."""
    lost = np.isnan(record.columns["time"])
    if not lost.any():
        return record
    warning = damage_warning(record.name, int(lost.sum()))
    if lost.all():
        raise InputError(warning)
    rows = np.arange(len(record))
    joined = {n: np.interp(rows, rows[~lost], record.columns[n][~lost]) for n in ("time", "stage")}
    columns = {**record.columns, "time": joined["time"], "stage": np.floor(joined["stage"])}
    return replace(record, columns=columns, warnings=(*record.warnings, warning))


def blocks_of(database: Database, run: StoredRun) -> Blocks:
    """The rows of `record_of`, with every sample, read only when they are asked for."""
    raw = with_samples(database, run, _raw_blocks(database, run), math.inf)

    def fetch(rows: slice) -> dict[str, Column]:
        return dict(calibrated(replace(raw.record, columns=raw.fetch(rows))).columns)

    return replace(raw, fetch=fetch)


def _raw_blocks(database: Database, run: StoredRun) -> Blocks:
    names = stored_columns(run)
    with database.reading() as connection:
        scans = scan_count(connection, run)
        if not scans:
            raise InputError(f'{database.label}: the run "{run.name}" has no scans yet.')
        no_rows = dict.fromkeys(names, np.empty(0))
        record = _raw_record(connection, run, no_rows, read_spans(connection, run, scans))
        wild = {} if run.origin == "import" else wild_scans(connection, run)
        told = tuple(
            e.text
            for e in (read_events(connection, run) if wild else ())
            if e.origin == WILD_ORIGIN
        )
        kept = (text for text in record.warnings if text not in told)  # the count replaces them
        record = replace(record, warnings=(*kept, *wild_warnings(wild)))
        dials = {
            name: _dial_readings(connection, run, name, age, scans)
            for name, age in _read_by_eye(run).items()
        }

    def fetch(rows: slice) -> dict[str, Column]:
        with database.reading() as connection:  # scans never change, so any later view will do
            raw = read_columns(connection, run, names, rows.start, rows.stop)
        if wild:
            leave_out(raw, np.arange(rows.start, rows.stop), wild)
        # Scans repeat a dial's last reading; the readings themselves are joined by straight lines.
        return raw | {n: np.interp(raw["time"], *each) for n, each in dials.items() if each.size}

    return Blocks(record, scans, fetch)


def _dial_readings(
    connection: sa.Connection, run: StoredRun, name: str, age: str, scans: int
) -> Column:
    """Two rows: the times at which a person read the dial, and what they read."""
    found, last = [], -np.inf
    for block in read_blocks(connection, run, ["time", age, name], 0, scans):
        read_at = block["time"] - block[age] / 1000
        is_new = (np.diff(read_at, prepend=last) > _SAME_MOMENT) & np.isfinite(block[name])
        found.append([read_at[is_new], block[name][is_new]])
        last = read_at[-1]
    return np.hstack(found)


def _read_by_eye(run: StoredRun) -> dict[str, str]:
    """The channels that a person reads, each with the column of its readings' ages."""
    rig = run.setup.get("rig", {})
    ages = {
        name: f"age_ms_{number}"
        for number, name in enumerate(run.instruments, 1)
        if rig.get("instrument", {}).get(name, {}).get("driver") == "person"
    }
    wired = {name: each.get("instrument") for name, each in rig.get("sensor", {}).items()}
    return {name: ages[wired[name]] for name in run.channels if wired.get(name) in ages}


def _extra_units(run: StoredRun, calibrations: Mapping[str, Calibration]) -> dict[str, str]:
    """What each sensor outside the vocabulary measures, by its rig file."""
    sensors = run.setup.get("rig", {}).get("sensor", {})
    return {
        name: measured_dimension(validate(SensorSettings, sensors[name], name), each.raw_unit).unit
        for name, each in calibrations.items()
        if name in sensors and name not in COLUMNS
    }


def _raw_record(
    connection: sa.Connection, run: StoredRun, raw: Mapping[str, Column], spans: tuple[Span, ...]
) -> Record:
    events, names = read_events(connection, run), stored_columns(run)
    calibrations = calibrations_in_force(connection, run.id)
    record = Record(
        name=run.name,
        columns={name: raw[name] for name in names if name in raw},
        facts=Facts(run.facts),
        test=run.test,
        spans=spans,
        warnings=tuple(
            event.text
            for event in events
            if (event.kind == "warning" and event.origin != "prompt")
            # A hold from anyone else is a pause, which the events record.
            or (event.kind == "hold" and event.origin in ("run", "signal"))
        )
        + tuple(require_extensions(run.name, run.setup, "test")),
        assumptions=tuple(event.text for event in events if event.kind == "assumption"),
        calibrations=calibrations,
        qualities=qualities_in(run.setup.get("rig", {})),
        bursts=read_bursts(connection, run.id),
        units=_extra_units(run, calibrations),
    )
    amended = with_facts(record, Facts(amendments_in_force(connection, run.id)))
    return replace(amended, facts=without_blanks(amended.facts) | measured_facts(connection, run))
