"""Gives the controller real time, real switches, a solver process and the API, and keeps it stepping."""

import contextlib
import gc
import queue
import signal
import socket
import sys
import time
from collections import deque
from collections.abc import Callable, Hashable

from greente_app.config import Config, load_config
from greente_app.config.flags import Flags, with_api_port, with_flags
from greente_app.controller import Controller
from greente_app.model.events import Note, log
from greente_app.model.openflow import Connected, Disconnected, Notice
from greente_app.model.timing import SYSTEM_TIMER
from greente_app.replan.solver import ProcessSolver
from greente_app.runtime import hosting
from greente_app.runtime.guide import Guide, api_url
from greente_app.runtime.leadership import Leadership
from greente_app.runtime.logs import set_up_logging
from greente_app.southbound import framework
from greente_app.southbound.connections import Connections
from greente_app.southbound.listener import Listener
from greente_app.store.memory import Store
from greente_app.store.shared import SharedStore
from greente_app.store.shelf import Shelf
from greente_app.web.server import start_api
from greente_app.web.service import Service
from planner.errors import InputError

IDLE_SECONDS = 0.05  # between steps when no switch has anything to say
REST_SECONDS = 0.002  # lets notices gather, and other threads take the lock
# With many switches it rests for as long as a step took, which leaves the core to the threads that read them.
MANY_SWITCHES, LONGEST_REST_SECONDS = 40, 0.25
SATURATED, USE_SECONDS = 0.7, 0.5  # the share of a core, and over how long
SWITCH_SECONDS = 0.001  # a message passes through three threads, and waits this long for each


class Runtime:
    def __init__(self, config_path: str | None, flags: Flags, *, wake_ports: bool) -> None:
        self._config_path, self._flags = config_path, flags
        config = self._load_config()
        self._shelf = None if config.switches or config.cluster else Shelf(config.database)
        path = self._shelf.latest() if self._shelf else config.database
        store = SharedStore(path) if config.cluster else Store(path)
        hosting.use_listener(Listener(config.openflow).serve, config.timing.confirm_seconds)
        self._notices: queue.Queue[tuple[int, Notice]] = queue.Queue()
        self._signals: deque[int] = deque()
        self._stopping = self._saturated = False
        self._processor_use, self._took = (time.monotonic(), time.process_time()), 0.0
        self._wake_ports = wake_ports
        self._connected: dict[int, frozenset[str]] = {}  # each switch's port addresses
        self.connections = Connections(lambda dpid, notice: self._notices.put((dpid, notice)))
        self._solver = ProcessSolver()
        self._leadership: Leadership | None = None
        if config.cluster and isinstance(store, SharedStore):
            self._leadership = Leadership(config.cluster, SYSTEM_TIMER, store, self.connections)
            self.connections.fence = self._leadership.current_post
        self._controller = self._new_controller(config, store)
        self._service = Service(self._controller, framework.NAME)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda received, _: self._signals.append(received))
        self._api = start_api(self._service, config.api, green=framework.IS_RYU)
        message = f"On {framework.NAME}: OpenFlow on port {config.openflow.port}, API on {self._api.port}."
        log("info", "listening", message, api_port=self._api.port, openflow_port=config.openflow.port)
        self._guide = Guide(config, self._api.port, has_config_file=config_path is not None)
        self._guide.greet()
        if self._leadership and (cluster := config.cluster):
            host, port = socket.gethostname(), self._api.port
            url = str(cluster.url or api_url(config.api, port, host)).rstrip("/")
            self._leadership.join(cluster.name or f"{host}:{port}", url)

    def run(self) -> None:
        gc.freeze()  # a full collection of all that the libraries have loaded would stall the API
        sys.setswitchinterval(SWITCH_SECONDS)
        try:
            while self._step():
                owed = self._took if len(self._controller.loop.switches.all) > MANY_SWITCHES else 0
                time.sleep(min(max(REST_SECONDS, owed), LONGEST_REST_SECONDS))
        finally:
            self._solver.stop()
            self._api.stop()
            with self._service.lock:
                self._controller.close()
            if self._leadership:
                self._leadership.leave()

    def admits(self, source: Hashable, on_flood: Callable[[], None]) -> bool:
        return self._controller.admits(source, on_flood)

    def _step(self) -> bool:
        notices = []
        with contextlib.suppress(queue.Empty):
            notices.append(self._notices.get(timeout=IDLE_SECONDS))
            notices.extend([self._notices.get_nowait() for _ in range(self._notices.qsize())])
        with self._service.lock:
            while self._signals:
                if not self._obey(self._signals.popleft()):
                    return False
            if leadership := self._leadership:
                notices = self._follow_cluster(leadership, notices)
            if self._has_stopped():
                return False
            for dpid, notice in notices:
                with self._controller.surviving():
                    self._follow_network(dpid, notice)
            self._controller.loop.switches.are_behind = self._is_saturated()
            began = time.monotonic()
            self._controller.step(notices)
            self._took = time.monotonic() - began
            with self._controller.surviving():
                if not self._stopping:
                    self._guide.follow(self._controller)
        return True

    def _is_saturated(self) -> bool:
        """Python runs on one core, so the framework's threads then fall behind."""
        (then, used), now = self._processor_use, time.monotonic()
        if now - then > USE_SECONDS:
            self._processor_use = now, time.process_time()
            self._saturated = self._processor_use[1] - used > SATURATED * (now - then)
        return self._saturated

    def _has_stopped(self) -> bool:
        controller, leadership = self._controller, self._leadership
        if self._stopping and not controller.stopping and (leadership is None or leadership.must_wake):
            self._solver.stop()
            controller.stop()
        return controller.stopped or (leadership is not None and leadership.may_exit)

    def _new_controller(self, config: Config, store: Store) -> Controller:
        post = self._leadership.post if self._leadership else None
        controller = Controller(config, SYSTEM_TIMER, self.connections, store, self._solver, post)
        if self._wake_ports and controller.post.duty != "standby":
            self._wake_ports = False
            controller.loop.enforcer.wake_every_port()
        return controller

    def _replace_controller(self, store: Store) -> None:
        old = self._controller.loop
        if not old.replanner.jobs.idle:
            self._solver.stop()
        self._controller = self._new_controller(old.config, store)
        self._service.serve(self._controller)

    def _follow_cluster(
        self, leadership: Leadership, notices: list[tuple[int, Notice]]
    ) -> list[tuple[int, Notice]]:
        """A takeover is a restart: a new controller, on the same connections. Returns what it is to hear."""
        old = self._controller.loop
        heard = leadership.hear(notices, old.config.accepts)
        leadership.step()
        if leadership.post is not self._controller.post:
            self._replace_controller(old.store)
            loop, heard = self._controller.loop, []
            loop.account.history = old.account.history
            loop.observer.waited_seconds = leadership.roles.connected_seconds
            while leadership.notes:
                loop.journal.record(leadership.notes.pop(0))
        self._controller.cluster = leadership.view()
        self._controller.cluster_faults = list(leadership.faults())
        return heard

    def _follow_network(self, dpid: int, notice: Notice) -> None:
        """Starts a new controller, on another database, when a switch of another network calls."""
        if isinstance(notice, Disconnected):
            self._connected.pop(dpid, None)
        if not isinstance(notice, Connected) or self._shelf is None or self._stopping:
            return
        self._connected[dpid] = notice.macs
        old, config = self._controller.loop.store, self._controller.loop.config
        path = (
            old.path
            if config.switches
            else self._shelf.choose(old.path, old.equipment.value, self._connected)
        )
        if path == old.path:
            return
        store = Store(path)
        self._controller.close()
        self._replace_controller(store)
        message = (
            f"This is another network, so {path.name} is its database. {old.path.name} is kept as it is."
        )
        self._controller.loop.journal.record(Note("network", message))
        for other in self._connected.keys() - {dpid}:
            self.connections.disconnect(other)  # it calls again, and meets the new controller

    def _obey(self, number: int) -> bool:
        """A second request to stop does not wait for the equipment to wake."""
        if number == signal.SIGHUP:
            with self._controller.surviving():
                self._reload()
        elif self._stopping:
            return False
        else:
            self._stopping = True
            if self._leadership:
                self._leadership.stop()
        return True

    def _reload(self) -> None:
        try:
            config = self._load_config()
        except InputError as error:
            self._controller.refuse_config(error)
        else:
            self._controller.reload(config)

    def _load_config(self) -> Config:
        config, warnings = with_flags(load_config(self._config_path), self._flags)
        config, more = with_api_port(config, self._flags, shares_process=hosting.others_serve_http())
        set_up_logging(config.logging)
        for warning in (*warnings, *more):
            log("warning", "flag", warning)
        return config
