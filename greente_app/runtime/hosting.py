"""Runs inside Ryu or os-ken: their flags, their other apps, and their threads."""

import importlib
import os
import threading
from collections.abc import Callable, Iterable
from typing import Any

from greente_app.southbound.framework import IS_RYU, app_manager, module

ECHO_SECONDS, UNANSWERED_ECHOES = 2.0, 5
CLOSING_SECONDS = 2.0


def given_flags(names: Iterable[str]) -> dict[str, Any]:
    """Those of Ryu's options that its command line or its own config file sets."""
    settings, options = module("cfg").CONF, {name: name.replace("-", "_") for name in names if IS_RYU}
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


def use_listener(serve: Callable[[Callable], None], patience: float) -> None:
    """`serve` accepts connections for ever, and hands each to the framework."""
    controller, settings = module("controller.controller"), module("cfg").CONF
    controller.OpenFlowController.server_loop = lambda *_: serve(controller.datapath_connection_factory)
    settings.set_override("ofp_tcp_listen_port", 1)  # unused, but with none a second server starts on 6633
    settings.set_override("echo_request_interval", ECHO_SECONDS)
    settings.set_override("maximum_unreplied_echo_requests", max(UNANSWERED_ECHOES, int(patience)))


def spawn_main(run: Callable[[], None]) -> Any:
    """Starts the app's main thread. The process ends when it does."""
    if not IS_RYU:
        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread
    hub = module("lib.hub")
    manager = hub.getcurrent()

    def run_then_end() -> None:
        try:
            run()
        finally:
            # ryu-manager waits for every app's threads until Ctrl-C. Then it closes them, which may hang.
            hub.spawn_after(CLOSING_SECONDS, os._exit, 0)
            importlib.import_module("eventlet").kill(manager, KeyboardInterrupt)

    return hub.spawn(run_then_end)


def run_on_os_ken(app: str, **arguments: Any) -> None:
    """os-ken has no manager command."""
    manager = app_manager.AppManager.get_instance()
    manager.load_apps([app])
    apps = [manager.instantiate(kind, **arguments) for kind in manager.applications_cls.values()]
    # Its threads cannot be stopped, but they are daemons if the thread that starts them is one.
    threads: list[threading.Thread] = []
    starter = threading.Thread(target=lambda: threads.extend(one.start() for one in apps), daemon=True)
    starter.start()
    starter.join()
    threads[0].join()
