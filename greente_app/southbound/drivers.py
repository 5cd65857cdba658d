"""Switches the power of cards and chassis, which OpenFlow cannot do."""

import threading
import time
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import requests

from greente_app.config import WebhookConfig

CALLS_AT_ONCE = 8


class Target(NamedTuple):
    router: str
    dpid: int
    port: int | None = None  # None is the chassis


@dataclass(eq=False)
class Order:
    """Filled in from another thread, `done` last."""

    on: bool
    done: bool = False
    error: str | None = None


class Driver(Protocol):
    def set_power(self, target: Target, on: bool, wake_seconds: float) -> Order:
        """Returns at once. A later order for the same target overrules this one."""


class PortsOnly:
    """A port that is down is all the sleep there is."""

    def set_power(self, target: Target, on: bool, wake_seconds: float) -> Order:
        return Order(on, done=True)


class Webhook:
    """PUTs the wanted power to a URL, then GETs it until the equipment is in that state."""

    def __init__(self, config: WebhookConfig) -> None:
        self.config = config
        self._latest: dict[Target, Order] = {}
        self._turns: defaultdict[Target, threading.Lock] = defaultdict(threading.Lock)
        self._calls = threading.Semaphore(CALLS_AT_ONCE)

    def set_power(self, target: Target, on: bool, wake_seconds: float) -> Order:
        order = self._latest[target] = Order(on)
        arguments = target, order, wake_seconds, self._turns[target]
        threading.Thread(target=self._carry_out, args=arguments, name="webhook", daemon=True).start()
        return order

    def _carry_out(self, target: Target, order: Order, wake_seconds: float, turn: threading.Lock) -> None:
        error: str | None = "the driver failed"
        try:
            with turn:  # so that an "off" still on its way cannot land after the "on" that follows it
                error = self._put(target, order) or self._confirm(target, order, wake_seconds)
        finally:
            order.error, order.done = error, True

    def _put(self, target: Target, order: Order) -> str | None:
        error = None
        for attempt in range(self.config.retries + 1):
            time.sleep(self.config.retry_seconds if attempt else 0)
            if self._latest[target] is not order:
                break
            _, error = self._call("PUT", json={**_fields(target), "power": _word(order)})
            if error is None:
                break
        return error

    def _confirm(self, target: Target, order: Order, wake_seconds: float) -> str | None:
        deadline = time.monotonic() + wake_seconds + self.config.timeout_seconds
        while self._latest[target] is order:
            response, error = self._call("GET", params=_fields(target))
            if response is not None and _reported_power(response) == _word(order):
                break
            if time.monotonic() >= deadline:
                return error or f"it did not confirm that the power is {_word(order)}"
            time.sleep(self.config.retry_seconds)
        return None

    def _call(self, method: str, **content: dict) -> tuple[requests.Response | None, str | None]:
        """Errors leave out the URL, which may hold a secret."""
        config = self.config
        try:
            with self._calls:
                response = requests.request(
                    method,
                    str(config.url),
                    json=content.get("json"),
                    params=content.get("params"),
                    headers={"Authorization": f"Bearer {config.token.get_secret_value()}"}
                    if config.token
                    else {},
                    verify=str(config.tls_ca) if config.tls_ca else True,
                    timeout=config.timeout_seconds,
                    allow_redirects=False,
                )
        except requests.Timeout:
            return None, f"no answer within {config.timeout_seconds:g} s"
        except OSError as error:
            return None, f"cannot reach it ({type(error).__name__})"
        return (
            (response, None) if response.status_code < 300 else (None, f"it answered {response.status_code}")
        )


def _fields(target: Target) -> dict[str, str | int | None]:
    return {"router": target.router, "dpid": f"{target.dpid:016x}", "port": target.port}


def _word(order: Order) -> str:
    return "on" if order.on else "off"


def _reported_power(response: requests.Response) -> object:
    try:
        return response.json()["power"]
    except (ValueError, LookupError, TypeError):
        return None
