"""Opens a database of runs: a SQLite file, or PostgreSQL by URL."""

import json
import math
import os
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, cast

import sqlalchemy as sa

from soilrig.core.errors import InputError, RigError
from soilrig.storage import schema
from soilrig.storage.damage import is_damage
from soilrig.storage.packed_rows import teach_packing
from soilrig.storage.sqlite_file import (
    bypass_log,
    identity,
    journal_of,
    log_of,
    log_size,
    transfer_log,
    uri_of,
)
from soilrig.storage.upgrade import stored_revision, upgrade

_BUSY_TIMEOUT = 30  # s
_LONG_LOG = 16_000_000  # bytes
_LAST_ROOM = 1_000_000  # bytes free, below which a disk counts as full
# Without these, a cable pulled in the middle of a query is not noticed for hours.
_PATIENCE = {"connect_timeout": 10, "keepalives_idle": 10, "tcp_user_timeout": 60_000}


class UnreachableError(InputError):
    """A server did not let us in. It may at the next try."""


class Database:
    """An open database of runs.

    `label` names it in messages, without any password. `path` is None for a server.
    """

    def __init__(self, location: str | Path, *, create: bool = False) -> None:
        url = _url(str(location))
        self.path = Path(url.database or "") if url.drivername == "sqlite" else None
        self.label = str(self.path or url.set(query={}).render_as_string(hide_password=True))
        if self.path and not self.path.is_file():
            if not create:
                raise InputError(f"{self.label}: there is no such database. Name one with --db.")
            if not self.path.parent.is_dir() or self.path.is_dir():
                raise InputError(f"{self.label}: a database cannot be made there.")
        self._is_read_only, self._scratch = False, ExitStack()
        self.engine = _server_engine(url) if self.path is None else self._open_file(self.path)
        self._identity = identity(self.path) if self.path else None
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _open_file(self, path: Path) -> sa.Engine:
        if not path.exists():
            try:
                sqlite3.connect(path).close()
            except sqlite3.Error as error:
                raise InputError(f"{self.label}: cannot be made: {self._cause(error)}") from None
        if _is_writable(path):
            return _file_engine(uri_of(path.resolve()))
        self._is_read_only = True
        # With no log beside it nobody is writing, and SQLite need make no file of its own there.
        is_at_rest = not (log_of(path).exists() or journal_of(path).exists())
        uri = uri_of(path.resolve(), "immutable=1" if is_at_rest else "mode=ro")
        with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as connection:
            (revision,) = connection.execute(
                "SELECT max(version_num) FROM alembic_version"
            ).fetchone()
            if revision == schema.REVISION:
                return _file_engine(uri)
        # It needs upgrading, or its log recovering: that is done to a copy.
        copy = Path(self._scratch.enter_context(tempfile.TemporaryDirectory())) / path.name
        shutil.copyfile(path, copy)
        for beside in (log_of, journal_of):
            if beside(path).exists():
                shutil.copyfile(beside(path), beside(copy))
        return _file_engine(uri_of(copy))

    @property
    def is_replaced(self) -> bool:
        """Whether the file that was opened has since been deleted, moved or replaced."""
        return self.path is not None and identity(self.path) != self._identity

    def move_to(self, path: Path) -> None:
        """Go on with a copy of the file, for all who hold this object."""
        old, self.engine = self.engine, _file_engine(uri_of(path.resolve()))
        self.path, self.label, self._identity = path, str(path), identity(path)
        old.dispose()

    def _prepare(self) -> None:
        try:
            with self.engine.connect() as connection:
                revision = stored_revision(connection, self.label)
                if self.path and not self._is_read_only:  # a killed import may have left it off
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        except sa.exc.DBAPIError as error:
            kind = InputError if self.path else UnreachableError
            raise kind(f"{self.label}: cannot be opened: {self._cause(error)}") from None
        if revision != schema.REVISION:
            with self._transaction("BEGIN IMMEDIATE", "READ COMMITTED") as connection:
                upgrade(connection, self.label, None if self._is_read_only else self.path)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """One consistent view, which never holds up a run that is writing."""
        with self._transaction("BEGIN", "REPEATABLE READ") as connection:
            yield connection
            connection.rollback()  # SQLite refuses to commit once it has met a damaged page

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """All or nothing, tables made in it included."""
        if self._is_read_only:
            raise InputError(f"{self.label}: is read-only. Copy it to where you may write.")
        with self._transaction("BEGIN IMMEDIATE", "READ COMMITTED") as connection:
            yield connection
        if self.path and log_size(self.path) > _LONG_LOG:
            with suppress(sqlite3.Error):  # what was written is safe in the log
                transfer_log(self.path.resolve())

    @contextmanager
    def writing_in_bulk(self) -> Iterator[sa.Connection]:
        """`writing`, but past the log if nobody else has the file open. Whoever opens it
        meanwhile waits. No other thread may be using this object."""
        self.engine.dispose()  # so that one connection does all that follows
        if self.path and not self._is_read_only:
            with self.engine.connect() as connection:
                if not bypass_log(
                    cast(sqlite3.Connection, connection.connection.driver_connection)
                ):
                    connection.invalidate()
        try:
            with self.writing() as connection:
                yield connection
        finally:
            with suppress(InputError):  # it is tried again whenever the file is opened
                self._prepare()
            self.engine.dispose()

    @contextmanager
    def _transaction(self, sqlite_begin: str, isolation: str) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                if not self.path:
                    connection.execution_options(isolation_level=isolation)
                with connection.begin():
                    if self.path:
                        connection.exec_driver_sql(sqlite_begin)
                    yield connection
        except (sa.exc.DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            cause: Any = getattr(error, "orig", error)
            driver = self.engine.dialect.loaded_dbapi
            lost = isinstance(cause, driver.OperationalError | driver.InterfaceError)
            if not (lost or is_damage(error)) and (
                self.path or not isinstance(cause, driver.Error)
            ):
                raise
            raise RigError(f"{self.label}: {self._cause(error)}") from error

    def _cause(self, error: BaseException) -> str:
        """PostgreSQL's messages go on for several lines; the first names the cause."""
        text = str(getattr(error, "orig", error)).partition("\n")[0]
        if is_damage(error):
            return "the database is damaged. Restore a backup, or sync what can be read."
        with suppress(OSError):  # SQLite often calls it an I/O error
            if self.path and shutil.disk_usage(self.path.parent).free < _LAST_ROOM:
                return f"the disk is full ({text})"
        return text

    def close(self) -> None:
        self.engine.dispose()
        self._scratch.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)


def _url(location: str) -> sa.URL:
    if "://" not in location:
        return sa.URL.create("sqlite", database=location)
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(
            "The database's URL is malformed. Write postgresql://user@host/name."
        ) from None
    scheme = url.drivername.partition("+")[0]
    if scheme not in ("sqlite", "postgres", "postgresql"):
        raise InputError(f"{scheme}:// is not a supported database. Give a file or postgresql://.")
    if "@" in f"{url.host}{url.database}" and scheme != "sqlite":
        raise InputError(
            "The database's URL has @ or / in its password. Write them as %40 and %2F."
        )
    return url.set(drivername="sqlite" if scheme == "sqlite" else "postgresql+psycopg")


def _server_engine(url: sa.URL) -> sa.Engine:
    try:
        patience = {key: value for key, value in _PATIENCE.items() if key not in url.query}
        return sa.create_engine(
            url,
            pool_pre_ping=True,
            connect_args={"client_encoding": "utf8", **patience},
            json_serializer=lambda value: json.dumps(_finite(value)),
        )
    except ImportError:
        raise InputError('PostgreSQL needs an extra: pip install "soilrig[postgres]"') from None


def _file_engine(uri: str) -> sa.Engine:
    """Its connections never make the file anew, should it have gone."""

    def connect() -> sqlite3.Connection:
        # With no isolation level the driver begins nothing by itself, and `_transaction` does.
        connection = sqlite3.connect(
            uri, _BUSY_TIMEOUT, uri=True, isolation_level=None, check_same_thread=False
        )
        # Checkpoints are left to `transfer_log`, which keeps them apart from commits.
        for setting in ("foreign_keys = ON", "wal_autocheckpoint = 0"):
            connection.execute(f"PRAGMA {setting}")
        teach_packing(connection)
        return connection

    return sa.create_engine("sqlite://", creator=connect, poolclass=sa.QueuePool)


def _finite(value: Any) -> Any:
    """PostgreSQL refuses the NaN and Infinity that Python writes in JSON."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else math.copysign(sys.float_info.max, value)
    return value
