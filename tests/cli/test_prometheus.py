"""Fetching from a real Prometheus, and from small servers that misbehave."""

import base64
import json
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import requests

from planner.errors import InputError
from planner.importers.readers import prometheus_server
from planner.importers.readers.prometheus_server import Prometheus
from planner.importers.trace import read_trace
from tests.cli.support import greente
from tests.prometheus import require_prometheus, running_prometheus

START, POLLS = 1717200000, 48  # four hours
END = START + 300 * POLLS
MAX_SAMPLES = 13_000  # over Prometheus's 11,000 points, so that a test can meet each limit


def metrics():
    def series(name, labels, figure):
        return [f"{name}{{{labels}}} {figure(n)} {START + 300 * n}" for n in range(POLLS + 1)]

    lines = series("flow_bits_per_second", 'src="A",dst="B"', lambda n: 1e6 * (n % 7 + 1))
    for router in "BCDEFGHI":
        lines += series("mesh_bits_per_second", f'src="A",dst="{router}"', lambda n: 1e6 * n)
    for name, mbps in (("ifHCInOctets", 10), ("ifHCOutOctets", 40)):
        labels = 'instance="a.example.net:9116",ifName="et-0/0/1",ifIndex="7",job="snmp"'
        lines += series(name, labels, lambda n, mbps=mbps: 10**12 + n * mbps * 37_500_000)
    return "\n".join([*lines, "# EOF\n"])


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    require_prometheus()
    folder = tmp_path_factory.mktemp("prometheus")
    (folder / "metrics.txt").write_text(metrics())
    (folder / "config.yaml").write_text("global: {}\n")
    backfill = ["promtool", "tsdb", "create-blocks-from", "openmetrics", "metrics.txt", "data"]
    subprocess.run(backfill, cwd=folder, check=True, capture_output=True)
    with running_prometheus(folder, f"query.max-samples={MAX_SAMPLES}") as address:
        yield address


def test_a_range_past_the_limit_on_points_comes_whole(url, monkeypatch):
    with requests.Session() as session:
        session.trust_env = False
        at_once = {"query": "flow_bits_per_second", "start": START, "end": END, "step": 1}
        assert (
            "11,000" in session.get(f"{url}/api/v1/query_range", params=at_once, timeout=60).json()["error"]
        )
    seconds = np.arange(END - START + 1)
    for first_page in (prometheus_server.FIRST_PAGE_POINTS, 20_000):
        monkeypatch.setattr(prometheus_server, "FIRST_PAGE_POINTS", first_page)
        trace = read_trace(Prometheus(url, ("flow_bits_per_second",), START, END, step=1))
        np.testing.assert_array_equal(trace.times, START + seconds)
        np.testing.assert_allclose(trace.mbps[:, 0], seconds // 300 % 7 + 1)


def test_pages_shrink_to_the_limit_on_samples(url):
    pages = []
    trace = read_trace(Prometheus(url, ("mesh_bits_per_second",), START, END, step=5, progress=pages.append))
    assert trace.mbps.size == 8 * 2881 > MAX_SAMPLES and len(pages) == 3
    np.testing.assert_allclose(trace.mbps[:, 7], np.arange(2881) // 60)


@pytest.mark.parametrize(
    "queries",
    [
        ['{__name__=~"ifHC(In|Out)Octets"}'],
        ["rate(ifHCInOctets[15m])", 'rate(ifHCOutOctets{job="snmp"}[15m])'],
        ["8 * rate(ifHCInOctets[15m])", "sum by (instance, ifName) (irate(ifHCOutOctets[15m])) * 8 / 1e6"],
    ],
    ids=["counters", "rates", "scaled"],
)
def test_interface_counters_straight_from_the_server(url, tmp_path, queries):
    (tmp_path / "links.csv").write_text("a,a_interface,b,speed\nA,et-0/0/1,B,1G\n")
    options = ["--prometheus", url, "--start", "3h", "--end", "2024-06-01 04:00", "--link-loads", "--json"]
    options += [word for query in queries for word in ("--query", query)]
    scenario = json.loads(greente("import", tmp_path / "links.csv", *options).stdout)["scenario"]
    assert {one["name"]: one["mbps"][0] for one in scenario["demands"]} == pytest.approx(
        {"A>B": 40, "B>A": 10}, 1e-4
    )


def test_a_backtest_straight_from_the_server(url, tmp_path):
    (tmp_path / "links.csv").write_text("a,b,speed\nA,B,100M\n")
    options = ["--prometheus", url, "--query", "flow_bits_per_second", "--start", START, "--end", END]
    figures = json.loads(
        greente("replay", tmp_path / "links.csv", *options, "--train-days", 0.125, "--json").stdout
    )
    assert (figures["intervals"], figures["card_energy_percent"]) == (13, 50)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("rate(", "refused the query.*parse error"),
        ("absent_metric", "matches no series"),
        ("flow_bits_per_second * flow_bits_per_second", "cannot tell the unit"),
        ("sum(flow_bits_per_second)", "name neither a source"),
    ],
)
def test_a_query_that_gives_no_trace_is_explained(url, query, message):
    with pytest.raises(InputError, match=message):
        read_trace(Prometheus(url, (query,), START, END))


@contextmanager
def serving(answer):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.headers.get("Authorization"))
            with suppress(OSError):
                answer(self.wfile)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_credentials_go_to_the_server_alone_and_into_no_message(tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login stray password stray")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with serving(lambda out: None) as (other, reached):
        monkeypatch.setenv("http_proxy", f"http://{other}")
        monkeypatch.setenv("no_proxy", "")
        moved = f"HTTP/1.0 302 Found\r\nLocation: http://{other}/\r\n\r\n".encode()
        with serving(lambda out: out.write(moved)) as (address, asked):
            for user, token in (("", None), ("", "t0ken"), ("kim:s%40cret@", None)):
                with pytest.raises(InputError, match=rf"^http://{address}: .*redirect is not followed"):
                    read_trace(Prometheus(f"http://{user}{address}", ("up",), START, END, token=token))
    assert asked == [None, "Bearer t0ken", f"Basic {base64.b64encode(b'kim:s@cret').decode()}"]
    assert reached == []


def test_an_answer_that_never_ends_meets_the_deadline():
    def trickle(out):
        out.write(b"HTTP/1.0 200 OK\r\n\r\n")
        while out.write(b" "):
            time.sleep(0.01)

    with serving(trickle) as (address, _), pytest.raises(InputError, match=r"no whole answer within 0\.2 s"):
        read_trace(Prometheus(f"http://{address}", ("up",), START, END, deadline_seconds=0.2))
