"""The etcd that makes several controllers a leader and its standbys."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, HttpUrl, SecretStr, model_validator

from planner.model import units
from planner.model.scenario import Name, Record


def _without_secrets(url: HttpUrl) -> HttpUrl:
    if url.username or url.password or url.query or url.fragment:
        raise ValueError("it is shown in the status, so it cannot hold a user, a password or a query")
    return url


def _as_list(given: object) -> object:
    return [one.strip() for one in given.split(",")] if isinstance(given, str) else given


PlainUrl = Annotated[HttpUrl, AfterValidator(_without_secrets)]


class ClusterConfig(Record):
    etcd: Annotated[tuple[PlainUrl, ...], BeforeValidator(_as_list)] = Field(min_length=1)
    lease_seconds: Annotated[float, Field(ge=2, le=600), BeforeValidator(units.parse_seconds)] = 5.0
    prefix: str = Field(default="/greente", min_length=1)  # of its keys: one for each network
    name: Name | None = None  # left out, the host's name and the API's port
    url: PlainUrl | None = None  # where others reach this controller's API
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None  # read into `password` when the config is loaded

    @model_validator(mode="after")
    def _check(self) -> "ClusterConfig":
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("tls_cert and tls_key go together")
        if (self.tls_ca or self.tls_cert) and any(url.scheme != "https" for url in self.etcd):
            raise ValueError("with TLS files, every address in etcd must begin with https://")
        if (self.username is None) != (self.password is None):
            raise ValueError("username goes with password or password_file")
        return self
