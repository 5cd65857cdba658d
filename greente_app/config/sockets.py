"""Where the controller listens and what it calls, and how each is secured."""

from fnmatch import fnmatchcase
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, HttpUrl, SecretStr, model_validator

from planner.model import units
from planner.model.scenario import Record


def ip_text(host: str) -> str:
    return "127.0.0.1" if host == "localhost" else str(ip_address(host))


ListenAddress = Annotated[str, AfterValidator(ip_text)]
Patterns = Annotated[tuple[str, ...], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)]


def matches(name: str, patterns: Patterns) -> bool:
    """As a shell would, so `lc*` is every line card and all that is in it."""
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)


class Listener(Record):
    host: ListenAddress = "127.0.0.1"
    tls_cert: Path | None = None
    tls_key: Path | None = None

    @model_validator(mode="after")
    def _check_tls(self) -> "Listener":
        # Ryu would quietly serve plain TCP.
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("tls_cert and tls_key go together")
        return self


def _check_spelling(name: str, token: SecretStr | None) -> None:
    if token is not None:
        text = token.get_secret_value()
        if not text or not all("!" <= letter <= "~" for letter in text):
            raise ValueError(f"the {name} must be printable ASCII with no spaces, and not empty")


class WithToken(Record):
    token: SecretStr | None = None
    token_file: Path | None = None  # read into `token` when the config is loaded

    @model_validator(mode="after")
    def _check_token(self) -> "WithToken":
        _check_spelling("token", self.token)
        return self


class ApiConfig(Listener, WithToken):
    port: int = Field(default=8080, ge=0, le=65535)  # 0 takes any free port
    read_token: SecretStr | None = None  # opens every GET, and nothing else
    read_token_file: Path | None = None
    allowed_hosts: tuple[str, ...] = ()  # further Host names, as behind a reverse proxy
    max_body_bytes: int = Field(default=4 * 2**20, ge=1024, le=2**30)

    @model_validator(mode="after")
    def _check_exposure(self) -> "ApiConfig":
        if not ip_address(self.host).is_loopback and self.token is None and self.token_file is None:
            raise ValueError(f"{self.host} is not a loopback address, so it needs a token or token_file")
        _check_spelling("read_token", self.read_token)
        if self.read_token is not None and self.token in (None, self.read_token):
            raise ValueError("read_token needs a token beside it, and the two must differ")
        return self


class OpenFlowConfig(Listener):
    port: int = Field(default=6653, ge=1, le=65535)
    tls_ca: Path | None = None  # signs the switches' certificates
    accept_unknown_switches: bool = False

    @model_validator(mode="after")
    def _check_clients(self) -> "OpenFlowConfig":
        if (self.tls_cert is None) != (self.tls_ca is None):
            raise ValueError(
                "TLS needs all of tls_cert, tls_key and tls_ca: switches must prove who they are"
            )
        return self


class DriverConfig(Record):
    """What all power drivers have. With neither a group nor a port, the chassis is meant."""

    timeout_seconds: units.Seconds = Field(default=5.0, gt=0, le=600)
    retries: int = Field(default=3, ge=0, le=20)
    retry_seconds: units.Seconds = Field(default=1.0, gt=0, le=600)

    def reaches(self, router: str, group: str | None = None, port: int | None = None) -> bool:
        """Whether there is a way to order and read it."""
        raise NotImplementedError

    def powers_off(self, router: str, group: str | None = None) -> bool:
        """Whether the operator lets it lose its power."""
        raise NotImplementedError


class WebhookConfig(WithToken, DriverConfig):
    url: HttpUrl
    tls_ca: Path | None = None
    power_off: dict[str, Patterns] = Field(default_factory=dict)  # by router: the groups that may lose power

    def reaches(self, router: str, group: str | None = None, port: int | None = None) -> bool:
        return True

    def powers_off(self, router: str, group: str | None = None) -> bool:
        allowed = (groups for routers, groups in self.power_off.items() if matches(router, (routers,)))
        return group is None or any(matches(group, groups) for groups in allowed)
