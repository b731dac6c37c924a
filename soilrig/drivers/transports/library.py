"""Instruments that are reached through a Python package which is installed as an extra."""

import asyncio
import importlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from soilrig.drivers.roles import InstrumentError
from soilrig.drivers.transports.link import NoReply
from soilrig.drivers.transports.port import PortError

Result = TypeVar("Result")

_LONGEST_CALL = 30.0  # s; the libraries' own timeouts are all shorter


def imported(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InstrumentError(
            f'Its package is missing. Run: pip install "soilrig[{extra}]"'
        ) from None


def one_sentence(error: BaseException) -> str:
    return (" ".join(str(error).split())[:400] or type(error).__name__).rstrip(".") + "."


class LibraryThread:
    """Makes a library's blocking calls one at a time, so that control never waits for them."""

    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=f"instrument {name}")

    async def call(self, work: Callable[..., Result], *arguments: object) -> Result:
        turn: Future[Result] = self._thread.submit(work, *arguments)
        try:
            return await asyncio.wait_for(asyncio.wrap_future(turn), _LONGEST_CALL)
        except InstrumentError:
            raise
        except TimeoutError:
            raise NoReply(f"Its library has not answered in {_LONGEST_CALL:g} s.") from None
        except Exception as error:  # each library has errors of its own
            raise PortError(one_sentence(error)) from error
