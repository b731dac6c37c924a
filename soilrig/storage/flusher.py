"""Takes commits from the system's cache to the disk, apart from the thread that makes them."""

import math
import os
import queue
import sqlite3
import sys
import threading
import time
from pathlib import Path

from soilrig.storage.sqlite_file import KEPT_LOG, log_of, log_size, transfer_log

INTERVAL = 0.09  # s between syncs, which with the time a sync takes is what a power cut can lose
_TRANSFER_INTERVAL = 5.0  # s
_SOONEST = 0.25  # s between transfers of a log that blocks fill quickly


class Flusher:
    """A commit is durable once the write-ahead log is synced, whoever syncs it."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._log = log_of(self._path)
        self._goes_on: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._sync_trouble: str | None = None
        self._transfer_trouble: str | None = None
        self._thread = threading.Thread(target=self._work, name="soilrig-flusher", daemon=True)
        self._thread.start()

    @property
    def trouble(self) -> str | None:
        return self._sync_trouble or self._transfer_trouble

    @property
    def _is_long(self) -> bool:
        return log_size(self._path) > KEPT_LOG

    def note_commit(self) -> None:
        if self._goes_on.empty():
            self._goes_on.put(True)

    def close(self) -> None:
        self._closing.set()
        self._goes_on.put(False)
        self._thread.join()

    def _work(self) -> None:
        transfer: threading.Thread | None = None
        transferred, began = time.monotonic(), -math.inf
        while self._goes_on.get():
            if (rest := began + INTERVAL - time.monotonic()) > 0:
                self._closing.wait(rest)
            began = time.monotonic()
            self._sync()
            is_due = began - transferred > (_SOONEST if self._is_long else _TRANSFER_INTERVAL)
            if is_due and not (transfer and transfer.is_alive()):
                transfer = threading.Thread(target=self._transfer, daemon=True)
                transfer.start()
                transferred = began
        if transfer:
            transfer.join()

    def _transfer(self) -> None:
        try:
            # Only a transfer writes to the file, and one serves all the rigs that share it.
            is_fresh = 0 <= time.time() - self._path.stat().st_mtime < _TRANSFER_INTERVAL / 2
            if self._is_long or not is_fresh:
                transfer_log(self._path)
            self._transfer_trouble = None
        except (OSError, sqlite3.Error) as error:
            self._transfer_trouble = f"the database's log cannot be emptied: {error}"

    def _sync(self) -> None:
        # SQLite keeps no lock on this file, so closing it here releases none.
        try:
            log = os.open(self._log, os.O_RDWR)
            try:
                _to_disk(log)
            finally:
                os.close(log)
            self._sync_trouble = None
        except FileNotFoundError:
            pass  # the last connection has closed, and SQLite has synced the file itself
        except OSError as error:
            self._sync_trouble = f"the disk does not confirm its writes: {error.strerror}"


def _to_disk(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    elif sys.platform == "linux":
        os.fdatasync(descriptor)
    else:
        os.fsync(descriptor)
