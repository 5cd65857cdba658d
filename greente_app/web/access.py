"""Who may ask what: the token, the body limit, and the rules that keep other sites' pages out."""

import hmac
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

from flask import Response, request
from pydantic import SecretStr
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, RequestEntityTooLarge, Unauthorized

from greente_app.config import ApiConfig

_OPEN_ENDPOINTS = {"dashboard", "static", "openapi", "api.health"}  # none tells anything of the network
_READING_METHODS = {"GET", "HEAD", "OPTIONS"}
_BROWSER_RULES = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def check_access(config: ApiConfig) -> None:
    """Refuse the current request unless it passes every rule."""
    # The size comes first: after any other refusal, the server would still read the whole body.
    if (request.content_length or 0) > config.max_body_bytes:
        raise too_large(config.max_body_bytes)
    if request.method not in _READING_METHODS:
        _check_origin()
    if config.token is None:
        _check_host(config.allowed_hosts)
    elif request.endpoint not in _OPEN_ENDPOINTS:
        _check_token(config.token, config.read_token)


def too_large(limit: int) -> RequestEntityTooLarge:
    return RequestEntityTooLarge(f"the body is larger than the limit of {limit} bytes")


def add_browser_rules(response: Response) -> Response:
    for name, value in _BROWSER_RULES.items():
        response.headers.setdefault(name, value)
    return response


def _check_origin() -> None:
    """Browsers say where a request comes from; other clients send neither header."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    if site is not None:
        own = site in ("same-origin", "none")
    else:
        own = origin is None or origin.partition("://")[2] == request.headers.get("Host")
    if not own:
        raise Forbidden("a page from another origin cannot change anything")


def _check_host(allowed: tuple[str, ...]) -> None:
    """With no token, a site could point its own name at this machine and pass as the same origin."""
    host = request.headers.get("Host", "localhost")
    with suppress(ValueError):
        name = urlsplit(f"//{host}").hostname or ""
        if {name, host.lower()}.isdisjoint(["localhost", *map(str.lower, allowed)]):
            ip_address(name)
        return
    raise Forbidden(f"the host name {host!r} is not this API's; add it to api.allowed_hosts, or set a token")


def _check_token(token: SecretStr, read_token: SecretStr | None) -> None:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise Unauthorized("this API needs a bearer token", www_authenticate=WWWAuthenticate("bearer"))
    if read_token and _is(given, read_token):
        if request.method not in _READING_METHODS:
            raise Forbidden("this token can only read; a change needs the API's other token")
    elif not _is(given, token):
        raise Unauthorized("the token is wrong", www_authenticate=WWWAuthenticate("bearer"))


def _is(given: str, token: SecretStr) -> bool:
    return hmac.compare_digest(given.strip().encode(), token.get_secret_value().encode())
