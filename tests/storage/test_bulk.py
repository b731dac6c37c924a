"""A large write that goes past the log, because nobody else has the database open."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from soilrig.storage import database as module
from soilrig.storage.database import Database
from soilrig.storage.sqlite_file import journal_of, log_size

LARGE = "INSERT INTO laboratory VALUES ('large', 0, hex(zeroblob(2000000)))"  # more than the cache


def state_of(path):
    with closing(sqlite3.connect(path, timeout=0)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        keys = [key for (key,) in connection.execute("SELECT id FROM laboratory ORDER BY id")]
        return connection.execute("PRAGMA journal_mode").fetchone()[0], keys


@pytest.fixture
def database(tmp_path):
    with Database(tmp_path / "runs.db", create=True) as opened:
        with opened.writing() as connection:
            connection.exec_driver_sql("INSERT INTO laboratory VALUES ('earlier', 0, '')")
        yield opened


def test_alone_it_is_written_once_and_the_file_is_then_free(database):
    with database.writing_in_bulk() as connection:
        connection.exec_driver_sql(LARGE)
        assert log_size(database.path) == 0
    assert state_of(database.path) == ("wal", ["earlier", "large"])


def test_beside_another_program_it_goes_through_the_log_and_readers_go_on(database):
    with closing(sqlite3.connect(database.path, timeout=0)) as other:
        count = "SELECT count(*) FROM laboratory"
        other.execute(count).fetchall()
        with database.writing_in_bulk() as connection:
            connection.exec_driver_sql(LARGE)
            assert other.execute(count).fetchone() == (1,)
        assert other.execute(count).fetchone() == (2,)
    assert state_of(database.path) == ("wal", ["earlier", "large"])


def test_one_that_fails_leaves_nothing(database):
    with pytest.raises(KeyboardInterrupt), database.writing_in_bulk() as connection:
        connection.exec_driver_sql(LARGE)
        raise KeyboardInterrupt
    assert state_of(database.path) == ("wal", ["earlier"])


@pytest.mark.parametrize("is_writable", [True, False])
def test_one_that_is_killed_is_undone_at_the_next_opening(database, monkeypatch, is_writable):
    left = database.path.with_name("left.db")
    with database.writing_in_bulk() as connection:
        connection.exec_driver_sql(LARGE)
        shutil.copy(database.path, left)
        shutil.copy(journal_of(database.path), journal_of(left))
    assert left.stat().st_size > 2_000_000
    monkeypatch.setattr(module, "_is_writable", lambda path: is_writable)
    with Database(left) as reopened, reopened.reading() as connection:
        assert connection.exec_driver_sql("SELECT id FROM laboratory").all() == [("earlier",)]
    if is_writable:
        assert state_of(left) == ("wal", ["earlier"])
        assert left.stat().st_size < 1_000_000
