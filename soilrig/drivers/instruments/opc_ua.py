"""A PLC's variables, over OPC UA, described by their nodes in the rig file.

It uses the asyncua package, and only endpoints that ask for no login and no encryption.
"""

import asyncio
import logging
import math
import re
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from soilrig.core import units
from soilrig.core.scan import Flag
from soilrig.drivers.codec import Refusal
from soilrig.drivers.instrument import OutputKind, Setup, chosen
from soilrig.drivers.scaling import Scaling
from soilrig.drivers.settings import DriverSettings
from soilrig.drivers.transports.library import imported, one_sentence
from soilrig.drivers.transports.port import PortError
from soilrig.drivers.transports.settings import Timeout

Result = TypeVar("Result")

_WHOLE_NUMBERS = {
    "SByte": range(-(2**7), 2**7),
    "Byte": range(2**8),
    **{f"Int{bits}": range(-(2 ** (bits - 1)), 2 ** (bits - 1)) for bits in (16, 32, 64)},
    **{f"UInt{bits}": range(2**bits) for bits in (16, 32, 64)},
}
_FLAGS = {"BadOutOfRange": Flag.OVERLOAD, "UncertainEngineeringUnitsExceeded": Flag.OVERLOAD}


class Variable(Scaling):
    """One variable of the PLC."""

    node: Annotated[str, Field(max_length=500)]
    """Its node identifier, like "ns=2;s=Rig.CellPressure" or "ns=2;i=17"."""

    @field_validator("node")
    @classmethod
    def _is_an_identifier(cls, node: str) -> str:
        if not re.fullmatch(r"(ns=\d{1,5};)?(i=\d{1,10}|[sgb]=.+)", node):
            raise ValueError('is not like "ns=2;s=Rig.CellPressure" or "ns=2;i=17".')
        return node


class Output(Variable):
    """A Boolean works a valve or relay; a number takes a pressure, a voltage or a current."""

    normally_open: bool = False
    """Whether the valve is open while its variable is false."""


class Settings(DriverSettings):
    """The keys of an OPC UA server."""

    url: Annotated[str, Field(max_length=300)]
    """Like "opc.tcp://10.0.0.8:4840"."""
    timeout: Timeout = 2.0
    """How long to wait for one reply."""
    input: Annotated[dict[str, Variable], Field(max_length=200)] = {}
    """By channel: the name of its sensor, unless that gives a `channel`."""
    output: Annotated[dict[str, Output], Field(max_length=200)] = {}
    """By channel: the name of its role, unless that gives a `channel`."""

    @model_validator(mode="after")
    def _has_a_plain_url(self) -> Self:
        if not re.fullmatch(r"opc\.tcp://[^\s@/]+(/\S*)?", self.url):
            raise ValueError('url must be like "opc.tcp://10.0.0.8:4840", with no login in it.')
        return self


@dataclass
class Level:
    """A variable that takes a pressure, a voltage or a current."""

    server: "Server"
    variable: Output

    @property
    def unit(self) -> str:
        return units.dimension_of(self.variable.unit).unit

    async def write(self, level: float) -> None:
        await self.server.put(self.variable.node, self.variable.to_wire(level))

    async def level(self) -> float:
        (number,) = await self.server.get([self.variable.node])
        return math.nan if isinstance(number, Flag) else self.variable.from_wire(number)

    async def set_pressure(self, pressure: float) -> None:
        await self.write(pressure)

    async def set_point(self) -> float | None:
        level = await self.level()
        return level if math.isfinite(level) else None


@dataclass
class Switch:
    """A variable that works a relay or a valve."""

    server: "Server"
    variable: Output

    @property
    def normally_open(self) -> bool:
        return self.variable.normally_open

    async def switch(self, on: bool) -> None:
        await self.server.put(self.variable.node, bool(on))

    async def set_open(self, is_open: bool) -> None:
        await self.switch(is_open != self.normally_open)

    async def is_open(self) -> bool:
        (on,) = await self.server.get([self.variable.node])
        if isinstance(on, Flag):
            raise Refusal(f"The server does not know the state of {self.variable.node}.")
        return bool(on) != self.normally_open


class Server:
    """One session with a PLC."""

    def __init__(self, settings: Settings, setup: Setup) -> None:
        self._settings = settings
        self._inputs = {n: each for n, each in settings.input.items() if n in setup.inputs}
        self._client: Any = None
        self._ua: Any = None
        self._types: dict[str, Any] = {}  # of the outputs: a PLC takes no other

    async def connect(self) -> str:
        await self.close()
        package = await asyncio.to_thread(imported, "asyncua", "opc-ua")  # which takes a second
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # its failures are told by us
        self._ua, settings = package.ua, self._settings
        self._client = package.Client(settings.url, timeout=settings.timeout)
        await self._guarded(self._client.connect)
        for each in (*self._inputs.values(), *settings.output.values()):
            (found,) = await self._values([each.node])
            if found.StatusCode.name.startswith("BadNodeId"):
                raise Refusal(f"The server has no node {each.node}.")
        for each in settings.output.values():
            node = self._client.get_node(each.node)
            self._types[each.node] = await self._guarded(node.read_data_type_as_variant_type)
        return f"OPC UA server at {settings.url}"

    def unit(self, channel: str) -> str:
        return chosen(channel, self._settings.input).unit

    async def read(self) -> dict[str, float | Flag]:
        numbers = await self.get([each.node for each in self._inputs.values()])
        return {
            name: number if isinstance(number, Flag) else each.scaled(number)
            for (name, each), number in zip(self._inputs.items(), numbers, strict=True)
        }

    def output(self, kind: OutputKind, channel: str | None) -> object:
        variable = chosen(channel, self._settings.output)
        if kind in ("valve", "relay"):
            return Switch(self, variable)
        return Level(self, variable) if kind != "frame" and variable.suits(kind) else None

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(Exception):
                await asyncio.wait_for(client.disconnect(), self._settings.timeout)

    async def get(self, nodes: list[str]) -> list[float | Flag]:
        return [_judged(each) for each in await self._values(nodes)]

    async def put(self, node: str, number: float) -> None:
        self._require_session()
        kind = self._types[node]
        value: float
        if kind.name in _WHOLE_NUMBERS and round(number) in _WHOLE_NUMBERS[kind.name]:
            value = round(number)
        elif kind.name in ("Float", "Double"):
            value = float(number)
        elif kind.name == "Boolean" and isinstance(number, bool):
            value = number
        else:
            raise Refusal(f"{number:g} does not fit {node}, which is of type {kind.name}.")
        # With no time stamp, which PLCs refuse.
        written = self._ua.DataValue(self._ua.Variant(value, kind))
        write = self._client.get_node(node).write_attribute
        try:
            await self._guarded(lambda: write(self._ua.AttributeIds.Value, written))
        except PortError as error:
            if isinstance(error.__cause__, self._ua.UaStatusCodeError):
                raise PortError(
                    f"The server refused {node}: {one_sentence(error.__cause__)}"
                ) from None
            raise

    async def _values(self, nodes: list[str]) -> Any:
        self._require_session()
        client = self._client
        return await self._guarded(
            lambda: client.read_attributes(list(map(client.get_node, nodes)))
        )

    def _require_session(self) -> None:
        if self._client is None:
            raise PortError(f"{self._settings.url} is not connected.")

    async def _guarded(self, call: Callable[[], Awaitable[Result]]) -> Result:
        try:
            return await call()
        except Exception as error:  # of the socket, of the session, or a timeout
            raise PortError(
                f"{self._settings.url} cannot be used: {one_sentence(error)}"
            ) from error


def _judged(found: Any) -> float | Flag:
    """Only a number of good quality counts."""
    if not found.StatusCode.is_good():
        return _FLAGS.get(found.StatusCode.name, Flag.INVALID)
    value = found.Value.Value
    return float(value) if isinstance(value, int | float) else Flag.INVALID


OUTPUTS_BY_ROLE = True
create = Server
