"""Holds everything in memory and writes changes behind, so that a full disk stops nothing."""

import json
import sqlite3
from collections import deque
from pathlib import Path
from typing import Literal

import numpy as np

from greente_app.store import database
from greente_app.store.records import Documents, Sample
from greente_app.views import Event
from planner.errors import InputError

DocumentName = Literal["equipment", "orders", "plan", "guard", "totals"]
BACKLOG_ROWS = 10_000


class Store:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.damage: str | None = None  # found at start-up
        self.write_error: str | None = None
        self._changed: set[DocumentName] = set()
        self._new_events: deque[Event] = deque(maxlen=BACKLOG_ROWS)
        self._new_samples: deque[Sample] = deque(maxlen=BACKLOG_ROWS)
        self._keep: dict[str, int] = {}
        self._has_schema = False
        self._lock = database.lock(self.path)
        try:
            self._open()
        except BaseException:
            self._lock.close()
            raise

    def changed(self, name: DocumentName) -> None:
        self._changed.add(name)

    def add_event(self, event: Event, keep: int) -> None:
        self._new_events.append(event)
        self._keep["events"] = keep

    def add_sample(self, sample: Sample, keep: int) -> None:
        self.samples.append(sample)
        del self.samples[:-keep]
        self._new_samples.append(sample)
        self._keep["traffic"] = keep

    def flush(self) -> bool:
        """True once every change is on disk. What could not be written waits for the next call."""
        if not (self._changed or self._new_events or self._new_samples):
            return True
        try:
            if not self._has_schema:
                self._connection.executescript(database.SCHEMA)
                self._has_schema = True
            with self._connection:
                self._write()
        except sqlite3.Error as error:
            self._connection.rollback()
            self.write_error = str(error)
            return False
        self._changed.clear()
        self._new_events.clear()
        self._new_samples.clear()
        self.write_error = None
        return True

    def close(self) -> None:
        self._connection.close()
        self._lock.close()

    def _open(self) -> None:
        try:
            self._read()
        except InputError:
            raise
        except (sqlite3.DatabaseError, ValueError) as error:
            if isinstance(error, sqlite3.OperationalError) and "no such" not in str(error):
                raise InputError(f"database: cannot read {self.path}: {error}") from None
            self._connection.close()
            kept = database.set_aside(self.path)
            self.damage = f"The database was damaged. It is kept as {kept}, and a new one is in use."
            self._read()

    def _read(self) -> None:
        self._connection = database.connect(self.path)
        self.documents = Documents()
        self.events: list[Event] = []  # as found at start-up
        self.samples: list[Sample] = []
        self._has_schema = database.has_schema(self._connection, self.path)
        self.is_new = not self._has_schema
        if self.is_new:
            return
        database.check_integrity(self._connection)
        query = self._connection.execute
        rows = query("SELECT name, json FROM documents")
        self.documents = Documents.model_validate({name: json.loads(text) for name, text in rows})
        self.events = [
            Event.model_validate_json(row[0]) for row in query("SELECT json FROM events ORDER BY id")
        ]
        layouts: dict[str, tuple[str, ...]] = {}
        for time, names, blob in query("SELECT time, routers, mbps FROM traffic ORDER BY id"):
            routers = layouts.setdefault(names, tuple(json.loads(names)))
            mbps = np.frombuffer(blob, "<f4").reshape(len(routers), len(routers))
            self.samples.append(Sample(time, routers, mbps))

    def _write(self) -> None:
        run = self._connection.execute
        for name in self._changed:
            document = getattr(self.documents, name)
            run(
                "REPLACE INTO documents VALUES (?, ?)",
                (name, document.model_dump_json() if document else "null"),
            )
        for event in self._new_events:
            run("REPLACE INTO events VALUES (?, ?)", (event.id, event.model_dump_json()))
        for time, routers, mbps in self._new_samples:
            row = time, json.dumps(routers), mbps.astype("<f4").tobytes()
            run("INSERT INTO traffic (time, routers, mbps) VALUES (?, ?, ?)", row)
        # By count rather than by age, so that a wrong date cannot erase the history.
        for table, keep in self._keep.items():
            run(f"DELETE FROM {table} WHERE id <= (SELECT max(id) FROM {table}) - ?", (keep,))
