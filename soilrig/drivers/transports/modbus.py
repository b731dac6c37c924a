"""Modbus RTU and TCP. pymodbus frames and decodes; a `Link` carries, so a bus can be shared."""

import itertools
import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated, Literal, TypeVar

from pydantic import Field
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU

from soilrig.drivers.codec import FrameError, Incomplete, Query, Refusal, exactly
from soilrig.drivers.instrument import Setup
from soilrig.drivers.transports.link import Link
from soilrig.drivers.transports.settings import MODBUS_TCP, PortSettings

Reply = TypeVar("Reply")
Table = Literal["coil", "discrete", "holding", "input"]

_READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_EXCEPTIONS = {
    1: "it lacks that function",
    2: "it has no such register",
    3: "the value is not allowed",
    4: "it has failed",
    6: "it is busy",
    11: "the gateway got no reply from it",
}
_PASSING_EXCEPTIONS = (5, 6, 10, 11)  # a busy unit, or a gateway, says these of any request
_LONGEST_OWN = 1040  # bytes in the reply to a maker's own function
_DECODER = DecodePDU(is_server=False)


class ModbusSettings(PortSettings):
    """The keys of any Modbus unit."""

    address: Annotated[int, Field(ge=1, le=255)] = 1
    """The unit's address on its bus."""


class ModbusCodec:
    """The requests to one Modbus unit, and their replies."""

    def __init__(self, address: int, *, tcp: bool = False) -> None:
        self._address = address
        self._transactions = itertools.count() if tcp else None

    def read(self, table: Table, first: int, count: int) -> Query[list[int]]:
        is_bits = table in ("coil", "discrete")
        size = (count + 7) // 8 if is_bits else 2 * count

        def values(reply: bytes) -> list[int]:
            decoded: ModbusPDU | None = _DECODER.decode(reply) if reply[1] == size else None
            if decoded is None:
                raise FrameError("the reply answers another request")
            return [int(each) for each in (decoded.bits[:count] if is_bits else decoded.registers)]

        request = struct.pack(">BHH", _READ_FUNCTIONS[table], first, count)
        return self._query(request, 2 + size, values)

    def write_coil(self, coil: int, value: int) -> Query[None]:
        """`value` is FF00 for on and 0 for off; some modules give other values a meaning."""
        return self._write(struct.pack(">BHH", 5, coil, value))

    def write_register(self, register: int, value: int) -> Query[None]:
        return self._write(struct.pack(">BHH", 6, register, value))

    def write_registers(self, first: int, values: Sequence[int]) -> Query[None]:
        count = len(values)
        return self._write(struct.pack(f">BHHB{count}H", 16, first, count, 2 * count, *values))

    def own_function(self, request: bytes, read: Callable[[bytes], Reply]) -> Query[Reply]:
        """A maker's own function over TCP, whose reply may be of any length. It is sent once."""
        assert self._transactions
        return replace(self._query(request, None, read), repeatable=False)

    def loop_back(self) -> Query[object]:
        """Function 8 changes nothing, and its reply is like no other even if it is a refusal."""
        return _answered_anyhow(self._write(struct.pack(">BHH", 8, 0, 0xA537)))

    def _write(self, request: bytes) -> Query[None]:
        def confirm(reply: bytes) -> None:
            if reply != request[:5]:
                raise FrameError("the reply confirms another request")

        return self._query(request, 5, confirm)

    def _query(
        self, request: bytes, size: int | None, read: Callable[[bytes], Reply]
    ) -> Query[Reply]:
        transaction = next(self._transactions) % 0xFFFF + 1 if self._transactions else 0
        framer = (FramerSocket if transaction else FramerRTU)(_DECODER)

        def parse(received: bytes) -> Reply:
            if transaction:
                address, reply = _from_tcp(received, transaction, 254 if size else _LONGEST_OWN)
            else:
                address, reply = _from_rtu(received, self._address, request[0], size or 0)
            if address == self._address and reply[0] == request[0] | 0x80 and len(reply) == 2:
                cause = _EXCEPTIONS.get(reply[1], "it gives no known reason")
                raise Refusal(
                    f"Unit {address} refused function {request[0]} at address "
                    f"{int.from_bytes(request[1:3])}: {cause} (code {reply[1]}).",
                    reply[1],
                )
            if (address, reply[0], len(reply)) != (self._address, request[0], size or len(reply)):
                raise FrameError("the reply answers another request")
            return read(reply)

        return Query(framer.encode(request, self._address, transaction), parse)


def _from_rtu(received: bytes, address: int, function: int, size: int) -> tuple[int, bytes]:
    if len(received) < 2:
        raise Incomplete
    if received[0] != address or received[1] & 0x7F != function:
        raise FrameError("the reply is from another unit, or answers another request")
    frame = exactly(received, 5 if received[1] & 0x80 else size + 3)
    if not FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
        raise FrameError("the checksum is wrong")
    return frame[0], frame[1:-2]


def _from_tcp(received: bytes, transaction: int, longest: int) -> tuple[int, bytes]:
    """Replies to earlier transactions are passed over."""
    while len(received) >= 7:
        number, protocol, length, address = struct.unpack_from(">HHHB", received)
        if protocol or not 3 <= length <= longest:
            raise FrameError("the reply is not Modbus TCP")
        if len(received) < 6 + length:
            break
        if number == transaction:
            return address, received[7 : 6 + length]
        received = received[6 + length :]
    raise Incomplete


def modbus_link(
    settings: ModbusSettings, setup: Setup, marker: tuple[Table, int, int] | None = None
) -> tuple[ModbusCodec, Link]:
    """`marker` is a read whose table and count the driver uses for nothing else."""
    tcp = settings.port.startswith(MODBUS_TCP)
    codec = ModbusCodec(settings.address, tcp=tcp)
    asked = _answered_anyhow(codec.read(*marker)) if marker else None
    return codec, Link(settings, setup, marker=asked, numbered=tcp)


def _answered_anyhow(query: Query[object]) -> Query[object]:
    """A unit that lacks the marker's register shows as well by refusing that it is in step."""

    def parse(received: bytes) -> object:
        try:
            return query.parse(received)
        except Refusal as refusal:
            if refusal.code in _PASSING_EXCEPTIONS:
                raise FrameError("the refusal may be of an earlier request") from None
        return None

    return Query(query.request, parse)
