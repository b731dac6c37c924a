"""Keeps the interpreter and the system from delaying the scans of a real rig."""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, suppress
from typing import TYPE_CHECKING

from soilrig.core.clock import RealClock

if TYPE_CHECKING:
    from soilrig.app.running.session import Session

_LONGEST_TURN = 0.001  # s for which another thread may keep the interpreter from control
_NEW_OBJECTS = 50_000  # before a collection, so that none walks the scans that wait to be stored


@asynccontextmanager
async def serve(session: "Session") -> AsyncIterator[None]:
    with ExitStack() as undo:
        if isinstance(session.clock, RealClock):
            gc.freeze()  # a full collection would walk every imported module between two scans
            undo.callback(gc.unfreeze)
            undo.callback(gc.set_threshold, *gc.get_threshold())
            gc.set_threshold(_NEW_OBJECTS)
            undo.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_LONGEST_TURN)
            if sys.platform == "win32":
                import ctypes

                ctypes.windll.winmm.timeBeginPeriod(1)  # ms; waits otherwise end on a 16 ms tick
                undo.callback(ctypes.windll.winmm.timeEndPeriod, 1)
            if session.setup.rig.scan.period <= RealClock.FAST:
                _go_first(undo)
        yield


def _go_first(undo: ExitStack) -> None:
    """Before other programs, where that is allowed. All our threads must, since control waits for
    whichever of them has the interpreter."""
    if sys.platform == "win32":
        import ctypes

        kernel, this_process = ctypes.windll.kernel32, ctypes.c_void_p(-1)
        undo.callback(kernel.SetPriorityClass, this_process, kernel.GetPriorityClass(this_process))
        kernel.SetPriorityClass(this_process, subprocess.HIGH_PRIORITY_CLASS)
    elif sys.platform == "linux" and os.sched_getscheduler(0) == os.SCHED_OTHER:

        def schedule(policy: int, priority: int) -> None:
            for thread in threading.enumerate():
                with suppress(OSError):
                    os.sched_setscheduler(thread.native_id or 0, policy, os.sched_param(priority))

        undo.callback(schedule, os.SCHED_OTHER, 0)
        schedule(os.SCHED_RR, 1)
