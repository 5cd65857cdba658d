"""The record of what happened, of what is wrong now, and of how often things were done."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable

from greente_app.model.events import Event, Fault, FaultKind, Note, Tally, log
from greente_app.store.kept import Rows

# What else a standby would report is only the leader at work.
OF_THE_PROCESS = ("config", "fault", "openflow_error", "recovery", "role", "switch")


class Journal:
    def __init__(self, events: Rows[Event], now: Callable[[], float], keep: int) -> None:
        self._events = events
        self._now = now
        self.keep = keep
        self.copied = False  # the events are the leader's, so ours go only to the log
        self.faults: dict[tuple[FaultKind, Hashable], Fault] = {}
        self.counts: Counter[tuple[Tally, str]] = Counter()

    def record(self, note: Note) -> None:
        if self.copied:
            if note.kind in OF_THE_PROCESS:
                log(note.level, note.kind, note.message, **note.fields)
            return
        number = self._events.all[-1].id + 1 if self._events.all else 1
        event = Event(id=number, time=self._now(), level=note.level, kind=note.kind, message=note.message)
        self._events.add(event, self.keep)
        log(note.level, note.kind, note.message, **note.fields)

    def count(self, tally: Tally, outcome: str = "", times: int = 1) -> None:
        self.counts[tally, outcome] += times

    def set_faults(self, faults: Iterable[Fault]) -> None:
        """Takes all that is wrong now. Only a change makes an event."""
        before, self.faults = self.faults, {(fault.kind, fault.subject): fault for fault in faults}
        for key, fault in before.items():
            if key not in self.faults:
                self.record(Note("recovery", f"No longer so: {fault.message}"))
        for key, fault in self.faults.items():
            if fault != before.get(key):
                self.record(Note("fault", fault.message, "warning"))
