"""Adds a test's derived channels to each live scan, and to the reduced table and figures."""

import numpy as np

from soilrig.core.derived import Channels, channels_in, inputs_of, units_in
from soilrig.core.errors import InputError
from soilrig.core.facts import Facts
from soilrig.core.record import Column, Phase, Record
from soilrig.core.results import Axis, Figure, Reduction, Trace
from soilrig.core.scan import Readings
from soilrig.core.wording import name_text
from soilrig.reduction.kind import LiveReduction


class _LiveChannels:
    """A live reduction, followed by the derived channels."""

    def __init__(self, reduction: LiveReduction, channels: Channels) -> None:
        self._reduction, self._channels = reduction, channels

    def begin(self, phase: Phase, readings: Readings) -> None:
        self._reduction.begin(phase, readings)

    def extend(self, readings: Readings) -> None:
        self._reduction.extend(readings)
        for name, channel in self._channels.items():
            readings[name] = channel.value(readings)


def with_derived(reduction: LiveReduction, facts: Facts) -> LiveReduction:
    channels = channels_in(facts)
    return _LiveChannels(reduction, channels) if channels else reduction


def extended(table: dict[str, Column], channels: Channels) -> dict[str, Column]:
    """The table with a column for each channel."""
    table, length = dict(table), max(map(len, table.values()), default=0)
    for name, channel in channels.items():
        with np.errstate(all="ignore"):
            values = np.broadcast_to(channel.value(table), length)
        table[name] = np.where(np.isfinite(values), values, np.nan)
    return table


def add_derived(record: Record, reduction: Reduction) -> None:
    """To be called once the reduction's table is whole."""
    try:
        channels = channels_in(record.facts)
    except InputError as error:
        raise InputError(f"{record.name}: {error}") from None
    if not channels:
        return
    if taken := channels.keys() & record.columns.keys():
        raise InputError(f"{record.name}: derived.{min(taken)} has the name of a channel.")
    whole = {name: each for name, each in reduction.table.items() if len(each) == len(record)}
    table = extended(whole, channels)
    reduction.units |= units_in(record.facts)
    for name, channel in channels.items():
        reduction.table[name] = values = table[name]
        formula = f"{name} = {channel.term.meaning}"
        if np.isfinite(values).any():
            reduction.assumptions.append(f"Derived: {formula}.")
            across, along = _along(table, len(values))
            up, traces = Axis(name_text(name), reduction.units[name]), (Trace(name, along, values),)
            reduction.figures.append(Figure(f"derived-{name}", formula, across, up, traces))
        else:
            lacking = ", ".join(sorted(inputs_of(name, channels) - whole.keys()))
            cause = f"the test has no {lacking}" if lacking else "no row has all that it needs"
            reduction.warnings.append(f"The derived channel {formula} is empty: {cause}.")


def _along(table: dict[str, Column], length: int) -> tuple[Axis, Column]:
    if "time" in table:
        return time_axis(table["time"]), table["time"]
    if "axial_strain" in table:
        return Axis("Axial strain", "%"), table["axial_strain"]
    return Axis("Row", "-"), np.arange(1.0, length + 1)


def time_axis(time: Column) -> Axis:
    longest = np.fmax.reduce(time, initial=0.0)
    return Axis("Time", "h" if longest > 36_000 else "min" if longest > 600 else "s")
