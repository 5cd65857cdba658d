"""A client of the REST API, for the command line."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests

from planner.errors import GreenTEError, InputError
from planner.files.text import read_text

TIMEOUT_SECONDS = 10
POLL_SECONDS = 0.25

Document = dict[str, Any]


class ApiClient:
    def __init__(
        self, url: str, token: str | None = None, token_file: Path | None = None, ca_file: Path | None = None
    ) -> None:
        self._url = _base_url(url)
        self._session = requests.Session()
        self._session.trust_env = False  # a proxy must not see the token, nor ~/.netrc replace it
        if token_file is not None:
            token = read_text(token_file)
        if token := (token or "").strip():
            if not (token.isascii() and token.isprintable()):
                raise InputError(f"{token_file or '--token'}: a token is one line of printable ASCII")
            self._session.headers["Authorization"] = f"Bearer {token}"
        if ca_file is not None:
            if not os.path.isfile(ca_file):
                raise InputError(f"--ca-file: there is no file {ca_file}")
            self._session.verify = str(ca_file)

    def call(
        self, method: str, route: str, body: Document | None = None, seconds: float = TIMEOUT_SECONDS
    ) -> Document:
        try:
            response = self._session.request(
                method,
                f"{self._url}/api/v1/{route}",
                json=body,
                timeout=(TIMEOUT_SECONDS, seconds),
                allow_redirects=False,
            )
        except requests.RequestException as error:
            raise GreenTEError(f"{self._url}: {_why_unreachable(error)}") from None
        try:
            document = response.json()
        except ValueError:
            document = None
        if not isinstance(document, dict) or (response.status_code >= 300 and not _is_problem(document)):
            raise GreenTEError(f"{self._url} is not a GreenTE API: it answered {response.status_code}")
        if response.status_code == 401:
            raise InputError(f"{self._url}: {document['detail']}; see --token-file or GREENTE_TOKEN")
        if not response.ok:
            kind = InputError if response.status_code == 422 else GreenTEError
            raise kind(document["detail"].removeprefix("body: "))
        return document

    def job(self, method: str, route: str, body: Document | None = None) -> Document:
        job = self.call(method, route, body)
        if not {"id", "state", "progress"} <= job.keys():
            raise GreenTEError(f"{self._url} is not a GreenTE API: it did not answer with a job")
        return job

    def wait_for(self, job: Document, progress: Callable[[str], None]) -> Document:
        """The job once it has ended. Each new line of its progress goes to `progress`."""
        said = None
        while job["state"] in ("queued", "running"):
            line = job["progress"] or job["state"]
            if line != said:
                progress(said := line)
            time.sleep(POLL_SECONDS)
            job = self.job("GET", f"jobs/{job['id']}")
        return job


def _is_problem(document: Document) -> bool:
    return all(isinstance(document.get(field), str) for field in ("title", "detail"))


def _base_url(url: str) -> str:
    whole = url if "://" in url else f"http://{url}"
    try:
        parts = urlsplit(whole)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(f"--url: {url!r} is not an address such as http://127.0.0.1:8080")
    return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/').removesuffix('/api/v1')}"


def _why_unreachable(error: requests.RequestException) -> str:
    cause: BaseException = error
    while cause.__context__ is not None:
        cause = cause.__context__
    if reason := getattr(cause, "verify_message", None):
        return f"its certificate is not trusted ({reason}); name its authority with --ca-file"
    if isinstance(error, requests.exceptions.SSLError):
        return f"no TLS connection ({cause}); check --ca-file, and whether the API speaks plain http://"
    if isinstance(error, requests.Timeout):
        return f"no answer within {TIMEOUT_SECONDS} s"
    if isinstance(cause, ConnectionResetError):
        return "the connection was closed with no answer; if the API has TLS, use https://"
    return f"no controller answers ({getattr(cause, 'strerror', None) or cause}); check --url"
