"""Phidgets bridge inputs, channels 0 to 3 in mV/V, through the maker's phidget22 package.

Source: the documentation of VoltageRatioInput in that package.
"""

import time
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field

from soilrig.core.scan import Flag
from soilrig.drivers.instrument import Setup, numbered
from soilrig.drivers.settings import DriverSettings
from soilrig.drivers.transports.library import LibraryThread, imported
from soilrig.drivers.transports.port import PortError

_ATTACHING = 5000  # ms
_LONGEST_INTERVAL = 250  # ms between the board's readings, so that none is much older
_FIRST_READING = 2.0  # s


class Settings(DriverSettings):
    """The keys of a Phidgets bridge."""

    serial_number: Annotated[int, Field(ge=1, lt=2**31)]
    """Of the board or its hub, as the Phidget Control Panel shows it."""
    hub_port: Annotated[int, Field(ge=0, le=15)] | None = None
    """For a bridge that is plugged into a VINT hub."""
    gain: Literal[1, 2, 4, 8, 16, 32, 64, 128] = 128
    """A lower gain has a wider range. Not every board has every gain."""


def _library(module: str) -> Any:
    """The class that bears its module's name."""
    return getattr(imported(f"Phidget22.{module}", "phidgets"), module.rpartition(".")[2])


class Bridge:
    """Its plain methods block, and are called only on its own thread."""

    def __init__(self, settings: Settings, setup: Setup) -> None:
        self._settings, self._inputs = settings, setup.inputs
        self._interval = min(_LONGEST_INTERVAL, round(500 * setup.period))
        self._thread = LibraryThread(setup.name)
        self._opened: dict[str, Any] = {}

    async def connect(self) -> str:
        await self._thread.call(self._open)
        return f"Phidgets bridge, serial number {self._settings.serial_number}"

    def unit(self, channel: str) -> str:
        numbered(channel, range(4))
        return "mV/V"

    async def read(self) -> dict[str, float | Flag]:
        return await self._thread.call(self._read)

    async def close(self) -> None:
        await self._thread.call(self._release)

    def _open(self) -> None:
        self._release()
        for channel in self._inputs:
            self._attach(channel)
        give_up = time.monotonic() + _FIRST_READING
        while Flag.INVALID in self._read().values() and time.monotonic() < give_up:
            time.sleep(0.02)

    def _attach(self, channel: str) -> None:
        settings = self._settings
        self._opened[channel] = bridge = _library("Devices.VoltageRatioInput")()
        bridge.setDeviceSerialNumber(settings.serial_number)
        if settings.hub_port is not None:
            bridge.setHubPort(settings.hub_port)
        bridge.setChannel(int(channel))
        try:
            bridge.openWaitForAttachment(_ATTACHING)
        except _library("PhidgetException") as error:
            if error.code != _library("ErrorCode").EPHIDGET_TIMEOUT:
                raise
            raise PortError(
                f"Channel {channel} of Phidget {settings.serial_number} is not to be found. Check "
                "its cable, and that the Phidget Control Panel does not have it open."
            ) from None
        bridge.setBridgeGain(getattr(_library("BridgeGain"), f"BRIDGE_GAIN_{settings.gain}"))
        bridge.setBridgeEnabled(True)
        bridge.setDataInterval(max(bridge.getMinDataInterval(), self._interval))

    def _read(self) -> dict[str, float | Flag]:
        return {channel: _reading(bridge) for channel, bridge in self._opened.items()}

    def _release(self) -> None:
        while self._opened:
            with suppress(Exception):
                self._opened.popitem()[1].close()


def _reading(bridge: Any) -> float | Flag:
    codes = _library("ErrorCode")
    try:
        ratio: float = bridge.getVoltageRatio()
    except _library("PhidgetException") as error:
        if error.code in (codes.EPHIDGET_UNKNOWNVALHIGH, codes.EPHIDGET_UNKNOWNVALLOW):
            return Flag.OVERLOAD
        if error.code == codes.EPHIDGET_UNKNOWNVAL:
            return Flag.INVALID
        raise
    is_within = bridge.getMinVoltageRatio() < ratio < bridge.getMaxVoltageRatio()
    return 1000 * ratio if is_within else Flag.OVERLOAD


create = Bridge
