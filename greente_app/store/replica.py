"""The database's copy in etcd.

roll/head                     names the documents and rows that make up the copy; it is written last
documents/NAME/DIGEST/PART    in parts, since a request holds 1.5 MiB at most
events/N, traffic/N           a row never changes once a head has named it
"""

import json
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from greente_app.model.events import Event, View
from greente_app.model.plans import Sample
from greente_app.store.database import SCHEMA_VERSION
from greente_app.store.etcd import Etcd, EtcdError, Operation, under
from greente_app.store.kept import latest

HEAD, LEADER = "roll/head", "roll/leader"
PART_BYTES = 2**19
OPERATIONS_AT_ONCE = 100  # etcd allows 128
Row = TypeVar("Row")


class Span(NamedTuple):
    """Rows are numbered from 1, and only the latest are kept."""

    last: int = 0
    kept: int = 0


class Index(View):
    documents: dict[str, str] = Field(default_factory=dict)  # each one's digest
    events: Span = Span()
    traffic: Span = Span()


class Head(View):
    version: Literal[1] = 1
    # Of the documents. An older controller would drop what it does not know, so it must not take them.
    schema_version: int = Field(default=SCHEMA_VERSION, le=SCHEMA_VERSION)
    term: int
    author: str  # drawn by lot for each term, since another etcd may have had the same terms
    serial: int  # counts that author's changes
    index: Index

    def includes(self, other: "Head") -> bool:
        return self.author == other.author and self.serial >= other.serial


@dataclass(frozen=True)
class Contents:
    head: Head
    documents: Mapping[str, str]  # as JSON: only the store knows what they mean
    events: Sequence[Event]
    samples: Sequence[Sample]


def push(etcd: Etcd, contents: Contents, elected_at: int) -> None:
    """Sends what etcd lacks. Nothing lands unless the leader's key is still at revision `elected_at`."""
    base, revision = _head(etcd)
    old, new = base.index if base else Index(), contents.head.index
    changed = {name: digest for name, digest in new.documents.items() if old.documents.get(name) != digest}

    def commit(operations: Sequence[Operation]) -> None:
        # The head is a condition too, or a request that timed out could land after its successor.
        if not etcd.commit({LEADER: elected_at, HEAD: revision}, operations):
            raise EtcdError("it has changed since this controller read it")

    batch: list[Operation] = []
    size = 0
    for key, value in _records(contents, changed, old):
        if len(batch) >= OPERATIONS_AT_ONCE - 2 * len(changed) or size + len(value) > 2 * PART_BYTES:
            commit(batch)
            batch, size = [], 0
        batch.append(etcd.put(key, value))
        size += len(value)
    for name, digest in changed.items():
        (start, end), (new_start, new_end) = under(f"documents/{name}"), under(f"documents/{name}/{digest}")
        batch += [etcd.delete(start, new_start), etcd.delete(new_end, end)]
    for table, span in (("events", new.events), ("traffic", new.traffic)):
        batch.append(etcd.delete(_row(table, 0), _row(table, span.last - span.kept + 1)))
    commit([*batch, etcd.put(HEAD, contents.head.model_dump_json().encode())])


def pull(etcd: Etcd, have: Contents | None) -> Contents:
    """Fetches only what `have` lacks, if it is by the same author. ValueError if it cannot be understood."""
    head, _ = _head(etcd)
    revision = etcd.revision  # the head's own may have been compacted away
    if head is None:
        raise EtcdError("its copy of the database has gone")
    if have is None or not head.includes(have.head):
        have = Contents(head.model_copy(update={"index": Index()}), {}, (), ())
    old, new = have.head.index, head.index

    def document(name: str, digest: str) -> str:
        if old.documents.get(name) == digest:
            return have.documents[name]
        parts = etcd.read(*under(f"documents/{name}/{digest}"), revision)
        return zlib.decompress(b"".join(part.value for _, part in parts)).decode()

    def rows(table: str, known: Sequence[Row], since: int, span: Span, parse: Callable[[bytes], Row]) -> list:
        since = max(since, span.last - span.kept)
        found = (
            etcd.read(_row(table, since + 1), _row(table, span.last + 1), revision)
            if span.last > since
            else ()
        )
        return latest([*known, *(parse(entry.value) for _, entry in found)], span.kept)

    try:
        return Contents(
            head,
            {name: document(name, digest) for name, digest in new.documents.items()},
            rows("events", have.events, old.events.last, new.events, Event.model_validate_json),
            rows("traffic", have.samples, old.traffic.last, new.traffic, _unpacked),
        )
    except zlib.error:
        raise ValueError("a part of it is missing or damaged") from None


def _head(etcd: Etcd) -> tuple[Head | None, int]:
    for _, entry in etcd.read(HEAD, HEAD + "\0"):
        return Head.model_validate_json(entry.value), entry.revision
    return None, 0


def _records(contents: Contents, changed: Mapping[str, str], old: Index) -> Iterator[tuple[str, bytes]]:
    new = contents.head.index
    for table, span, since, rows in (
        ("events", new.events, old.events, contents.events),
        ("traffic", new.traffic, old.traffic, contents.samples),
    ):
        fresh = latest(rows, span.last - since.last)
        for number, row in enumerate(fresh, span.last - len(fresh) + 1):
            yield _row(table, number), _packed(row)
    for name, digest in changed.items():
        data = zlib.compress(contents.documents[name].encode())
        for start in range(0, len(data), PART_BYTES):
            yield f"documents/{name}/{digest}/{start // PART_BYTES:04}", data[start : start + PART_BYTES]


def _row(table: str, number: int) -> str:
    return f"{table}/{number:012}"


def _packed(row: object) -> bytes:
    if isinstance(row, Sample):
        return zlib.compress(json.dumps(row[:2]).encode() + b"\n" + row.mbps.astype("<f4").tobytes(), 1)
    assert isinstance(row, Event)
    return row.model_dump_json().encode()


def _unpacked(data: bytes) -> Sample:
    line, _, blob = zlib.decompress(data).partition(b"\n")
    moment, routers = json.loads(line)
    return Sample(moment, tuple(routers), np.frombuffer(blob, "<f4").reshape(len(routers), len(routers)))
