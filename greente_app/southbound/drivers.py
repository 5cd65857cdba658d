"""What a power driver offers. OpenFlow cannot switch the power of cards, groups and chassis."""

import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable


class Target(NamedTuple):
    router: str
    dpid: int
    port: int | None = None
    group: str | None = None  # with neither, it is the chassis

    def __str__(self) -> str:
        if self.group is not None:
            return f"group {self.group} of {self.router}"
        return self.router if self.port is None else f"port {self.port} of {self.router}"


class Answer(NamedTuple):
    error: str | None = None
    busy: bool = False  # the error will pass: the equipment is in the middle of a change
    on: bool | None = None  # as read; None while it is neither
    watts: float | None = None  # from a meter


@dataclass(eq=False)
class Call:
    answer: Answer | None = None  # filled in from another thread
    may_go: Callable[[], bool] = lambda: True  # asked once it has a lane, which may take long


FENCED = Answer("this controller no longer leads")


def fenced(may_go: Callable[[], bool], start: Callable[[], Call]) -> Call:
    call = start() if may_go() else Call(FENCED)
    call.may_go = may_go
    return call


class Driver(Protocol):
    """Each call returns at once, and is one attempt. Whoever calls tries again and confirms."""

    name: str

    def vet(self, target: Target, edge_ports: Collection[str]) -> Call:
        """It comes before each "off", and changes nothing. Its error is a reason to leave the power on."""

    def order(self, target: Target, on: bool) -> Call: ...

    def read(self, target: Target, *, urgent: bool) -> Call: ...


@runtime_checkable
class Metering(Protocol):
    def meter(self, router: str) -> Call:
        """Reads what a router draws from its supplies."""


class Lanes:
    """Runs calls on threads. Urgent ones, which wake equipment, never wait behind the others."""

    def __init__(self, width: int) -> None:
        self._lanes = {urgent: threading.Semaphore(width) for urgent in (False, True)}

    def start(self, work: Callable[[], Answer], *, urgent: bool) -> Call:
        call = Call()

        def run() -> None:
            try:
                with self._lanes[urgent]:
                    call.answer = work() if call.may_go() else FENCED
            finally:
                call.answer = call.answer or Answer("the driver failed")

        threading.Thread(target=run, name="power", daemon=True).start()
        return call
