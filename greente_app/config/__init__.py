"""The controller's config file: what it may hold, and loading it."""

from greente_app.config.gnmi import GnmiConfig
from greente_app.config.loading import load_config
from greente_app.config.network import EdgePort, SwitchConfig
from greente_app.config.sections import Config
from greente_app.config.sockets import ApiConfig, OpenFlowConfig, WebhookConfig

__all__ = [
    "ApiConfig",
    "Config",
    "EdgePort",
    "GnmiConfig",
    "OpenFlowConfig",
    "SwitchConfig",
    "WebhookConfig",
    "load_config",
]
