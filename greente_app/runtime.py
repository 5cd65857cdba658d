"""Gives the core real time, real switches, a solver process and the API, and keeps it stepping."""

import contextlib
import gc
import queue
import signal
import time
from collections import deque
from pathlib import Path

from greente_app import framework
from greente_app.clock import SYSTEM_TIMER
from greente_app.config import load_config
from greente_app.core import Core
from greente_app.logs import log, set_up_logging
from greente_app.network.limiter import PacketInLimiter
from greente_app.openflow.connections import Connections
from greente_app.openflow.listener import Listener
from greente_app.openflow.messages import Notice
from greente_app.planning.solver import ProcessSolver
from greente_app.service import Service
from greente_app.store import Store
from greente_app.web.server import start_api
from planner.errors import InputError

IDLE_SECONDS = 0.05  # between steps when no switch has anything to say
REST_SECONDS = 0.002  # lets notices gather, and other threads take the lock


class Runtime:
    def __init__(self, config_path: Path, *, wake_ports: bool) -> None:
        self._config_path = config_path
        config = load_config(config_path)
        set_up_logging(config.logging)
        store = Store(config.database)
        framework.use_listener(Listener(config.openflow).serve)
        self._notices: queue.Queue[tuple[int, Notice]] = queue.Queue()
        self._signals: deque[int] = deque()
        self._stopping = False
        self.connections = Connections(lambda dpid, notice: self._notices.put((dpid, notice)))
        self._solver = ProcessSolver()
        self._core = Core(config, SYSTEM_TIMER, self.connections, store, self._solver)
        self.limiter = PacketInLimiter(self._core.context)
        self._service = Service(self._core, framework.NAME)
        if wake_ports:
            self._core.wake_every_port()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda received, _: self._signals.append(received))
        self._api = start_api(self._service, config.api, green=framework.IS_RYU)
        message = f"On {framework.NAME}: OpenFlow on port {config.openflow.port}, API on {self._api.port}."
        log("info", "listening", message, api_port=self._api.port, openflow_port=config.openflow.port)

    def run(self) -> None:
        gc.freeze()  # a full collection of all that the libraries have loaded would stall the API
        try:
            while self._step():
                time.sleep(REST_SECONDS)
        finally:
            self._solver.stop()
            self._api.stop()
            with self._service.lock:
                self._core.close()

    def _step(self) -> bool:
        notices = []
        with contextlib.suppress(queue.Empty):
            notices.append(self._notices.get(timeout=IDLE_SECONDS))
            notices.extend([self._notices.get_nowait() for _ in range(self._notices.qsize())])
        with self._service.lock:
            while self._signals:
                if not self._obey(self._signals.popleft()):
                    return False
            if self._core.stopped:
                return False
            for dpid, notice in notices:
                with self._core.surviving():
                    self._core.hear(dpid, notice)
            with self._core.surviving():
                self._core.step()
        return True

    def _obey(self, number: int) -> bool:
        """A second request to stop does not wait for the equipment to wake."""
        if number == signal.SIGHUP:
            with self._core.surviving():
                self._reload()
        elif self._stopping:
            return False
        else:
            self._stopping = True
            self._solver.stop()
            self._core.stop()
        return True

    def _reload(self) -> None:
        try:
            config = load_config(self._config_path)
        except InputError as error:
            self._core.context.fault("config", f"The old config stays in force: {error}")
        else:
            set_up_logging(config.logging)
            self._core.reload(config)
