"""Takes commits from the system's cache to the disk, apart from the thread that makes them."""

import math
import os
import queue
import sqlite3
import sys
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

INTERVAL = 0.09  # s between syncs, which with the time a sync takes is what a power cut can lose
_TRANSFER_INTERVAL = 5.0  # s
_SHORT_LOG, LONGEST_LOG = 2000, 8000  # pages
_PATIENCE = 0.05  # s for which emptying the log waits for its readers and its writer


class Flusher:
    """A commit is durable once the write-ahead log is synced, whoever syncs it."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._log = f"{self._path}-wal"
        self._goes_on: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._closing = threading.Event()
        self.trouble: str | None = None
        self._thread = threading.Thread(target=self._work, name="soilrig-flusher", daemon=True)
        self._thread.start()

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
            if began - transferred > _TRANSFER_INTERVAL and not (transfer and transfer.is_alive()):
                transfer = threading.Thread(target=transfer_log, args=(self._path,), daemon=True)
                transfer.start()
                transferred = began
        if transfer:
            transfer.join()

    def _sync(self) -> None:
        # SQLite keeps no lock on this file, so closing it here releases none.
        try:
            log = os.open(self._log, os.O_RDWR)
            try:
                _to_disk(log)
            finally:
                os.close(log)
            self.trouble = None
        except FileNotFoundError:
            pass  # the last connection has closed, and SQLite has synced the file itself
        except OSError as error:
            self.trouble = f"the disk does not confirm its writes: {error.strerror}"


def _to_disk(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    elif sys.platform == "linux":
        os.fdatasync(descriptor)
    else:
        os.fsync(descriptor)


def transfer_log(path: Path) -> None:
    """Moves the log's pages into the database, which SQLite calls a checkpoint.

    The log starts afresh only if no commit came during a pass, and later passes are brief. With
    many rigs at work that may never happen, so a long log's last pass makes their writers wait.
    """
    uri = f"{path.as_uri()}?mode=rw"
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(uri, timeout=_PATIENCE, uri=True)) as connection,
    ):
        moved = []
        for _ in range(3):
            is_busy, pages, done = connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
            if is_busy or pages < _SHORT_LOG:  # it is busy when another run is at it
                return
            moved.append(done)
        # A reader that takes minutes, as an export may, holds back the passes and must not us.
        if pages > LONGEST_LOG and moved[0] < moved[-1]:
            connection.execute("PRAGMA wal_checkpoint(RESTART)").fetchone()
