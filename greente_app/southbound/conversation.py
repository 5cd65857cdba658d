"""What is open with one switch, and what we believe that it holds."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from greente_app.model.openflow import Port, RuleStats, SetGroup, SetRule
from greente_app.model.pipeline import Tables
from greente_app.model.timing import Task

# One batch of changes is on its way at a time, so that probes and echoes never wait long behind it.
SMALLEST_BATCH, FIRST_BATCH, LARGEST_BATCH = 10, 25, 400
BATCH_SECONDS = 0.5


@dataclass(eq=False)
class Exchange:
    """Requests that end in a barrier or a read, and their answer."""

    is_read: bool
    changes: Sequence[SetRule | SetGroup] = ()
    on_reply: Callable[[list[Any]], None] | None = None
    on_done: Callable[[], None] | None = None  # also after a refusal
    items: list[Any] = field(default_factory=list)
    done: bool = False
    error: str | None = None
    lost: bool = False  # the error is the connection's, not a refusal

    def abandon(self) -> "Exchange":
        self.done, self.lost, self.error = True, True, "it is out of reach"
        return self

    def finished(self) -> Task[None]:
        while not self.done:
            yield

    def finish(self) -> None:
        self.done = True
        if self.on_reply and not self.error:
            self.on_reply(self.items)
        if self.on_done:
            self.on_done()


@dataclass(eq=False)
class Update(Exchange):
    """Changes that go out batch by batch. A barrier parts each layer from the next."""

    layers: deque[deque[SetRule | SetGroup]] = field(default_factory=deque)
    changes_paths: bool = False  # it goes first: a stream of new hosts must not hold up a transition


@dataclass(eq=False)
class Switch:
    dpid: int
    connected: bool = False
    reachable: bool = False  # connected, and read since
    in_doubt: bool = False  # it refused a change, and is being read again
    ports: dict[int, Port] = field(default_factory=dict)
    tables: Tables = field(default_factory=Tables)  # as they will be once all that was sent has arrived
    revision: int = 0
    surprises: int = 0  # readings of its tables that may not have been as we left them
    open: dict[int, Exchange] = field(default_factory=dict)
    silent_seconds: float = 0.0
    first_change: Exchange | None = None  # since it connected
    updates: list[Update] = field(default_factory=list)
    batch: Exchange | None = None  # on its way
    batch_size: int = FIRST_BATCH
    owes_audit: bool = False  # once its updates are through
    port_lists: int = 0  # counts the changes to `ports`
    foreign: list[RuleStats] = field(default_factory=list)  # other people's rules
    rivals: tuple[str, ...] = ()  # its own address, then those of other switches with its datapath id

    @property
    def settled(self) -> bool:
        return not self.in_doubt and not any(update.changes_paths for update in self.updates)

    @property
    def is_listening(self) -> bool:
        """Whether it has had the time to take the rule that sends us probes."""
        return self.reachable and (self.first_change is None or self.first_change.done)
