"""Holds everything in memory and writes changes behind, so that a full disk stops nothing."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from greente_app.model.energy import Totals
from greente_app.model.equipment import Equipment
from greente_app.model.events import Event, Fault
from greente_app.model.orders import Orders
from greente_app.model.plans import Sample, StoredPlan
from greente_app.model.timing import Task
from greente_app.store import database
from greente_app.store.kept import Kept, Rows
from planner.errors import InputError
from planner.guard import GuardMemory


class Documents(BaseModel):
    equipment: Equipment = Equipment()
    orders: Orders = Orders()
    plan: StoredPlan | None = None
    guard: GuardMemory = GuardMemory()
    totals: Totals = Totals()


class Store:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._damage: Fault | None = None  # found at start-up
        self.write_error: str | None = None
        self._has_schema = False
        self._texts: dict[str, str] = {}  # each document as JSON, even one that only a later version knows
        self._unsaved: set[str] = set()
        self._replaced = False  # the rows on disk are of another history
        self._lock = database.lock(self.path)
        try:
            documents, self.events, self.samples = self._open()
        except BaseException:
            self._lock.close()
            raise
        self._spare = self.path.with_name(f"{self.path.name}.orders")  # see `keep_orders`
        self.equipment = Kept(documents.equipment, self.flush, self.share)
        self.orders = Kept(documents.orders, self.flush, self.share)
        self.plan = Kept(documents.plan, self.flush, self.share)
        self.guard = Kept(documents.guard, self.flush, self.share)
        self.totals = Kept(documents.totals, self.flush, self.share)
        self._documents: dict[str, Kept] = {name: getattr(self, name) for name in Documents.model_fields}
        with suppress(OSError, ValueError):
            self.orders.set(Orders.model_validate_json(self._spare.read_bytes()))

    def faults(self) -> Iterator[Fault]:
        if self._damage:
            yield self._damage
        if self.write_error:
            yield Fault(
                "database", f"The database cannot be written, so nothing more sleeps: {self.write_error}."
            )

    def keep_orders(self) -> bool:
        """While the database cannot be written, as when a reader holds it, they go to a file beside it."""
        if not os.path.exists(self._spare) and self.flush():
            return True
        draft = self._spare.with_suffix(".draft")
        try:
            with draft.open("w", encoding="utf-8") as file:
                print(self.orders.value.model_dump_json(), file=file, flush=True)
                os.fsync(file.fileno())
            draft.replace(self._spare)
        except OSError:
            return self.flush()
        return True

    def flush(self) -> bool:
        """True once every change is on disk. What could not be written waits for the next call."""
        self._gather()
        tables = self.events, self.samples
        if not self._unsaved and all(rows.written == rows.last for rows in tables):
            return True
        try:
            if not self._has_schema:
                self._connection.executescript(database.SCHEMA)
                self._has_schema = True
            with self._connection:
                self._write()
                database.migrate(self._connection)
        except sqlite3.Error as error:
            self._connection.rollback()
            self.write_error = str(error)
            return False
        if "orders" in self._unsaved:
            with suppress(OSError):
                self._spare.unlink()
        for rows in tables:
            rows.written = rows.last
        self._unsaved, self._replaced, self.write_error = set(), False, None
        return True

    def share(self) -> Task[bool]:
        """True once the other controllers can have every change. Here there are none."""
        yield from ()
        return True

    def close(self) -> None:
        self._connection.close()
        self._lock.close()

    def _gather(self) -> None:
        for name, kept in self._documents.items():
            if kept.unwritten:
                self._texts[name] = kept.value.model_dump_json() if kept.value else "null"
                self._unsaved.add(name)
                kept.unwritten = False

    def _open(self) -> tuple[Documents, Rows[Event], Rows[Sample]]:
        try:
            return self._read()
        except InputError:
            raise
        except (sqlite3.DatabaseError, ValueError) as error:
            if isinstance(error, sqlite3.OperationalError) and "no such" not in str(error):
                raise InputError(f"database: cannot read {self.path}: {error}") from None
            self._connection.close()
            kept = database.set_aside(self.path)
            self._damage = Fault(
                "damage", f"The database was damaged. It is kept as {kept}, and a new one is in use."
            )
            return self._read()

    def _read(self) -> tuple[Documents, Rows[Event], Rows[Sample]]:
        self._connection = database.connect(self.path)
        self._has_schema = database.has_schema(self._connection, self.path)
        if not self._has_schema:
            return Documents(equipment=Equipment(is_new=True)), Rows(), Rows()
        database.check_integrity(self._connection)
        query = self._connection.execute
        texts = dict(query("SELECT name, json FROM documents"))
        documents = Documents.model_validate({name: json.loads(text) for name, text in texts.items()})
        events = [Event.model_validate_json(text) for (text,) in query("SELECT json FROM events ORDER BY id")]
        samples = []
        layouts: dict[str, tuple[str, ...]] = {}
        for moment, names, blob in query("SELECT time, routers, mbps FROM traffic ORDER BY id"):
            routers = layouts.setdefault(names, tuple(json.loads(names)))
            samples.append(
                Sample(moment, routers, np.frombuffer(blob, "<f4").reshape(len(routers), len(routers)))
            )
        (last_sample,) = query("SELECT coalesce(max(id), 0) FROM traffic").fetchone()
        self._texts = texts
        return documents, Rows(events, events[-1].id if events else 0), Rows(samples, last_sample)

    def _write(self) -> None:
        run = self._connection.execute
        for table in ("events", "traffic") if self._replaced else ():
            run(f"DELETE FROM {table}")
        for name in self._unsaved:
            run("DELETE FROM documents WHERE name = ?", (name,))
            if name in self._texts:
                run("INSERT INTO documents VALUES (?, ?)", (name, self._texts[name]))
        for _, event in self.events.unwritten():
            run("REPLACE INTO events VALUES (?, ?)", (event.id, event.model_dump_json()))
        for number, (moment, routers, mbps) in self.samples.unwritten():
            row = number, moment, json.dumps(routers), mbps.astype("<f4").tobytes()
            run("REPLACE INTO traffic VALUES (?, ?, ?, ?)", row)
        for table, rows in (("events", self.events), ("traffic", self.samples)):
            run(f"DELETE FROM {table} WHERE id <= (SELECT max(id) FROM {table}) - ?", (len(rows.all),))
