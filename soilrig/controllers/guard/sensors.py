"""Notices a sensor that is silent, open, saturated, stuck or noisy."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from soilrig.acquisition.quality import Qualities
from soilrig.controllers.guard.fault import Fault, FaultKind
from soilrig.core.quality import PRESSURE_ZERO_ERROR, poorest
from soilrig.core.scan import Flag, RawScan, Readings

MISSING_SCANS = 3
STUCK_READINGS = 20  # at the least; more where the step makes repeats likely
_SUSPECT_ODDS, _STUCK_ODDS = 1e-5, 1e-12  # of so many repeats from a sound sensor
_LEAST_FLICKER = 0.65  # noise over step; a quiet reading that sits between two steps seems 0.41
_SWINGS_TO_DOUBT, _SWINGS_TO_FAIL, _SWING_MEMORY = 2, 6, 5
_SWING = 8.0  # deviations of a reading
_POOREST_SWING = 3.0  # deviations of the poorest ordinary sensor: less noise is lived with
_RECOVERY_SCANS = 10
_FLAGS = {
    Flag.NO_REPLY: (FaultKind.SILENT, "gives no reply. Check its instrument's power and cable."),
    Flag.INVALID: (
        FaultKind.SILENT,
        "gives garbled readings. Check its instrument's cable and settings.",
    ),
    Flag.OPEN_CIRCUIT: (FaultKind.OPEN, "is open-circuit. Check its plug, cable and excitation."),
    Flag.OVERLOAD: (
        FaultKind.SATURATED,
        "is past the end of its range. Check it and its amplifier.",
    ),
}


@dataclass(slots=True)
class _Repeats:
    """A run of equal readings, with the limits that held when it began."""

    counted_at: float
    spacing: float  # s between scans that are sure to be separate readings
    suspect: float
    stuck: float
    count: float = 1.0
    scan: int = 0


def _believable(name: str, quality: Qualities) -> tuple[float, float, float]:
    """The limits of `_Repeats`, from how likely a sensor's noise makes it to repeat itself."""
    (noise, interval), step = quality.flicker(name), quality[name].step
    if not noise or noise < _LEAST_FLICKER * step:
        return math.inf, math.inf, math.inf
    # A repeat is likeliest in mid step, and the noise may be overrated by half.
    rarity = math.log(max(1e-3, math.erf(step / (2 * math.sqrt(2) * noise / 1.5))))
    return (
        max(quality.repeats_for(name), 0.5 * interval, 1e-6),
        max(STUCK_READINGS / 4, math.log(_SUSPECT_ODDS) / rarity),
        max(STUCK_READINGS, math.log(_STUCK_ODDS) / rarity),
    )


class _Channel:
    """What has lately been amiss with one sensor."""

    def __init__(self, index: int, name: str) -> None:
        self.index, self.name, self.swing = index, name, math.inf
        self.missing, self.missed_at, self.missing_since = 0, -100, 0.0
        self.repeats: _Repeats | None = None
        self.believable = (math.inf, math.inf, math.inf)
        self.swings, self.rising, self.had_turned = 0, False, False
        self.jumped_at = self.swung_at = (-100, -math.inf)  # a scan's number, and its time
        self.swinging_since = 0.0


class SensorWatch:
    """Judges each sensor against its own quality; those read `by_eye` can only be missing.

    `lost` are the channels that control cannot use. `distrusted` are those that still give numbers.
    """

    def __init__(self, quality: Qualities, by_eye: Collection[str] = ()) -> None:
        self._quality, self._revision = quality, -1
        self._channels = [_Channel(index, name) for index, name in enumerate(quality)]
        # A null indicator's servo rightly holds it still, and then makes it swing.
        self._judged = [
            each
            for each in self._channels
            if poorest(each.name).noise and each.name not in by_eye
            if not each.name.startswith("null_")
        ]
        self._raw: list[float] = []  # since a calibration may change with time alone
        self._values: Readings = {}
        self._scan, self._time = 0, 0.0
        self._swinging: _Channel | None = None
        self.lost: dict[str, Fault] = {}
        self.distrusted: set[str] = set()
        self.doubt = False  # the scan is not fit for control: take another
        self.hurry = False

    def check(self, raw: RawScan, readings: Readings) -> None:
        """Wild readings are NaN in `readings`, but count as swings by their `raw.wild` values."""
        self._scan += 1
        self._time, self.doubt, self.hurry = raw.time, False, False
        if self._revision != self._quality.revision:
            self._take_quality()
        values = readings | raw.wild if raw.wild else readings
        before, self._values = self._values or values, values
        raw_before = self._raw
        self._raw = raw_now = raw.values
        for channel in self._judged if raw_before else ():
            change = values[channel.name] - before[channel.name]
            if raw_now[channel.index] == raw_before[channel.index]:
                self._examine_repeat(channel, values[channel.name], channel.name in raw.repeated)
            elif change > channel.swing or -change > channel.swing:
                self._examine_jump(channel, change)
        if raw.flags or not math.isfinite(sum(raw_now)):
            self._examine_flags(raw)
        if swinging := self._swinging:
            self.doubt = True
            if not self._is_recent(swinging, swinging.swung_at, _SWING_MEMORY - 1):
                self._swinging, self.doubt = None, bool(raw.flags)
        if self.lost:
            self._recover()

    def trust_again(self) -> None:
        for channel in self._channels:
            if channel.name in self.distrusted:
                channel.repeats, channel.swings = None, 0
                del self.lost[channel.name]
        self.distrusted.clear()

    def _take_quality(self) -> None:
        self._revision = self._quality.revision
        for channel in self._judged:
            channel.believable = _believable(channel.name, self._quality)
            own, least = self._quality.quietest(channel.name), poorest(channel.name)
            channel.swing = max(_SWING * own.scatter, _POOREST_SWING * least.noise)

    def _is_recent(self, channel: _Channel, moment: tuple[int, float], readings: float) -> bool:
        renewal = self._quality[channel.name].renewal
        return self._scan - moment[0] <= readings or self._time - moment[1] <= readings * renewal

    def _examine_flags(self, raw: RawScan) -> None:
        for channel, value in zip(self._channels, raw.values, strict=True):
            flag = (raw.flags or {}).get(channel.name, Flag.INVALID)
            if channel.name in self.distrusted:
                continue
            if flag is Flag.WILD:
                self.doubt = True
            elif not math.isfinite(value):
                self._examine_missing(channel, flag, channel.name in raw.repeated)

    def _examine_missing(self, channel: _Channel, flag: Flag, is_old: bool) -> None:
        if channel.missed_at != self._scan - 1:
            channel.missing, channel.missing_since = 0, self._time
        channel.missing, channel.missed_at = channel.missing + 1, self._scan
        if channel.name in self.lost:
            return
        is_one_reply = flag is not Flag.NO_REPLY and (
            is_old or self._time - channel.missing_since < self._quality[channel.name].renewal
        )
        if channel.missing < MISSING_SCANS or is_one_reply:
            self.doubt = True
            return
        kind, text = _FLAGS[flag]
        heals = kind is FaultKind.SILENT
        self.lost[channel.name] = Fault(f"{channel.name} {text}", kind, channel.name, heals=heals)

    def _examine_repeat(self, channel: _Channel, value: float, is_old: bool) -> None:
        repeats = channel.repeats
        if repeats is None or repeats.scan != self._scan - 1:
            repeats = channel.repeats = _Repeats(self._time, *channel.believable)
        elif is_old:  # its instrument is late, which says nothing of the sensor
            repeats.scan = self._scan
            return
        else:
            repeats.count += min(1.0, (self._time - repeats.counted_at) / repeats.spacing)
        repeats.scan, repeats.counted_at = self._scan, self._time
        if repeats.count < repeats.suspect or channel.name in self.distrusted:
            return
        # An input that reads no lower than zero sits still there once its pressure is vented.
        if channel.name.endswith("pressure") and abs(value) < PRESSURE_ZERO_ERROR:
            return
        self.hurry = True
        if repeats.count < repeats.stuck:
            return
        if self._quality.can_rest(channel.name):
            repeats.suspect = math.inf
        else:
            text = "has lost its noise and repeats one reading. Check its amplifier and logger."
            self._distrust(channel, FaultKind.STUCK, text)

    def _examine_jump(self, channel: _Channel, change: float) -> None:
        """Swings that go on while all commands are withheld do not come from the specimen."""
        now = (self._scan, self._time)
        has_turned = (change > 0) != channel.rising
        # Cycles turn as well, but do not zigzag from each reading to the next.
        turns_at_once = has_turned and self._is_recent(channel, channel.jumped_at, 1.5)
        zigzags, channel.had_turned = turns_at_once and channel.had_turned, turns_at_once
        goes_on = has_turned and self._swinging is channel
        if zigzags or goes_on:
            if not self._is_recent(channel, channel.swung_at, _SWING_MEMORY):
                channel.swings, channel.swinging_since = 0, self._time
            channel.swings, channel.swung_at = channel.swings + 1, now
            outlasts = self._time - channel.swinging_since > self._quality[channel.name].age
            if channel.swings >= _SWINGS_TO_FAIL and outlasts:
                text = "has become noisy. Check its plug, shield and earth."
                self._distrust(channel, FaultKind.NOISY, text)
            elif channel.swings >= _SWINGS_TO_DOUBT:
                self._swinging = channel
        channel.jumped_at, channel.rising = now, change > 0

    def _distrust(self, channel: _Channel, kind: FaultKind, text: str) -> None:
        if channel.name not in self.distrusted:
            self.lost[channel.name] = Fault(f"{channel.name} {text}", kind, channel.name)
            self.distrusted.add(channel.name)
            self.doubt = True  # what was derived from it in this scan is wrong too

    def _recover(self) -> None:
        for channel in self._channels:
            steady = self._scan - channel.missed_at >= _RECOVERY_SCANS
            if steady and channel.name not in self.distrusted:
                self.lost.pop(channel.name, None)
