"""The token, and the rules that keep other sites' pages out."""

import pytest

from tests.controller.web.support import BEARER, TOKEN, api_client


def test_the_token_guards_every_route_that_tells_or_changes_anything(bench):
    client = api_client(bench, token=TOKEN)
    open_routes = set()
    for rule in client.application.url_map.iter_rules():
        path = rule.rule.replace("<job_id>", "1").replace("<path:filename>", "style.css")
        for method in rule.methods:
            with client.open(path, method=method) as answer:
                if answer.status_code != 401:
                    open_routes.add(path)
    assert open_routes == {"/", "/static/style.css", "/healthz", "/openapi.json"}
    assert bench.service.mode() == "active"


@pytest.mark.parametrize(
    ("header", "status"),
    [
        (f"Bearer {TOKEN}", 200),
        (f"bearer {TOKEN}", 200),
        (f"Bearer {TOKEN}x", 401),
        (f"Basic {TOKEN}", 401),
        ("Bearer ", 401),
        ("Bearer é", 401),
    ],
)
def test_only_the_right_token_passes(bench, header, status):
    answer = api_client(bench, token=TOKEN).get("/api/v1/status", headers={"Authorization": header})
    assert answer.status_code == status
    assert answer.headers.get("WWW-Authenticate", "").startswith("Bearer") == (status == 401)


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({"Origin": "http://other.example"}, False),
        ({"Origin": "http://localhost:3000"}, False),
        ({"Origin": "null"}, False),
        ({"Sec-Fetch-Site": "cross-site"}, False),
        ({"Sec-Fetch-Site": "same-site"}, False),
        ({"Origin": "http://localhost"}, True),
        ({"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"}, True),
    ],
)
def test_only_the_api_s_own_pages_can_change_anything(bench, client, headers, allowed):
    answer = client.post("/api/v1/wake-all", headers=headers)
    assert (answer.status_code, bench.service.mode()) == ((200, "all-on") if allowed else (403, "active"))
    assert "Access-Control-Allow-Origin" not in answer.headers


def test_with_no_token_only_known_host_names_are_answered(bench):
    client = api_client(bench, allowed_hosts=["GreenTE.example"])
    hosts = {
        "127.0.0.1:8080": 200,
        "[::1]:8080": 200,
        "LOCALHOST:9": 200,
        "greente.example:443": 200,
        "rebound.example:8080": 403,
        "127.0.0.1.rebound.example": 403,
        "[": 403,
    }
    assert {host: client.get("/api/v1/mode", headers={"Host": host}).status_code for host in hosts} == hosts


def test_with_a_token_any_host_name_will_do(bench):
    answer = api_client(bench, token=TOKEN).get("/api/v1/mode", headers={"Host": "noc.example", **BEARER})
    assert answer.status_code == 200


def test_the_dashboard_runs_no_inline_code_and_cannot_be_framed(client):
    policy = client.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


def test_the_read_token_opens_every_read_and_no_change(bench):
    client, reader = api_client(bench, token=TOKEN, read_token="look"), {"Authorization": "Bearer look"}
    for rule in client.application.url_map.iter_rules():
        for method in rule.methods - {"OPTIONS"}:
            with client.open(rule.rule, method=method, headers=reader) as answer:
                assert answer.status_code in ((200, 404, 422) if method in ("GET", "HEAD") else (403,)), rule
    assert bench.service.mode() == "active"
    assert client.post("/api/v1/wake-all", headers=BEARER).status_code == 200


@pytest.mark.parametrize("token", [None, "look"])
def test_a_read_token_that_would_guard_nothing_is_refused(bench, token):
    with pytest.raises(ValueError, match="read_token needs a token beside it"):
        api_client(bench, token=token, read_token="look")
