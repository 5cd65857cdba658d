"""The framework's own flags, which hold wherever the config is silent."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from greente_app.config.loading import check_certificates
from greente_app.config.sections import Config
from greente_app.config.sockets import ip_text
from planner.errors import InputError

Flags = Mapping[str, Any]  # those that were given, by their names without the leading dashes
TLS_FLAGS = {"ctl-cert": "tls_cert", "ctl-privkey": "tls_key", "ca-certs": "tls_ca"}
FLAGS = ("ofp-listen-host", "ofp-tcp-listen-port", "ofp-ssl-listen-port", *TLS_FLAGS, "wsapi-port")


def with_flags(config: Config, flags: Flags) -> tuple[Config, list[str]]:
    """Also a warning for each flag that has no effect, or a surprising one."""
    openflow, warnings = config.openflow, []
    secure = openflow.tls_cert is not None or bool(flags.keys() & TLS_FLAGS)
    port_flag, idle_flag = "ofp-tcp-listen-port", "ofp-ssl-listen-port"
    if secure:
        port_flag, idle_flag = idle_flag, port_flag
    if idle_flag in flags:
        warnings.append(
            f"--{idle_flag} has no effect: TLS is {'on' if secure else 'off'}. Use --{port_flag}."
        )
    spoken = openflow.model_fields_set - {name for name, value in openflow if value is None}
    changes = {}
    for flag, field in {"ofp-listen-host": "host", port_flag: "port", **TLS_FLAGS}.items():
        if flag not in flags:
            continue
        value, configured = _checked(flag, field, flags[flag]), getattr(openflow, field)
        if field not in spoken:
            changes[field] = value
        elif value != configured:
            warnings.append(f"--{flag} {value} is overruled by the config's openflow.{field}, {configured}.")
    openflow = openflow.model_copy(update=changes)
    if secure and not (openflow.tls_cert and openflow.tls_key):  # Ryu would quietly serve plain TCP
        raise InputError("TLS needs both --ctl-cert and --ctl-privkey")
    if secure and not openflow.tls_ca:
        warnings.append("Without --ca-certs, switches do not have to prove who they are.")
    check_certificates(openflow, "--ctl-cert, --ctl-privkey and --ca-certs")
    return config.model_copy(update={"openflow": openflow}), warnings


def with_api_port(config: Config, flags: Flags, *, shares_process: bool) -> tuple[Config, list[str]]:
    """`--wsapi-port` is for the other apps that serve HTTP, if there are any in the process."""
    port = _checked("wsapi-port", "port", flags.get("wsapi-port", 8080))
    if shares_process:
        if port == config.api.port:
            raise InputError(
                f"GreenTE's API and another app's, such as ofctl_rest, both want port {port}. "
                f"Add --wsapi-port {port + 1} to move the other."
            )
    elif "wsapi-port" in flags and port != config.api.port:
        if "port" in config.api.model_fields_set:
            return config, [f"--wsapi-port {port} is overruled by the config's api.port, {config.api.port}."]
        return config.model_copy(update={"api": config.api.model_copy(update={"port": port})}), []
    return config, []


def _checked(flag: str, field: str, value: Any) -> Any:
    if field == "port":
        if not 0 < value < 2**16:
            raise InputError(f"--{flag}: {value} is not a port from 1 to 65535")
        return value
    if field != "host":
        return Path(value).absolute()
    try:
        return ip_text(value or "0.0.0.0")
    except ValueError:
        raise InputError(f"--{flag}: {value!r} is not an IP address") from None
