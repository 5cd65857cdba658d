"""What every part of the core shares: config, time, the store, and the record of what happened."""

from collections import Counter, deque
from collections.abc import Callable, Generator
from typing import TypeVar

from greente_app.clock import Clock, Timer
from greente_app.config import Config
from greente_app.logs import log
from greente_app.store import Store
from greente_app.views import Event, Level

Result = TypeVar("Result")
# Work that spans many steps of the core. It yields whenever it has to wait, and never blocks.
Task = Generator[None, None, Result]


class Context:
    def __init__(self, config: Config, timer: Timer, store: Store) -> None:
        self.config = config
        self.timer = timer
        self.clock = Clock(config.clock, timer)
        self.store = store
        self.events = deque(store.events, maxlen=config.limits.events)
        self.faults: dict[str, str] = {}
        self.counts: Counter[str] = Counter()

    def reconfigure(self, config: Config) -> None:
        self.config = config
        self.clock = Clock(config.clock, self.timer)
        self.events = deque(self.events, maxlen=config.limits.events)

    def record(self, kind: str, message: str, level: Level = "info", **fields: str | float) -> None:
        number = self.events[-1].id + 1 if self.events else 1
        event = Event(id=number, time=self.clock.now(), level=level, kind=kind, message=message)
        self.events.append(event)
        self.store.add_event(event, keep=self.config.limits.events)
        log(level, kind, message, error=None, **fields)

    def fault(self, subject: str, message: str | None) -> None:
        """States what is wrong with something, or that nothing is. Only a change makes an event."""
        before = self.faults.pop(subject, None)
        if message is not None:
            self.faults[subject] = message
            if message != before:
                self.record("fault", message, "warning")
        elif before is not None:
            self.record("recovery", f"No longer so: {before}")

    def wait(self, condition: Callable[[], object], seconds: float = float("inf")) -> Task[bool]:
        deadline = self.timer.monotonic() + seconds
        while not condition():
            if self.timer.monotonic() >= deadline:
                return False
            yield
        return True

    def pause(self, seconds: float) -> Task[None]:
        yield from self.wait(lambda: False, seconds)


class Every:
    """Says when an interval has passed."""

    def __init__(self, timer: Timer) -> None:
        self._timer = timer
        self._last = float("-inf")

    def is_due(self, seconds: float) -> bool:
        return self._timer.monotonic() - self._last >= seconds - 1e-9

    def restart(self) -> None:
        self._last = self._timer.monotonic()

    def passed(self, seconds: float) -> bool:
        """If so, the next interval begins."""
        if due := self.is_due(seconds):
            self.restart()
        return due
