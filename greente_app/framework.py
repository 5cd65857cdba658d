"""The one module that knows whether this is Ryu or os-ken."""

import importlib
import os
import sys
import threading
from collections.abc import Callable, Iterable
from typing import Any

# Under ryu-manager, Ryu is there before us.
IS_RYU = "ryu.base.app_manager" in sys.modules
NAME = "ryu" if IS_RYU else "os-ken"
ECHO_SECONDS, UNANSWERED_ECHOES = 2.0, 5
CLOSING_SECONDS = 2.0


def _module(name: str) -> Any:
    return importlib.import_module(f"{'ryu' if IS_RYU else 'os_ken'}.{name}")


app_manager = _module("base.app_manager")
App: Any = app_manager.RyuApp if IS_RYU else app_manager.OSKenApp
handler, ofp_event = _module("controller.handler"), _module("controller.ofp_event")
ofproto, parser = _module("ofproto.ofproto_v1_3"), _module("ofproto.ofproto_v1_3_parser")
arp, ethernet, ipv4, lldp, packet = (
    _module(f"lib.packet.{name}") for name in ("arp", "ethernet", "ipv4", "lldp", "packet")
)


def given_flags(names: Iterable[str]) -> dict[str, Any]:
    """Those of Ryu's options that its command line or its own config file sets."""
    settings, options = _module("cfg").CONF, {name: name.replace("-", "_") for name in names if IS_RYU}
    origins = {name: settings.get_location(option) for name, option in options.items() if option in settings}
    return {
        name: settings[options[name]]
        for name, origin in origins.items()
        if origin and origin.location.is_user_controlled
    }


def others_serve_http() -> bool:
    """Whether an app beside us, such as ofctl_rest, has asked for Ryu's web server."""
    contexts = app_manager.AppManager.get_instance().contexts.values()
    return any(type(context).__name__ == "WSGIApplication" for context in contexts)


def use_listener(serve: Callable[[Callable], None]) -> None:
    """`serve` accepts connections for ever, and hands each to the framework."""
    controller, settings = _module("controller.controller"), _module("cfg").CONF
    controller.OpenFlowController.server_loop = lambda *_: serve(controller.datapath_connection_factory)
    settings.set_override("ofp_tcp_listen_port", 1)  # unused, but with none a second server starts on 6633
    settings.set_override("echo_request_interval", ECHO_SECONDS)
    settings.set_override("maximum_unreplied_echo_requests", UNANSWERED_ECHOES)


def spawn_main(run: Callable[[], None]) -> Any:
    """Starts the app's main thread. The process ends when it does."""
    if not IS_RYU:
        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread
    hub = _module("lib.hub")
    manager = hub.getcurrent()

    def run_then_end() -> None:
        try:
            run()
        finally:
            # ryu-manager waits for every app's threads until Ctrl-C. Then it closes them, which may hang.
            hub.spawn_after(CLOSING_SECONDS, os._exit, 0)
            importlib.import_module("eventlet").kill(manager, KeyboardInterrupt)

    return hub.spawn(run_then_end)


def run_on_os_ken(module: str, **arguments: Any) -> None:
    """os-ken has no manager command."""
    manager = app_manager.AppManager.get_instance()
    manager.load_apps([module])
    apps = [manager.instantiate(kind, **arguments) for kind in manager.applications_cls.values()]
    # Its threads cannot be stopped, but they are daemons if the thread that starts them is one.
    threads: list[threading.Thread] = []
    starter = threading.Thread(target=lambda: threads.extend(app.start() for app in apps), daemon=True)
    starter.start()
    starter.join()
    threads[0].join()
