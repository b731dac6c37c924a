"""The files of a SQLite database: their address, their identity, and the write-ahead log."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path, PurePath
from urllib.parse import quote

KEPT_LOG = 64_000_000  # bytes to which a longer log is cut back when it starts afresh
_PATIENCE = 0.25  # s for which a checkpoint waits to be the only writer


def uri_of(path: PurePath, options: str = "mode=rw") -> str:
    """SQLite refuses a host in a URI, so a Windows share is written file:////server/share."""
    return f"file://{'' if path.as_posix()[0] == '/' else '/'}{_quoted(path)}?{options}"


def _quoted(path: PurePath) -> str:
    return quote(os.fsencode(path.as_posix()), safe="/:")


def log_of(path: Path) -> Path:
    return Path(f"{path}-wal")


def journal_of(path: Path) -> Path:
    """What undoes a write that bypassed the log, should it be cut short."""
    return Path(f"{path}-journal")


def bypass_log(connection: sqlite3.Connection) -> bool:
    """Locks the whole file until the connection is closed, and has it write each page only once.

    False, at once, if another connection has the file open. This one must then be closed.
    """
    try:
        connection.executescript("PRAGMA busy_timeout = 0; PRAGMA locking_mode = EXCLUSIVE")
        return bool(connection.execute("PRAGMA journal_mode = DELETE").fetchone()[0] == "delete")
    except sqlite3.Error:
        return False


def log_size(path: Path) -> int:
    try:
        return log_of(path).stat().st_size
    except OSError:
        return 0


def identity(path: Path) -> tuple[int, int] | None:
    """Differs once the file is deleted, moved or replaced. A file held open keeps its number."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def has_reset_bug(version: tuple[int, ...]) -> bool:
    """Whether a checkpoint that overlaps a commit can lose commits (sqlite.org/wal.html, 11)."""
    mended: dict[tuple[int, ...], int] = {(3, 44): 6, (3, 50): 7, (3, 51): 3}
    return version[2] < mended[version[:2]] if version[:2] in mended else version < (3, 52)


def transfer_log(path: Path) -> None:
    """Moves the log's pages into the database, which SQLite calls a checkpoint.

    The pass is made while another connection holds the lock that every process needs to write.
    That keeps it clear of commits, and lets the log start afresh however many rigs are at work.
    SQLite's own FULL mode would not do: it goes on without the lock if that is taken.
    """

    def connect() -> sqlite3.Connection:
        return sqlite3.connect(uri_of(path), _PATIENCE, uri=True, isolation_level=None)

    with closing(connect()) as mover, closing(connect()) as lock:
        if not has_reset_bug(sqlite3.sqlite_version_info):
            mover.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()  # shortens the writers' wait
        try:
            lock.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                raise
        else:
            mover.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
