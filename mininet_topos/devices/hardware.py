"""A router's parts as they really behave: late, and never quite at the model's watts."""

import math
import random
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Literal

from planner.model.scenario import Router

Status = Literal["ACTIVE", "INACTIVE", "DISABLED"]
CHASSIS, FIXED_CARD = "Chassis 0", "Fixed ports"  # the last holds the ports that are in no group
SECONDS_TO_GO_OFF = 5.0
WATTS_SPREAD, LATENESS = (0.85, 1.2), (1.0, 1.2)  # of the model's figure
STANDBY_SHARE = 0.03  # a chassis that is off keeps its management up
BOOT_SHARE = 1.1


@dataclass
class Part:
    kind: str
    parent: str | None
    watts: float
    wake_seconds: float
    enabled: bool = True
    status: Status = "ACTIVE"
    due: float = math.inf  # when its status next changes
    stuck: bool = False  # it starts, and never comes up


@dataclass(frozen=True)
class Socket:
    part: str
    watts: float = 0.0  # by the model, while it is up
    mbps: float = 0.0
    neighbour: tuple[str, str] | None = None  # a router and its port


class Hardware:
    """`is_lit` says if a port has a link. `on_change` hears which have power, and if the chassis has.

    No part goes on to its next state until the future that `on_change` may return is done.
    """

    def __init__(
        self,
        router: Router,
        sockets: Mapping[str, Socket],
        speed: float,
        is_lit: Callable[[str], bool],
        on_change: Callable[[frozenset[str], bool], Future[None] | None] = lambda ports, chassis: None,
    ) -> None:
        self.name, self.sockets, self.lock = router.name, sockets, threading.RLock()
        self._speed, self._is_lit, self._on_change = speed, is_lit, on_change
        self.random = draw = random.Random(router.name)

        def part(kind: str, parent: str | None, watts: float, seconds: float) -> Part:
            return Part(kind, parent, watts * draw.uniform(*WATTS_SPREAD), seconds * draw.uniform(*LATENESS))

        self.parts = {
            CHASSIS: part("CHASSIS", None, router.power_w, router.wake_seconds),
            FIXED_CARD: part("LINECARD", CHASSIS, 0, 0),
        }
        for group in router.groups:
            kind = "INTEGRATED_CIRCUIT" if group.parent else "LINECARD"
            self.parts[group.name] = part(kind, group.parent or CHASSIS, group.power_w, group.wake_seconds)
        self._port_share = draw.uniform(*WATTS_SPREAD)
        self.powered, self._running = frozenset(sockets), True
        self.frozen = False
        self._changing: Future[None] | None = None
        self.up: frozenset[str] = frozenset()
        self.cut_while_up: list[str] = []  # ports that lost their power with a link on them
        self.joules = self.all_on_joules = 0.0
        self._counted_to = time.monotonic()

    @property
    def watts(self) -> float:
        shares = {"ACTIVE": 1.0, "INACTIVE": BOOT_SHARE, "DISABLED": 0.0}
        parts = sum(part.watts * shares[part.status] for part in self.parts.values())
        ports = self._port_share * sum(self.sockets[name].watts for name in self.up)
        return max(parts + ports, STANDBY_SHARE * self.parts[CHASSIS].watts)

    @property
    def all_on_watts(self) -> float:
        ports = self._port_share * sum(socket.watts for socket in self.sockets.values())
        return sum(part.watts for part in self.parts.values()) + ports

    def switch(self, name: str, on: bool) -> None:
        with self.lock:
            self.tick()
            part = self.parts[name]
            if part.enabled != on and part.status == "INACTIVE":  # half way, it starts again from cold
                part.status, part.due = "DISABLED", math.inf
            part.enabled = on
            self.tick()

    def tick(self) -> None:
        with self.lock:
            now = time.monotonic()
            self.joules += self.watts * (now - self._counted_to)
            self.all_on_joules += self.all_on_watts * (now - self._counted_to)
            self._counted_to = now
            for part in self.parts.values():
                self._advance(part, now)
            self.parts[FIXED_CARD].status = self.parts[CHASSIS].status
            powered = frozenset(
                n for n, one in self.sockets.items() if self.parts[one.part].status == "ACTIVE"
            )
            self.cut_while_up += sorted(filter(self._is_lit, self.up - powered))
            self.up = frozenset(filter(self._is_lit, powered))
            running = self.parts[CHASSIS].status == "ACTIVE"
            if (powered, running) != (self.powered, self._running):
                self.powered, self._running = powered, running
                self._changing = self._on_change(powered, running)

    def _advance(self, part: Part, now: float) -> None:
        if part.parent and self.parts[part.parent].status != "ACTIVE":
            part.status, part.due = "DISABLED", math.inf
        elif part.enabled and part.status == "DISABLED":
            part.status, part.due = "INACTIVE", now + part.wake_seconds / self._speed
        elif not part.enabled and part.status == "ACTIVE":
            part.status, part.due = "INACTIVE", now + SECONDS_TO_GO_OFF / self._speed
        elif self.frozen or (self._changing and not self._changing.done()):
            return
        elif now >= part.due and not (part.enabled and part.stuck):
            part.status, part.due = "ACTIVE" if part.enabled else "DISABLED", math.inf
