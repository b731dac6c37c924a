"""Notices a sensor that is silent, open, saturated, stuck or noisy."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from soilrig.controllers.guard.fault import Fault
from soilrig.core import units
from soilrig.core.scan import Flag, RawScan, Readings
from soilrig.core.vocabulary import COLUMNS

MISSING_SCANS = 3
STUCK_SCANS = 20  # a sensor that repeats one reading in five does this once in 10^14 scans
_SUSPECT_REPEATS = 5
_LEAST_HISTORY, _LEARNING = 16, 500  # scans
_SWINGS_TO_DOUBT, _SWINGS_TO_FAIL, _SWING_MEMORY = 2, 6, 4
_RECOVERY_SCANS = 10
# Twenty to fifty times the noise of a usual transducer.
_JUMP = {units.PRESSURE: 3.0, units.FORCE: 10.0, units.LENGTH: 0.03, units.VOLUME: 60.0}
_FLAGS = {
    Flag.NO_REPLY: ("silent", "gives no reply. Check its instrument's power and cable."),
    Flag.INVALID: ("silent", "gives garbled readings. Check its instrument's cable and settings."),
    Flag.OPEN_CIRCUIT: ("open", "is open-circuit. Check its plug, cable and excitation."),
    Flag.OVERLOAD: ("saturated", "is past the end of its range. Check it and its amplifier."),
}


class _Channel:
    def __init__(self, index: int, name: str, judged: bool) -> None:
        self.index, self.name = index, name
        dimension = COLUMNS[name].dimension if name in COLUMNS else None
        self.judged = judged and dimension in _JUMP and not name.startswith("null_")
        self.jump = _JUMP[dimension] if dimension and self.judged else math.inf
        self.missing = self.repeats = self.swings = 0
        self.missed_at = self.repeated_at = self.jumped_at = self.swung_at = -100
        self.rising = self.dithers = False


class SensorWatch:
    """`lost` are the channels that control cannot use. `distrusted` still give numbers."""

    def __init__(self, channels: Sequence[str], by_eye: Sequence[str] = ()) -> None:
        self._channels = [_Channel(n, name, name not in by_eye) for n, name in enumerate(channels)]
        self._jumps = [(each.index, each.name, each.jump) for each in self._channels if each.judged]
        self._unjudged = [each for each in self._channels if not each.judged]
        # Raw, because a calibration may allow for a leak, and so change with time alone.
        self._history: deque[list[float]] = deque(maxlen=48 + STUCK_SCANS)
        self._before: Readings | None = None
        self._scan = self._swinging_until = 0
        self.lost: dict[str, Fault] = {}
        self.distrusted: set[str] = set()
        self.doubt = False  # the scan is not fit for control: take another
        self.hurry = False

    def check(self, raw: RawScan, readings: Readings) -> None:
        self._scan += 1
        self.doubt, self.hurry = self._scan < self._swinging_until, False
        before, self._before, values = self._before or readings, readings, raw.values
        history = self._history
        values_before = history[-1] if history else values
        history.append(values)
        for index, name, jump in self._jumps:
            change = readings[name] - before[name]
            if values[index] == values_before[index]:
                change *= 0.0  # still NaN if the channel is distrusted
            if not (0.0 < change < jump or 0.0 < -change < jump):
                self._examine(self._channels[index], change, raw, readings[name])
        if not math.isfinite(sum(values)):
            for channel in self._unjudged:
                self._examine(channel, math.nan, raw, readings[channel.name])
        if self.lost:
            self._recover()
        if self._scan % (_LEAST_HISTORY if self._scan < _LEARNING else _LEARNING) == 0:
            self._learn()

    def save(self) -> list[str]:
        """The channels whose noise has been seen."""
        return [channel.name for channel in self._channels if channel.dithers]

    def restore(self, saved: Sequence[str]) -> None:
        for channel in self._channels:
            channel.dithers = channel.name in saved

    def trust_again(self) -> None:
        for channel in self._channels:
            if channel.name in self.distrusted:
                channel.repeats = channel.swings = 0
                del self.lost[channel.name]
        self.distrusted.clear()

    def _learn(self) -> None:
        """While a reading changes quickly its noise is hidden, so it is noted beforehand."""
        for channel in self._channels:
            if channel.judged and not channel.dithers:
                channel.dithers = _dithers([each[channel.index] for each in self._history][-32:])

    def _examine(self, channel: _Channel, change: float, raw: RawScan, value: float) -> None:
        scan = self._scan
        if change == 0:
            channel.repeats = channel.repeats + 1 if channel.repeated_at == scan - 1 else 1
            channel.repeated_at = scan
            if _SUSPECT_REPEATS <= channel.repeats <= STUCK_SCANS:
                self._examine_repeats(channel, value)
        elif not math.isfinite(value):
            if channel.name not in self.distrusted:
                self._examine_missing(channel, (raw.flags or {}).get(channel.name, Flag.INVALID))
        elif math.isfinite(change):
            self._examine_jump(channel, change)

    def _examine_missing(self, channel: _Channel, flag: Flag) -> None:
        channel.missing = channel.missing + 1 if channel.missed_at == self._scan - 1 else 1
        channel.missed_at = self._scan
        if channel.name in self.lost:
            return
        if channel.missing < MISSING_SCANS:
            self.doubt = True
            return
        kind, text = _FLAGS[flag]
        fault = Fault(f"{channel.name} {text}", kind, channel.name, heals=kind == "silent")
        self.lost[channel.name] = fault

    def _examine_repeats(self, channel: _Channel, value: float) -> None:
        earlier = [each[channel.index] for each in self._history][: -channel.repeats]
        # An input that reads no lower than zero sits still there once its pressure is vented.
        at_floor = abs(value) < channel.jump / 3 and all(each >= earlier[-1] for each in earlier)
        if at_floor or not (_is_lively(earlier) and (channel.dithers or _dithers(earlier))):
            channel.repeats = STUCK_SCANS + 1
        elif channel.repeats < STUCK_SCANS:
            self.hurry = True
        else:
            text = "has lost its noise and repeats one reading. Check its amplifier and logger."
            self._distrust(channel, "stuck", text)

    def _examine_jump(self, channel: _Channel, change: float) -> None:
        """Swings that go on while all commands are withheld do not come from the specimen."""
        scan = self._scan
        if scan - channel.jumped_at <= 2 and (change > 0) != channel.rising:
            channel.swings = channel.swings + 1 if scan - channel.swung_at <= _SWING_MEMORY else 1
            channel.swung_at = scan
            if channel.swings >= _SWINGS_TO_FAIL:
                text = "has become noisy. Check its plug, shield and earth."
                self._distrust(channel, "noisy", text)
            elif channel.swings >= _SWINGS_TO_DOUBT:
                self.doubt, self._swinging_until = True, scan + _SWING_MEMORY
        channel.jumped_at, channel.rising = scan, change > 0

    def _distrust(self, channel: _Channel, kind: str, text: str) -> None:
        self.lost[channel.name] = Fault(f"{channel.name} {text}", kind, channel.name)
        self.distrusted.add(channel.name)
        self.doubt = True  # what was derived from it in this scan is wrong too

    def _recover(self) -> None:
        for channel in self._channels:
            steady = self._scan - channel.missed_at >= _RECOVERY_SCANS
            if steady and channel.name not in self.distrusted:
                self.lost.pop(channel.name, None)


def _is_lively(values: Sequence[float]) -> bool:
    return sum(a == b for a, b in pairwise(values)) < len(values) / 3


def _dithers(values: Sequence[float]) -> bool:
    """Whether noise spans several steps of the converter, so that repeats must be rare."""
    changes = [b - a for a, b in pairwise(values) if math.isfinite(b - a)]
    if len(changes) < _LEAST_HISTORY or not _is_lively(values):
        return False
    bends = [b - a for a, b in pairwise(changes)]
    typical = statistics.median(map(abs, bends))
    finest = min((abs(bend) for bend in bends if abs(bend) > 1e-3 * typical), default=math.inf)
    turns = sum(a * b < 0 for a, b in pairwise(bends))
    return (
        typical > 1e-9 * max(map(abs, changes))
        and typical > 1.5 * finest
        and turns > len(bends) / 3
    )
