"""Reads a config file, with the scenario, secrets and certificates that it points to."""

import importlib.util
import os
import ssl
from pathlib import Path
from typing import Any

from greente_app.config.cluster import ClusterConfig
from greente_app.config.gnmi import Login
from greente_app.config.sections import Config
from greente_app.config.sockets import Listener, WebhookConfig
from planner.errors import InputError
from planner.files.documents import field_spelling, read_document, validated
from planner.files.scenario import load_scenario, parse_scenario
from planner.files.short_form import spell_out

UNCONFIGURED_DATABASE = "greente-learned.db"  # not the one that a config in the same folder would use
SECRETS = ("token", "read_token", "password")  # each may be given as a file
FILE_FIELDS = (*(f"{secret}_file" for secret in SECRETS), "tls_cert", "tls_key", "tls_ca")


def load_config(path: str | Path | None) -> Config:
    """Relative paths in the file start from its own folder. With no file, every setting has its default."""
    if path is None:
        return Config(database=Path(UNCONFIGURED_DATABASE).absolute())
    path = Path(path)
    data = read_document(path)
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected settings such as `switches:` at the top level")
    data = _settings(data, str(path))
    _read_scenario(data, path)
    data.setdefault("database", "greente.db")
    if isinstance(data["database"], str):
        database = data["database"] = _beside(path, data["database"])
        if os.path.isdir(database):
            raise InputError(f"{path}: database: {database} is a folder, and a file is needed")
    for name in ("api", "openflow", "webhook", "cluster"):
        if isinstance(data.get(name), dict):
            data[name] = _with_files(data[name], name, path)
    if isinstance(data.get("gnmi"), dict):
        data["gnmi"] = _with_logins(data["gnmi"], path)
    config = validated(Config, data, str(path))
    if config.gnmi:
        check_certificates(config.gnmi, f"{path}: gnmi")
        for name, device in config.gnmi.devices.items():
            check_certificates(device, f"{path}: gnmi.devices.{name}")
        if not (importlib.util.find_spec("grpc") and importlib.util.find_spec("pygnmi")):
            raise InputError(f"{path}: gnmi: this needs the extra: in the checkout, pip install '.[gnmi]'")
    for name in ("api", "openflow", "webhook", "cluster"):
        check_certificates(getattr(config, name), f"{path}: {name}")
    return config


def _settings(given: dict[str, Any], place: str) -> dict[str, Any]:
    """A heading with every line under it commented out counts as left out."""
    if len({field_spelling(name) for name in given}) < len(given):
        raise InputError(f"{place}: a setting is given twice, in different spellings")
    return {field_spelling(name): value for name, value in given.items() if value is not None}


def _beside(config: Path, name: str) -> Path:
    return config.absolute().parent / os.path.expanduser(name)


def _read_scenario(data: dict[str, Any], path: Path) -> None:
    try:
        data["policy"] = spell_out({"policy": data.get("policy")})["policy"]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    given = data.get("scenario")
    if given is None:
        return
    if isinstance(given, str):
        scenario = load_scenario(_beside(path, given))
    else:
        scenario = parse_scenario(given, f"{path}: scenario")
    data["scenario"] = scenario
    data["policy"] = {**dict(scenario.policy), **data["policy"]}


def _with_files(section: dict[str, Any], name: str, path: Path) -> dict[str, Any]:
    section = _settings(section, f"{path}: {name}")
    for field in FILE_FIELDS:
        if isinstance(section.get(field), str):
            section[field] = _beside(path, section[field])
            if not os.path.isfile(section[field]):
                raise InputError(
                    f"{path}: {name}.{field}: there is no file {section[field]} that can be read"
                )
    for secret in SECRETS:
        if isinstance(file := section.get(f"{secret}_file"), Path):
            if section.get(secret) is not None:
                raise InputError(f"{path}: {name}: give {secret} or {secret}_file, not both")
            try:
                text = file.read_text(encoding="utf-8-sig")
                section[secret] = text.strip("\r\n" if secret == "password" else None)
            except (OSError, UnicodeError) as error:
                raise InputError(f"{path}: {name}.{secret}_file: {error}") from None
    return section


def _with_logins(section: dict[str, Any], path: Path) -> dict[str, Any]:
    def read(given: dict[str, Any], place: str) -> dict[str, Any]:
        if "password" in _settings(given, f"{path}: {place}"):
            raise InputError(f"{path}: {place}.password: keep it in a file, and name that as password_file")
        return _with_files(given, place, path)

    section = read(section, "gnmi")
    if isinstance(devices := section.get("devices"), dict):
        spelled_out = (
            (name, {"address": one} if isinstance(one, str) else one) for name, one in devices.items()
        )
        section["devices"] = {
            str(name): read(one, f"gnmi.devices.{name}") if isinstance(one, dict) else one
            for name, one in spelled_out
        }
    return section


def check_certificates(section: Listener | Login | ClusterConfig | WebhookConfig | None, place: str) -> None:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        if isinstance(section, Listener | Login | ClusterConfig) and section.tls_cert:
            context.load_cert_chain(section.tls_cert, section.tls_key, password=lambda: b"")
        if authority := getattr(section, "tls_ca", None):
            context.load_verify_locations(authority)
    except OSError as error:
        raise InputError(
            f"{place}: the TLS files must be readable, unencrypted PEM that match: {error}"
        ) from None
