"""The lab's view of its controller's REST API."""

from typing import Any

import requests

from mininet_topos.errors import LabError

_TIMEOUT_SECONDS = 30


class ApiDownError(LabError):
    """Nothing answers, or not yet."""


class Api:
    def __init__(self, port: int, token: str | None) -> None:
        self.url = f"http://127.0.0.1:{port}"
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def get(self, route: str) -> Any:
        return self.request("GET", route)

    def request(self, method: str, route: str, body: object = None, timeout: float = _TIMEOUT_SECONDS) -> Any:
        response = self.call(method, f"api/v1/{route}", body, timeout)
        return response.json() if response.content else None

    def call(
        self, method: str, route: str, body: object = None, timeout: float = _TIMEOUT_SECONDS
    ) -> requests.Response:
        """Any route of the server, such as `metrics`."""
        try:
            with requests.Session() as session:
                session.trust_env = False  # a proxy could not reach this loopback
                response = session.request(
                    method,
                    f"{self.url}/{route}",
                    json=body,
                    headers=self._headers,
                    timeout=timeout,
                )
        except requests.RequestException as error:
            raise ApiDownError(f"{method} {route}: the controller does not answer") from error
        if not response.ok:
            failure = ApiDownError if response.status_code == requests.codes.unavailable else LabError
            raise failure(f"{method} {route}: {response.status_code} {response.text.strip()}")
        return response
