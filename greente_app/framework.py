"""The one module that knows whether this is Ryu or os-ken."""

import importlib
import os
import socket
import sys
import threading
from collections.abc import Callable
from typing import Any

from greente_app.config import OpenFlowConfig
from planner.errors import InputError

# Under ryu-manager, Ryu is there before us.
IS_RYU = "ryu.base.app_manager" in sys.modules
NAME = "ryu" if IS_RYU else "os-ken"
ECHO_SECONDS, UNANSWERED_ECHOES = 2.0, 5


def _module(name: str) -> Any:
    return importlib.import_module(f"{'ryu' if IS_RYU else 'os_ken'}.{name}")


app_manager = _module("base.app_manager")
App: Any = app_manager.RyuApp if IS_RYU else app_manager.OSKenApp
handler, ofp_event = _module("controller.handler"), _module("controller.ofp_event")
ofproto, parser = _module("ofproto.ofproto_v1_3"), _module("ofproto.ofproto_v1_3_parser")
arp, ethernet, ipv4, lldp, packet = (
    _module(f"lib.packet.{name}") for name in ("arp", "ethernet", "ipv4", "lldp", "packet")
)


def configure_listener(config: OpenFlowConfig) -> None:
    """Left alone, the frameworks listen on every address, and report a taken port from a dying thread."""
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        socket.create_server((config.host, config.port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(f"openflow: cannot listen on {config.host} port {config.port}: {cause}") from None
    files = {"ctl_cert": config.tls_cert, "ctl_privkey": config.tls_key, "ca_certs": config.tls_ca}
    settings = {
        "ofp_listen_host": config.host,
        "ofp_tcp_listen_port": config.port,
        "ofp_ssl_listen_port": config.port,
        "echo_request_interval": ECHO_SECONDS,
        "maximum_unreplied_echo_requests": UNANSWERED_ECHOES,
        **{name: path and str(path) for name, path in files.items()},
    }
    for name, value in settings.items():
        _module("cfg").CONF.set_override(name, value)


def spawn_main(run: Callable[[], None]) -> Any:
    """Starts the app's main thread. The process ends when it does."""
    if not IS_RYU:
        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread
    hub = _module("lib.hub")

    def run_then_end() -> None:
        try:
            run()
        finally:  # ryu-manager waits for every app's main thread, the listener's too
            for app in list(app_manager.SERVICE_BRICKS.values()):
                if app.main_thread not in (None, hub.getcurrent()):
                    hub.kill(app.main_thread)

    return hub.spawn(run_then_end)


def run_on_os_ken(module: str) -> None:
    """os-ken has no manager command."""
    manager = app_manager.AppManager.get_instance()
    manager.load_apps([module])
    apps = [manager.instantiate(kind) for kind in manager.applications_cls.values()]
    # Its threads cannot be stopped, but they are daemons if the thread that starts them is one.
    threads: list[threading.Thread] = []
    starter = threading.Thread(target=lambda: threads.extend(app.start() for app in apps), daemon=True)
    starter.start()
    starter.join()
    threads[0].join()
