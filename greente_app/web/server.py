"""Hosts the API beside the controller: on cheroot's threads under os-ken, on eventlet under Ryu."""

import ssl
from typing import Protocol

from greente_app.config import ApiConfig
from greente_app.web.app import create_app
from greente_app.web.service import Service
from planner.errors import InputError

IDLE_SECONDS = 10  # a client that stays silent this long is dropped


class ApiServer(Protocol):
    port: int

    def stop(self) -> None: ...


def start_api(service: Service, api_config: ApiConfig, *, green: bool) -> ApiServer:
    """Listen, and serve in the background. `green` says that the process runs on eventlet."""
    app, address = create_app(service, api_config), (api_config.host, api_config.port)
    try:
        if green:
            from eventlet.green.ssl import SSLContext

            from greente_app.web.green_server import GreenServer

            return GreenServer(app, address, _tls_context(api_config, SSLContext), IDLE_SECONDS)
        from greente_app.web.thread_server import ThreadServer

        return ThreadServer(app, address, _tls_context(api_config, ssl.SSLContext), IDLE_SECONDS)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(
            f"api: cannot listen on {api_config.host} port {api_config.port}: {cause}. "
            "Choose another with api.port or, if no other app serves HTTP, --wsapi-port"
        ) from None


def _tls_context(config: ApiConfig, kind: type[ssl.SSLContext]) -> ssl.SSLContext | None:
    if config.tls_cert is None:
        return None
    context = kind(ssl.PROTOCOL_TLS_SERVER)  # TLS 1.2 or later
    try:
        context.load_cert_chain(config.tls_cert, config.tls_key, password="")  # never prompt
    except OSError as error:
        raise InputError(
            f"api: {config.tls_cert} and {config.tls_key} are not a readable PEM certificate "
            f"and its unencrypted key: {error.strerror or error}"
        ) from None
    return context
