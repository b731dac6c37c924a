"""Each real instrument is read by a task of its own; a scan takes the latest of each."""

import asyncio
import math
from collections.abc import Callable, Mapping, Sequence

from soilrig.acquisition.conditioning import Conditioner
from soilrig.acquisition.outputs import Lasting
from soilrig.acquisition.source import raw_scan
from soilrig.core.scan import Flag, RawScan
from soilrig.drivers.codec import FrameError, Tripped
from soilrig.drivers.instrument import ByHand, Tended
from soilrig.drivers.registry import Member
from soilrig.drivers.roles import InstrumentError, Sensors
from soilrig.drivers.transports.link import NoReply
from soilrig.drivers.transports.port import PortError
from soilrig.drivers.transports.settings import PortSettings

LOST_CONTACT = (NoReply, FrameError, PortError)
_LONGEST_REST = 3.0  # s between tries of a dead instrument
_LATE = 1.0  # s; time for one retry
_MARGIN = 0.02  # s by which a reading should be in before its scan


def cause_of(error: Exception) -> str:
    """A fault in a driver, perhaps another package's, is that instrument's failure alone."""
    if isinstance(error, Tripped):
        return Lasting(error)
    return str(error) if isinstance(error, InstrumentError) else f"Its driver failed: {error!r}."


class Poller:
    """Reads one instrument over and over, reconnects it, and keeps its latest reply."""

    def __init__(
        self, member: Member, sensors: Mapping[str, Conditioner], now: Callable[[], float]
    ) -> None:
        self.member, self.sensors, self._now = member, sensors, now
        self.identity: str | None = None  # None until connected, and after a failure
        self.connections = 0
        self.error: Exception | None = None  # why the latest reading failed
        self.fault: str | None = None  # what is wrong with its actuators
        self.replied_at = self.tried_at = now()  # when a poll last succeeded, and last ended
        self.scanned_at: float | None = None
        self._values: dict[str, float | Flag] = {}
        self._connecting = asyncio.Lock()
        # Asked once: testing for a protocol takes longer than a quick reading does.
        self._inputs = (
            member.instrument if sensors and isinstance(member.instrument, Sensors) else None
        )
        self.duration = 0.0  # of a usual reading

    @property
    def failure(self) -> str | None:
        return None if self.error is None else cause_of(self.error)

    async def connect(self) -> None:
        async with self._connecting:
            if self.identity is None:
                self.identity = await self.member.instrument.connect()
                self.connections += 1

    async def poll(self) -> None:
        try:
            await self.connect()
            if self._inputs is not None:
                began = self._now()
                reply = await self._inputs.read()
                taken = self._now() - began
                self.duration += (taken - self.duration) * (0.3 if self.duration else 1.0)
                self._values = {name: each(reply) for name, each in self.sensors.items()}
        except Exception as error:
            flag = Flag.NO_REPLY if isinstance(error, (NoReply, PortError)) else Flag.INVALID
            self._values = dict.fromkeys(self.sensors, flag)
            self.identity, self.error = None, error
        else:
            self.replied_at, self.error = self._now(), None
        self.tried_at = self._now()

    def values(self) -> Mapping[str, float | Flag]:
        """Nothing, once the latest reading is too old to stand for the present."""
        settings = self.member.settings
        patience = settings.patience
        if isinstance(settings, PortSettings):
            # A long timeout must not let an old load stand while the frame drives on.
            patience = min(patience, max(_LATE, 3 * self.duration))
        is_fresh = self._now() - self.replied_at <= 2 * self.member.setup.period + patience
        return self._values if is_fresh else {}

    async def keep_polling(self) -> None:
        period, rest = self.member.setup.period, 0.0
        began, instrument = self._now(), self.member.instrument
        person = instrument if isinstance(instrument, ByHand) else None
        while True:
            await asyncio.sleep(max(rest, self._next_time(began, period) - self._now()))
            began = self._now()
            if person is not None:
                await person.reading_is_due()
            await self.poll()
            # A dead instrument is tried ever less often, since it may share a bus.
            rest = min(_LONGEST_REST, 2 * rest or 0.1) if self.error else 0.0

    async def keep_tending(self) -> None:
        instrument = self.member.instrument
        while isinstance(instrument, Tended):
            await asyncio.sleep(min(self.member.setup.period, 1.0))
            if self.identity is None:
                self.fault = self.failure or self.fault
                continue
            try:
                await instrument.tend()
                self.fault = None
            except Exception as error:
                self.fault = cause_of(error)
                if isinstance(error, LOST_CONTACT):
                    self.identity = None

    def _next_time(self, began: float, period: float) -> float:
        """In step with the scans, so that a reply is as fresh as it can be when one is taken."""
        if self.scanned_at is None:
            return began + period
        aim = self.scanned_at - 1.5 * self.duration - _MARGIN
        return aim + period * math.ceil((began + period / 2 - aim) / period)


class PolledSource:
    """The scans of a real rig, each made of every instrument's latest reply."""

    def __init__(
        self, pollers: Sequence[Poller], channels: Sequence[str], now: Callable[[], float]
    ) -> None:
        self.channels = tuple(channels)
        self._pollers = [poller for poller in pollers if poller.sensors]
        self._now = now

    @property
    def instruments(self) -> list[str]:
        return [poller.member.name for poller in self._pollers]

    async def read(self) -> RawScan:
        now = self._now()
        replies: dict[str, float | Flag] = {}
        repeated: list[str] = []
        for poller in self._pollers:
            replies |= (values := poller.values())
            if poller.scanned_at is not None and poller.tried_at < poller.scanned_at:
                repeated += values
            poller.scanned_at = now
        scan = raw_scan(now, self.channels, replies)
        scan.repeated = repeated
        scan.ages = [round(1000 * (now - poller.replied_at)) for poller in self._pollers]
        return scan
