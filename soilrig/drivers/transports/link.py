"""Exchanges with one instrument: timeouts, retries, and keeping replies with their requests.

Most protocols do not number their replies, so one that comes late would pass for the next. After
a missing or garbled reply the link is therefore out of step until the instrument has answered its
`marker`, a request whose reply looks like no other: whatever came before that is stale. Without a
marker, a reply counts only if the line is silent for a whole timeout both before and after it.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from soilrig.drivers.codec import FrameError, Incomplete, Query, Refusal, shown
from soilrig.drivers.instrument import Setup
from soilrig.drivers.roles import InstrumentError
from soilrig.drivers.transports import traffic
from soilrig.drivers.transports.port import Conversation, Line, Listen, PortError
from soilrig.drivers.transports.settings import PortSettings

Reply = TypeVar("Reply")

LONGEST_REPLY = 16_384  # bytes
_LONGEST_BACKLOG = 262_144  # bytes; more than a serial port buffers
_PAUSE_IN_A_FRAME = 0.03  # s; USB adapters deliver in bursts 16 ms apart
_SHORTEST_WAIT = 0.05  # s
_FULL_WAIT_EVERY = 10  # tries of a dead instrument, in case it has come back slower


class NoReply(InstrumentError):
    """Nothing came back, or too little."""


class Link:
    """Sends one instrument its requests, and gives back the replies that belong to them."""

    def __init__(
        self,
        settings: PortSettings,
        setup: Setup,
        *,
        marker: Query[object] | None = None,
        numbered: bool = False,
        line_end: bytes = b"",
    ) -> None:
        """`numbered` says that the codec itself tells a stale reply by its number."""
        self._settings = settings
        self._name = setup.name
        self._bus = setup.buses.join(setup.name, settings)
        self._marker = marker
        self._numbered = numbered
        self._end = line_end[-1:]
        self._in_step = True
        self._failures = 0  # of `ask`, in a row
        self._slowest: float | None = None  # s that any reply has taken

    async def ask(self, query: Query[Reply]) -> Reply:
        # One that is known to be dead gets a single try, to leave a shared bus to the others.
        retries = 0 if self._failures else self._settings.retries
        while True:
            sent: list[bool] = []
            try:
                reply = await self._bus.turn(partial(self._attempt, query, sent))
            except Refusal:
                self._failures = 0
                raise
            except (NoReply, FrameError, PortError) as error:
                traffic.note(self._name, f"! {error}")
                if retries == 0 or (sent and not query.repeatable):
                    self._failures += 1
                    raise
                retries -= 1
            else:
                self._failures = 0
                return reply

    async def offer_marker(self, marker: Query[object]) -> None:
        """For an instrument that may ignore the request: it is the marker only if answered."""
        with suppress(NoReply, FrameError):
            await self._bus.turn(partial(self._attempt, marker, []))
            self._marker = marker

    async def overhear(self, wait: float) -> bytes:
        """What the instrument has sent unasked, waiting up to `wait` seconds for some."""

        def hear(port: Line) -> Conversation[bytes]:
            data = (yield Listen(wait)) if wait else b""
            while len(data) < _LONGEST_BACKLOG and (more := port.unasked()):
                data += more
            if data:
                traffic.note(self._name, "<", data)
            return data

        return await self._bus.turn(hear)

    def _first_wait(self) -> float:
        """A dead instrument keeps a shared bus for only a few times its slowest reply."""
        if self._slowest is None or not (self._bus.is_shared and self._failures % _FULL_WAIT_EVERY):
            return self._settings.timeout
        return min(self._settings.timeout, max(_SHORTEST_WAIT, 3 * self._slowest))

    def _attempt(self, query: Query[Reply], sent: list[bool], port: Line) -> Conversation[Reply]:
        was_in_step, self._in_step = self._in_step or self._numbered, False
        timeout = self._settings.timeout
        if query.urgent:
            return (yield from self._exchange(port, query, timeout))
        wary = not was_in_step and self._marker is None
        yield from self._drain(port, timeout if wary else 0.0)
        if not was_in_step and self._marker is not None:
            marker = replace(self._marker, parse=_after_anything(self._marker.parse))
            yield from self._exchange(port, marker, self._first_wait())
        sent.append(True)
        try:
            wait = self._first_wait() if self._numbered else timeout
            reply = yield from self._exchange(port, query, wait)
        except Refusal:
            self._in_step = not wary
            raise
        if wary and (more := (yield Listen(timeout, self._end))).strip(b"\r\n"):
            traffic.note(self._name, "x", more)
            raise FrameError(f"Sent {shown(query.request)} and got more than one reply.")
        self._in_step = True
        return reply

    def _drain(self, port: Line, silence: float) -> Conversation[None]:
        give_up = time.monotonic() + self._settings.timeout + silence
        stale = (yield Listen(silence)) if silence else port.unasked()
        while stale:
            traffic.note(self._name, "x", stale)
            if time.monotonic() > give_up:
                return
            stale = yield Listen(max(silence, _PAUSE_IN_A_FRAME))

    def _exchange(self, port: Line, query: Query[Reply], timeout: float) -> Conversation[Reply]:
        traffic.note(self._name, ">", query.request)
        port.write(query.request)
        received, began = bytearray(), time.monotonic()
        try:
            reply = yield from self._receive(query, timeout, received)
        except Incomplete:
            got = f"only {_excerpt(received)}" if received else "nothing"
            raise NoReply(f"{self._sent(query)} and got {got} in {timeout:.3g} s.") from None
        except FrameError as error:
            echoed = received.startswith(query.request) and not self._settings.echo
            hint = " It begins with the request: set echo = true." if echoed else ""
            got = _excerpt(received)
            raise FrameError(f"{self._sent(query)} and got {got}: {error}.{hint}") from None
        finally:
            if received:
                traffic.note(self._name, "<", bytes(received))
        self._slowest = max(self._slowest or 0.0, time.monotonic() - began - query.quiet)
        return reply

    def _sent(self, query: Query[Reply]) -> str:
        return f"Sent {shown(query.request)} on {self._settings.line}"

    def _receive(
        self, query: Query[Reply], timeout: float, received: bytearray
    ) -> Conversation[Reply]:
        echo = query.request if self._settings.echo else b""
        deadline = time.monotonic() + timeout
        while True:
            try:
                if received[: len(echo)] != echo[: len(received)]:
                    raise FrameError("the request was not echoed, though echo = true")
                if len(received) >= len(echo) and not (query.quiet and len(received) > len(echo)):
                    return query.parse(bytes(received[len(echo) :]))
            except Incomplete:
                pass
            ending = query.quiet and len(received) > len(echo)
            wait = query.quiet if ending else max(0.0, deadline - time.monotonic())
            data = yield Listen(wait, self._end)
            received += data
            if len(received) > LONGEST_REPLY:
                raise FrameError(f"the reply is longer than {LONGEST_REPLY} bytes")
            if not data and ending:
                return query.parse(bytes(received[len(echo) :]))
            if not data or (not ending and time.monotonic() > deadline + self._settings.timeout):
                raise Incomplete


def _after_anything(parse: Callable[[bytes], Reply]) -> Callable[[bytes], Reply]:
    start = 0

    def find(received: bytes) -> Reply:
        nonlocal start
        while True:
            try:
                return parse(received[start:])
            except FrameError:
                start += 1

    return find


def _excerpt(received: bytearray) -> str:
    return shown(bytes(received[:80])) + (" ..." if len(received) > 80 else "")
