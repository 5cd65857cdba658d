"""The database file: its lock, its schema, and what to do when it is damaged."""

import fcntl
import itertools
import os
import sqlite3
from pathlib import Path
from typing import IO

from planner.errors import InputError

# 2 has power groups. Its tables are those of 1, but a reader of 1 would leave a sleeping group off for good.
SCHEMA_VERSION = 2
APPLICATION_ID = 0x47725445  # "GrTE"
SCHEMA = f"""
BEGIN;
CREATE TABLE documents (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE events (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE traffic (id INTEGER PRIMARY KEY, time REAL NOT NULL, routers TEXT NOT NULL, mbps BLOB NOT NULL);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""


def lock(path: Path) -> IO[bytes]:
    """The lock lasts until the returned file is closed or the process dies."""
    if os.path.isdir(path):
        raise InputError(f"database: {path} is a folder")
    try:
        file = path.with_name(path.name + ".lock").open("ab")
    except OSError as error:
        raise InputError(f"database: cannot write beside {path}: {error.strerror}") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        file.close()
        raise InputError(f"database: another controller is using {path}") from None
    return file


def connect(path: Path) -> sqlite3.Connection:
    # A short time-out: someone's backup must not stall the guard. The service's lock serialises callers.
    return sqlite3.connect(path, timeout=0.05, check_same_thread=False)


def has_schema(connection: sqlite3.Connection, path: Path) -> bool:
    if not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        return False
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError(f"database: {path} belongs to another program")
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if not 1 <= version <= SCHEMA_VERSION:
        raise InputError(
            f"database: {path} has schema version {version}; this GreenTE reads up to {SCHEMA_VERSION}"
        )
    return True


def migrate(connection: sqlite3.Connection) -> None:
    """Call it within each write, so that the version changes with the first new row or not at all."""
    if connection.execute("PRAGMA user_version").fetchone()[0] != SCHEMA_VERSION:
        connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")


def check_integrity(connection: sqlite3.Connection) -> None:
    verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
    if verdict != "ok":
        raise sqlite3.DatabaseError("its pages are inconsistent")


def set_aside(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.damaged-{number}") for number in itertools.count(1))
    kept = next(name for name in names if not name.exists())
    path.rename(kept)
    if (journal := Path(f"{path}-journal")).exists():
        journal.rename(f"{kept}-journal")
    return kept
