"""What a link needs of a port, and how a port's failures are worded."""

from collections.abc import Callable, Generator
from typing import NamedTuple, Protocol, TypeVar

from soilrig.drivers.roles import InstrumentError
from soilrig.drivers.transports.settings import PortSettings

Result = TypeVar("Result")

BOOT_TIME = 2.0  # s that an Arduino spends in its boot loader
_UNPLUGGED = ("PermissionError", "ClearCommError", "Input/output error", "device disconnected")


class Line(Protocol):
    """What can be done with an open connection without waiting for the instrument."""

    def write(self, data: bytes) -> None: ...

    def unasked(self) -> bytes:
        """What has already arrived."""


class Port(Line, Protocol):
    """An open connection that carries bytes, for a thread that may wait on it."""

    def read(self, timeout: float, end: bytes) -> bytes:
        """Some bytes, or none after `timeout`. `end` is the last byte of a line, if known."""

    def close(self) -> None: ...


class Listen(NamedTuple):
    """A wait for bytes, with the arguments of `Port.read`."""

    timeout: float
    end: bytes = b""


# A conversation yields each of its waits, and is sent what came. A thread or the event loop can
# then do the waiting.
Conversation = Generator[Listen, bytes, Result]
Work = Callable[[Line], Conversation[Result]]


class PortError(InstrumentError):
    """The port could not be opened, or went away."""


def port_error(settings: PortSettings, error: Exception, *, was_open: bool) -> PortError:
    return PortError(f"{settings.line} cannot be used: {_cause(error, was_open)}")


def _cause(error: Exception, was_open: bool) -> str:
    text = " ".join(str(error).split()) or type(error).__name__
    # Windows says "Access is denied" both of a port that is taken and of one that has gone.
    if was_open and any(sign in text for sign in _UNPLUGGED):
        return "it has gone. Check that its adapter is plugged in and has power"
    if "exclusively lock" in text or "PermissionError" in text:
        return "another program has it open"
    if "Permission denied" in text:
        return "permission is denied. On Linux, add this user to the dialout group"
    if "No such file" in text or "FileNotFoundError" in text:
        return "there is no such port. Check the cable and the port's name"
    if "refused" in text:
        return "nothing is listening there. Check the address, and that the instrument is on"
    return text.rstrip(".")
