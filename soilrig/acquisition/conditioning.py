"""From an instrument's reply to the raw reading that is stored, or the flag in its place."""

import math
from collections.abc import Mapping

import numpy as np

from soilrig.acquisition.calibrate import (
    amount,
    measured_dimension,
    resolve_calibration,
    signal_ends,
    stored_unit,
)
from soilrig.core import units
from soilrig.core.calibration import Calibration
from soilrig.core.errors import InputError
from soilrig.core.record import Column
from soilrig.core.samples import OFF_SCALE
from soilrig.core.scan import Flag
from soilrig.core.wiring import SensorSettings

OVERRANGE = 1.1
LOWEST_EXCITATION = 0.1  # V


class Odometer:
    """Keeps a gauge's count continuous across reversals of its valve, and refills."""

    def __init__(self, largest_step: float) -> None:
        self._largest_step = largest_step
        self.state: list[float] = []  # the last reading, and the count

    def count(self, raw: float, direction: float, change: float) -> float:
        """`change` is how far the calibrated value has moved since the last reading."""
        last, count = self.state or (raw, raw)
        if abs(change) <= self._largest_step:
            count += (raw - last) * direction
        self.state = [raw, count]
        return count


class Conditioner:
    """Turns one sensor's reply into the raw reading that is stored, or a flag."""

    def __init__(
        self,
        name: str,
        sensor: SensorSettings,
        channel: str,
        units_of: Mapping[str, str],
        place: str,
    ) -> None:
        """`units_of` holds the instrument's unit for the channel and for its companions."""
        self.sensor, self.channel, self._units = sensor, channel, units_of
        self._needs = (channel, *sensor.companion_channels)
        self.instrument_unit = units_of[channel]
        self.raw_unit = stored_unit(sensor, units_of[channel])
        self.calibration: Calibration = resolve_calibration(name, sensor, self.raw_unit, place)
        try:
            self._read_limits()
        except InputError as error:
            raise InputError(f"{place}: sensor.{name}: {error}") from None

    def _read_limits(self) -> None:
        sensor, given = self.sensor, self.instrument_unit
        dimension = measured_dimension(sensor, self.raw_unit)
        if sensor.excitation or sensor.excitation_channel:
            for channel in filter(None, (self.channel, sensor.excitation_channel)):
                if units.dimension_of(self._units[channel]) is not units.VOLTAGE:
                    raise InputError(
                        f"an excitation is for volts, and {channel} reads {self._units[channel]}."
                    )
        ends = [abs(amount("range", text, dimension)) for text in sensor.range or ()]
        self._capacity = OVERRANGE * max(ends, default=math.inf)
        live_zero = min(signal_ends(sensor, self.raw_unit), default=0.0)
        self._lowest = live_zero / 2 if live_zero > 0 else -math.inf
        self.threshold = None
        if sensor.threshold:
            level = amount("threshold", sensor.threshold, units.dimension_of(given))
            self.threshold = units.from_internal(level, given)
        self.odometer = None
        if sensor.largest_step or sensor.reversal_channel:
            step = sensor.largest_step and amount("largest_step", sensor.largest_step, dimension)
            self.odometer = Odometer(step or math.inf)

    @property
    def is_plain(self) -> bool:
        """Whether it stores every number as the instrument gives it."""
        is_bounded = self._capacity < math.inf or self._lowest > -math.inf
        return not is_bounded and self.raw_unit == self.instrument_unit and self.threshold is None

    def column(self, samples: Mapping[str, Column]) -> Column:
        """As for one reply, but for a logger's samples. It has no odometer."""
        raw, excitation = samples[self.channel], self.sensor.excitation
        is_overload = raw == OFF_SCALE
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.threshold is not None:
                raw = np.where(np.isnan(raw), math.nan, raw > self.threshold)
                return np.where(is_overload, OFF_SCALE, raw)
            if measuring := self.sensor.excitation_channel:
                volts = units.to_internal(samples[measuring], self._units[measuring])
                raw = 1000 * units.to_internal(raw, self.instrument_unit) / volts
                raw[~(np.abs(volts) >= LOWEST_EXCITATION)] = math.nan
                is_overload |= volts == OFF_SCALE
            elif excitation:
                raw = 1000 * units.to_internal(raw, self.instrument_unit) / excitation
            raw = np.where(raw < self._lowest, math.nan, raw)
            if self._capacity < math.inf:
                value = self.calibration.apply(raw) + self.calibration.zero
                is_overload |= np.abs(value) > self._capacity
        raw[is_overload] = OFF_SCALE
        return raw

    def __call__(self, reply: Mapping[str, float | Flag]) -> float | Flag:
        numbers: dict[str, float] = {}
        for channel in self._needs:
            value = reply.get(channel, Flag.NO_REPLY)
            if isinstance(value, Flag):
                return value
            if not math.isfinite(value):
                return Flag.INVALID
            numbers[channel] = value
        raw = numbers[self.channel]
        if self.threshold is not None:
            return float(raw > self.threshold)
        excitation = self.sensor.excitation
        if measuring := self.sensor.excitation_channel:
            excitation = units.to_internal(numbers[measuring], self._units[measuring])
            if abs(excitation) < LOWEST_EXCITATION:
                return Flag.OPEN_CIRCUIT
        if excitation:
            raw = 1000 * units.to_internal(raw, self.instrument_unit) / excitation
        if raw < self._lowest:
            return Flag.OPEN_CIRCUIT
        value = self.calibration.apply(raw)
        if abs(value + self.calibration.zero) > self._capacity:
            return Flag.OVERLOAD
        if self.odometer is None:
            return raw
        last = self.odometer.state[0] if self.odometer.state else raw
        is_reversed = numbers.get(self.sensor.reversal_channel or "", 0.0) > 0.5
        change = value - self.calibration.apply(last)
        return self.odometer.count(raw, -1.0 if is_reversed else 1.0, change)
