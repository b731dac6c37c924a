"""A socket:// or modbus-tcp:// port, which the event loop serves itself.

Handing each exchange to a thread and back would cost more than the exchange does.
"""

import asyncio
import socket
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast
from urllib.parse import urlsplit

from soilrig.drivers.roles import InstrumentError
from soilrig.drivers.transports.port import BOOT_TIME, Conversation, Result, Work, port_error
from soilrig.drivers.transports.settings import PortSettings

_CONNECTING = 5.0  # s
_MOST_UNREAD = 262_144  # bytes; the sender then has to wait
_MOST_UNSENT = 4096  # bytes that the system has not taken; old commands must not pile up


@dataclass
class _Turn:
    """A conversation under way. It goes on to its end even if its caller stops waiting."""

    conversation: Conversation[Any]
    outcome: asyncio.Future[Any]
    timer: asyncio.TimerHandle | None = None


class SocketBus:
    """It is connected when first used, and again after a failure."""

    def __init__(self, settings: PortSettings) -> None:
        self.settings, self.is_shared = settings, False
        self._free = asyncio.Lock()
        self._connection: _Connection | None = None
        self._turn: _Turn | None = None

    async def turn(self, work: Work[Result]) -> Result:
        """Does `work` with the port to itself, in the order asked."""
        await self._free.acquire()
        try:
            connection = self._connection or await self._open()
        except BaseException:
            self._free.release()
            raise
        outcome: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._turn = _Turn(work(connection), outcome)
        self._go_on()
        return await outcome

    async def close(self) -> None:
        async with self._free:
            self._drop()
            await asyncio.sleep(0)  # in which the loop closes the socket

    async def _open(self) -> "_Connection":
        loop, connection = asyncio.get_running_loop(), _Connection(self._go_on)
        try:
            url = urlsplit(self.settings.port)
            address = url.hostname, url.port or 0
            opened = await asyncio.to_thread(socket.create_connection, address, _CONNECTING)
            await loop.create_connection(lambda: connection, sock=opened)
        except (OSError, ValueError) as error:
            raise port_error(self.settings, error, was_open=False) from error
        self._connection = connection
        if self.settings.resets:
            await asyncio.sleep(BOOT_TIME)
        return connection

    def _go_on(self) -> None:
        """Takes the conversation to its next wait: at its start, on any news, and on a timeout."""
        if not (turn := self._turn) or not (connection := self._connection):
            return
        try:
            if turn.timer:
                turn.timer.cancel()
                listen = turn.conversation.send(connection.unasked())
            else:
                listen = next(turn.conversation)
        except StopIteration as end:
            self._finish(turn, end.value)
        except InstrumentError as error:
            self._finish(turn, error=error)
        except Exception as error:
            self._drop()
            self._finish(turn, error=port_error(self.settings, error, was_open=True))
        else:
            wait = 0 if connection.has_news else listen.timeout
            turn.timer = turn.outcome.get_loop().call_later(wait, self._go_on)

    def _finish(self, turn: _Turn, result: object = None, error: Exception | None = None) -> None:
        self._turn = None
        self._free.release()
        if turn.outcome.cancelled():
            return
        if error:
            turn.outcome.set_exception(error)
        else:
            turn.outcome.set_result(result)

    def _drop(self) -> None:
        if connection := self._connection:
            self._connection = None
            connection.close()


class _Connection(asyncio.Protocol):
    """One TCP connection, which keeps what arrives until it is taken."""

    def __init__(self, on_news: Callable[[], None]) -> None:
        self._on_news, self._unread = on_news, b""
        self._loss: Exception | None = None

    @property
    def has_news(self) -> bool:
        return bool(self._unread or self._loss)

    def write(self, data: bytes) -> None:
        if self._loss:
            raise self._loss
        if self._transport.get_write_buffer_size() > _MOST_UNSENT:
            raise OSError("the other end takes no more")
        self._transport.write(data)

    def unasked(self) -> bytes:
        data, self._unread = self._unread, b""
        if self._loss and not data:
            raise self._loss
        if len(data) > _MOST_UNREAD:
            self._transport.resume_reading()
        return data

    def close(self) -> None:
        self._on_news = lambda: None
        self._transport.close()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._unread += data
        if len(self._unread) > _MOST_UNREAD:
            self._transport.pause_reading()
        self._on_news()

    def connection_lost(self, exc: Exception | None) -> None:
        self._loss = exc or OSError("the other end has closed the connection")
        self._on_news()
