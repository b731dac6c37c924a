"""The ports of a rig, and the instruments that take turns on each."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import cast

from soilrig.core.errors import InputError
from soilrig.drivers.roles import InstrumentError
from soilrig.drivers.transports.port import BOOT_TIME, Conversation, Port, Result, Work, port_error
from soilrig.drivers.transports.settings import PortSettings
from soilrig.drivers.transports.socket_bus import SocketBus

_OPENING_TRIES = 3
_OPENING_PAUSE = 0.3


def open_port(settings: PortSettings) -> Port:
    if settings.is_visa:
        from soilrig.drivers.transports.visa_port import VisaPort

        return VisaPort(settings)
    from soilrig.drivers.transports.serial_port import SerialPort

    return SerialPort(settings)


class Bus:
    """A serial or VISA port, with its own thread. It is opened when used, and after a failure."""

    def __init__(self, settings: PortSettings, opener: Callable[[PortSettings], Port]) -> None:
        self.settings = settings
        self._opener = opener
        self._port: Port | None = None
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=f"port {settings.port}")
        # Modbus and Keller frames are set apart by three and a half silent characters.
        self._gap = max(2e-3, 39 / settings.baud) if settings.is_serial and settings.baud else 0.0
        self._free_at = 0.0
        self.is_shared = False

    async def turn(self, work: Work[Result]) -> Result:
        """Does `work` with the port to itself, in the order asked."""
        return await asyncio.wrap_future(self._thread.submit(self._work, work))

    async def close(self) -> None:
        await asyncio.wrap_future(self._thread.submit(self._drop))
        self._thread.shutdown(wait=False)

    def _work(self, work: Work[Result]) -> Result:
        try:
            port = self._port or self._open()
            if (gap := self._free_at - time.monotonic()) > 0:
                time.sleep(gap)
            return _converse(work(port), port)
        except InstrumentError:
            raise
        except Exception as error:  # pyserial, termios and VISA each have errors of their own
            # Closed at once, or the adapter comes back under another name.
            failure = port_error(self.settings, error, was_open=self._port is not None)
            self._drop()
            raise failure from error
        finally:
            self._free_at = time.monotonic() + self._gap

    def _open(self) -> Port:
        for remaining in reversed(range(_OPENING_TRIES)):
            try:
                self._port = self._opener(self.settings)
                break
            except OSError as error:
                # Windows denies access for a moment after a port is closed.
                if not remaining or "PermissionError" not in f"{error!r}":
                    raise
                time.sleep(_OPENING_PAUSE)
        assert self._port is not None
        if self.settings.resets:
            time.sleep(BOOT_TIME)
        return self._port

    def _drop(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(Exception):
                port.close()


def _converse(conversation: Conversation[Result], port: Port) -> Result:
    try:
        listen = next(conversation)
        while True:
            listen = conversation.send(port.read(*listen))
    except StopIteration as end:
        return cast(Result, end.value)


class Buses:
    """The ports of one rig. Instruments that name the same port share it."""

    def __init__(self, opener: Callable[[PortSettings], Port] | None = None) -> None:
        """An `opener` stands in for the opening of every port."""
        self._opener = opener
        self._buses: dict[str, tuple[str, Bus | SocketBus]] = {}

    def join(self, instrument: str, settings: PortSettings) -> Bus | SocketBus:
        if settings.port not in self._buses:
            self._buses[settings.port] = instrument, self._new(settings)
        first, bus = self._buses[settings.port]
        if bus.settings.line != settings.line:
            raise InputError(
                f"it shares a port with {first}, which uses {bus.settings.line}, but asks for "
                f"{settings.line}. Instruments on one bus need the same line settings."
            )
        bus.is_shared |= first != instrument
        return bus

    def _new(self, settings: PortSettings) -> Bus | SocketBus:
        if self._opener or settings.is_serial or settings.is_visa:
            return Bus(settings, self._opener or open_port)
        return SocketBus(settings)

    async def close(self) -> None:
        buses, self._buses = self._buses, {}
        await asyncio.gather(*(bus.close() for _, bus in buses.values()))
