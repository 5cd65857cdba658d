"""Gives the controller real time, real switches, a solver process and the API, and keeps it stepping."""

import contextlib
import gc
import queue
import signal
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
from greente_app.runtime.guide import Guide
from greente_app.runtime.logs import set_up_logging
from greente_app.southbound import framework
from greente_app.southbound.connections import Connections
from greente_app.southbound.listener import Listener
from greente_app.store.memory import Store
from greente_app.store.shelf import Shelf
from greente_app.web.server import start_api
from greente_app.web.service import Service
from planner.errors import InputError

IDLE_SECONDS = 0.05  # between steps when no switch has anything to say
REST_SECONDS = 0.002  # lets notices gather, and other threads take the lock


class Runtime:
    def __init__(self, config_path: str | None, flags: Flags, *, wake_ports: bool) -> None:
        self._config_path, self._flags = config_path, flags
        config = self._load_config()
        self._shelf = None if config.switches else Shelf(config.database)
        store = Store(self._shelf.latest() if self._shelf else config.database)
        hosting.use_listener(Listener(config.openflow).serve)
        self._notices: queue.Queue[tuple[int, Notice]] = queue.Queue()
        self._signals: deque[int] = deque()
        self._stopping = False
        self._connected: dict[int, frozenset[str]] = {}  # each switch's port addresses
        self.connections = Connections(lambda dpid, notice: self._notices.put((dpid, notice)))
        self._solver = ProcessSolver()
        self._controller = Controller(config, SYSTEM_TIMER, self.connections, store, self._solver)
        self._service = Service(self._controller, framework.NAME)
        if wake_ports:
            self._controller.loop.enforcer.wake_every_port()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda received, _: self._signals.append(received))
        self._api = start_api(self._service, config.api, green=framework.IS_RYU)
        message = f"On {framework.NAME}: OpenFlow on port {config.openflow.port}, API on {self._api.port}."
        log("info", "listening", message, api_port=self._api.port, openflow_port=config.openflow.port)
        self._guide = Guide(config, self._api.port, has_config_file=config_path is not None)
        self._guide.greet()

    def run(self) -> None:
        gc.freeze()  # a full collection of all that the libraries have loaded would stall the API
        try:
            while self._step():
                time.sleep(REST_SECONDS)
        finally:
            self._solver.stop()
            self._api.stop()
            with self._service.lock:
                self._controller.close()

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
            if self._controller.stopped:
                return False
            for dpid, notice in notices:
                with self._controller.surviving():
                    self._follow_network(dpid, notice)
            self._controller.step(notices)
            with self._controller.surviving():
                if not self._stopping:
                    self._guide.follow(self._controller)
        return True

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
        if not self._controller.loop.replanner.jobs.idle:
            self._solver.stop()
        self._controller.close()
        self._controller = Controller(config, SYSTEM_TIMER, self.connections, store, self._solver)
        self._service.serve(self._controller)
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
            self._solver.stop()
            self._controller.stop()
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
