"""A controller's database in a cluster: the original while it leads, and a whole copy while it does not."""

import hashlib
import itertools
import json
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from greente_app.model.cluster import Duty
from greente_app.model.events import Fault
from greente_app.model.timing import Task
from greente_app.store.memory import Documents, Store
from greente_app.store.replica import Contents, Head, Index, Span

HEAD_DOCUMENT = "cluster"  # kept beside the others, and never shared


class SharedStore(Store):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        super()._gather()
        self._duty: Duty = "standby"
        self._displaced: Path | None = None
        self.head: Head | None = None  # the state of the cluster that this database includes
        with suppress(KeyError, ValueError):
            self.head = Head.model_validate_json(self._texts[HEAD_DOCUMENT])
        self.confirmed: Head | None = None  # by etcd, in this term
        self.share_error: str | None = None

    @property
    def has_own_changes(self) -> bool:
        """Made outside any term: before it joined the cluster, or as a caretaker."""
        return self._index() != (self.head.index if self.head else Index())

    @property
    def is_shared(self) -> bool:
        return self._duty == "leader" and self.confirmed == self.head

    def includes(self, head: Head | None) -> bool:
        return head is None or (self.head is not None and self.head.includes(head))

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if self._displaced and self._displaced.exists():
            advice = f"They are kept in {self._displaced}: move or delete it to end this fault."
            yield Fault(
                "damage", f"The cluster's state replaced changes that only this database held. {advice}", 1
            )
        if self.share_error:
            yield Fault("etcd", f"etcd does not take changes, so nothing more sleeps: {self.share_error}.")

    def take_up(self, duty: Duty, term: int) -> None:
        """Forgets whatever a standby's loop made of the documents."""
        self.flush()
        self._duty, self.confirmed, self.share_error = duty, None, None
        self._load(self._documents, self._texts)
        if duty == "leader":
            self._stamp(Head(term=term, author=secrets.token_hex(8), serial=0, index=self._index()))

    def contents(self) -> Contents | None:
        """None if no head describes them."""
        if self.head is None or self.has_own_changes:
            return None
        documents = {name: self._texts[name] for name in self.head.index.documents}
        return Contents(self.head, documents, list(self.events.all), list(self.samples.all))

    def adopt(self, new: Contents) -> set[str]:
        """Returns the documents that changed. With ValueError or OSError, nothing has."""
        own, index = self.has_own_changes, new.head.index
        follows_on = self.head is not None and new.head.includes(self.head) and not own
        changed = {
            name
            for name in (self._texts.keys() | new.documents.keys()) - {HEAD_DOCUMENT}
            if self._texts.get(name) != new.documents.get(name)
        }
        if own:
            self._keep_a_copy()
        self._load(changed, dict(new.documents))
        self._texts = dict(new.documents)
        self._unsaved |= changed
        self._replaced |= not follows_on
        self.events.all, self.events.last = list(new.events), index.events.last
        self.samples.all, self.samples.last = list(new.samples), index.traffic.last
        if not follows_on:
            self.events.written = self.samples.written = 0
        self._stamp(new.head)
        self.flush()
        return changed

    def share(self) -> Task[bool]:
        self._gather()
        head = self.head
        while head and self._duty == "leader" and not self.share_error:
            if self.confirmed and self.confirmed.includes(head):
                return True
            yield
        return False

    def _gather(self) -> None:
        if self._duty != "standby":
            super()._gather()
        if self._duty == "leader" and self.head and self.has_own_changes:
            self._stamp(self.head.model_copy(update={"serial": self.head.serial + 1, "index": self._index()}))

    def _stamp(self, head: Head) -> None:
        self.head, self._texts[HEAD_DOCUMENT] = head, head.model_dump_json()
        self._unsaved.add(HEAD_DOCUMENT)

    def _index(self) -> Index:
        return Index(
            documents={name: _digest(text) for name, text in self._texts.items() if name != HEAD_DOCUMENT},
            events=Span(self.events.last, len(self.events.all)),
            traffic=Span(self.samples.last, len(self.samples.all)),
        )

    def _load(self, names: Collection[str], texts: dict[str, str]) -> None:
        known = self._documents.keys() & names
        parsed = Documents.model_validate({name: json.loads(texts[name]) for name in known & texts.keys()})
        parsed.equipment.is_new = "equipment" not in texts
        for name in known:
            self._documents[name].value, self._documents[name].unwritten = getattr(parsed, name), False

    def _keep_a_copy(self) -> None:
        names = (self.path.with_name(f"{self.path.name}.unshared-{number}") for number in itertools.count(1))
        self._displaced = shutil.copyfile(self.path, next(name for name in names if not name.exists()))


@lru_cache(maxsize=16)
def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]
