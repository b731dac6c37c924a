"""What is uncertain in a record, and how to move each thing by one standard uncertainty."""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from soilrig.core.calibration import Calibration
from soilrig.core.record import Record
from soilrig.core.specimen import has_size, initial_void_ratio, initial_volume
from soilrig.core.units import PRESSURE, format_quantity
from soilrig.core.vocabulary import COLUMNS, FACTS
from soilrig.reduction.noise import Noise
from soilrig.reduction.regression import noise_level

# Standard uncertainties of ordinary good practice, used where nothing better is stated.
DEFAULTS = {
    "dimension_uncertainty": 0.1,
    "mass_uncertainty": 0.02,
    "specific_gravity_uncertainty": 0.01,
    "water_content_uncertainty": 0.002,
    "gain_uncertainty": 0.0025,
    "pressure_uncertainty": 0.5,
}
_APPARATUS = ("standpipe_diameter", "piezometer_spacing", "drainage_path", "local_gauge_length")
_FACTS = {
    "dimension_uncertainty": ("height", "diameter", "width", *_APPARATUS),
    "mass_uncertainty": ("mass", "dry_mass", "final_mass"),
    "specific_gravity_uncertainty": ("specific_gravity",),
    "water_content_uncertainty": ("water_content", "final_water_content"),
    "pressure_uncertainty": ("cell_pressure", "back_pressure"),
}
_EXACT = ("time", "stage", "cycle", "flags", "utc", "scan")
_USUAL_SATURATION = 0.98
_MOST_AIR = 0.02  # of the volume; more than this is flushed out by water, not squeezed out
_NOISE_DRAWS = 3
NOISE = "sensor noise"


@dataclass(frozen=True)
class ErrorSource:
    """One uncertain thing in a record, and how to move it by its standard uncertainty."""

    name: str
    move: Callable[[Record], Record]
    weight: float = 1.0  # random draws share the variance of their source


def sources_of(record: Record) -> dict[str, ErrorSource]:
    sources = {}
    for setting, names in _FACTS.items():
        for name in names:
            if name in record.facts and name not in record.columns:
                move = partial(_move_fact, name, _stated(record, setting))
                sources[name] = ErrorSource(name.replace("_", " "), move)
    for name in _channels(record):
        gain, offset = channel_uncertainty(record, name)
        words = name.replace("_", " ")
        if gain:
            move = partial(_move_channel, name, gain, 0.0)
            sources[f"{name} gain"] = ErrorSource(f"{words} calibration", move)
        if offset:
            move = partial(_move_channel, name, 0.0, offset)
            sources[f"{name} zero"] = ErrorSource(f"{words} calibration", move)
    if any(span.phase.kind == "saturate" for span in record.spans) and has_size(record.facts):
        sources["saturation"] = ErrorSource("volume change in saturation", _shrink)
    noise = {name: _noise_of(record, name) for name in _channels(record)}
    for draw in range(_NOISE_DRAWS if any(each.scatter for each in noise.values()) else 0):
        move = partial(_add_noise, noise, draw)
        sources[f"noise {draw}"] = ErrorSource(NOISE, move, 1 / _NOISE_DRAWS)
    return sources


def channel_uncertainty(record: Record, name: str) -> tuple[float, float]:
    """Standard uncertainties of a channel's gain and of its zero."""
    if calibration := _calibration(record, name):
        return calibration.gain_uncertainty, calibration.uncertainty
    # Other zeros cancel, since loads, movements and volumes count from a datum.
    is_transducer = name.endswith("_pressure") and COLUMNS[name].dimension is PRESSURE
    offset = _stated(record, "pressure_uncertainty") if is_transducer else 0.0
    return _stated(record, "gain_uncertainty"), offset


def assumed(records: Sequence[Record]) -> str:
    """A sentence that lists the defaults which the records' intervals rest on."""
    used = {key for record in records for key in _defaults_used(record)}
    listed = ", ".join(
        f"{key} {format_quantity(value, str(FACTS[key].unit))}"
        for key, value in DEFAULTS.items()
        if key in used
    )
    return listed and f"The 95 % intervals rest on these standard uncertainties: {listed}."


def _defaults_used(record: Record) -> set[str]:
    used = {key for key, names in _FACTS.items() if any(name in record.facts for name in names)}
    for name in _channels(record):
        if not _calibration(record, name):
            used.add("gain_uncertainty")
            used |= {"pressure_uncertainty"} if name.endswith("_pressure") else set()
    return used - record.facts.keys()


def _calibration(record: Record, name: str) -> Calibration | None:
    calibration = record.calibrations.get(name)
    states_it = calibration and (calibration.uncertainty or calibration.gain_uncertainty)
    return calibration if states_it else None


def _stated(record: Record, setting: str) -> float:
    return float(record.facts.get(setting, DEFAULTS[setting]))


def _channels(record: Record) -> list[str]:
    return sorted(
        name
        for name, column in record.columns.items()
        if name in COLUMNS and name not in _EXACT and np.isfinite(column).any()
    )


def _move_fact(name: str, step: float, record: Record) -> Record:
    return replace(record, facts=record.facts | {name: float(record.facts[name]) + step})


def _shrink(record: Record) -> Record:
    """No gauge sees the specimen shrink as its air is compressed: by anything up to all the air."""
    facts = record.facts
    voids = (initial_void_ratio(facts) or (1.0, ""))[0]
    air = voids / (1 + voids) * (1 - float(facts.get("initial_saturation", _USUAL_SATURATION)))
    lost = min(air, _MOST_AIR) / 3**0.5 * initial_volume(facts)
    name = "consolidation_volume_change"
    return replace(record, facts=facts | {name: float(facts.get(name, 0.0)) + lost})


def _move_channel(name: str, gain: float, offset: float, record: Record) -> Record:
    moved = record.columns[name] * (1 + gain) + offset
    return replace(record, columns={**record.columns, name: moved})


def _noise_of(record: Record, name: str) -> Noise:
    """Correlation is sought only in the last shear, whose scans come at a steady pace."""
    column, level = record.columns[name], noise_level(record.columns[name])
    if "time" in record.columns and (shears := record.spans_named("shear")):
        values, time = column[shears[-1].rows], record.columns["time"][shears[-1].rows]
        seen = Noise.of(values[is_read := np.isfinite(values)], time[is_read])
        if seen.wander and seen.scatter >= level:
            return seen
    return Noise(level)


def _add_noise(levels: Mapping[str, Noise], draw: int, record: Record) -> Record:
    columns = dict(record.columns)
    for name, noise in levels.items():
        # Seeded, so that a record always gives the same intervals.
        random = np.random.default_rng([draw, len(record), zlib.crc32(name.encode())])
        fresh = math.sqrt(max(noise.scatter**2 - noise.wander**2, 0.0))
        columns[name] = columns[name] + fresh * random.standard_normal(len(record))
        if noise.wander:
            # A level that is drawn anew after twice its memory gives a mean the same error.
            gaps = np.nan_to_num(np.abs(np.diff(columns["time"], prepend=0.0)))
            spells = np.cumsum(np.minimum(gaps / (2 * noise.memory), 1.0)).astype(int)
            columns[name] += noise.wander * random.standard_normal(len(record) + 1)[spells]
    return replace(record, columns=columns)
