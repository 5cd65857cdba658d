"""The webhook driver, against a server on loopback."""

import json
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from greente_app.config import WebhookConfig
from greente_app.enforce.switchboard import Switchboard
from greente_app.southbound.drivers import Target
from tests.controller.plans import BY_X, BY_Y

CARD = Target("A&port=9 <b>", 1, 2)


class PowerHandler(BaseHTTPRequestHandler):
    def do_PUT(self):
        server, order = self.server, json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.orders.append({**order, "authorization": self.headers["Authorization"]})
        if order["power"] == "off" and server.trickle:
            self.wfile.write(b"HTTP/1.0 202 OK\r\n" + (b"\r\n" if server.trickle == "body" else b"X: "))
            for _ in range(1000):  # longer than any test waits
                self.wfile.write(b" ")
                time.sleep(0.05)
        server.may_answer.wait()
        status = server.statuses.pop(0) if server.statuses else 202
        if status == 202 and server.obeys(order):
            server.power[order["router"], order.get("group") or order["port"]] = order["power"]
        self.answer(status, {})

    def do_GET(self):
        query = parse_qs(urlsplit(self.path).query)
        place = query["router"][0], int(query["port"][0]) if "port" in query else None
        named = {"group": query["group"][0]} if "group" in query and self.server.knows_groups else {}
        self.answer(
            200, {"power": self.server.power.get((place[0], named.get("group", place[1])), "on"), **named}
        )

    def answer(self, status, body):
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), PowerHandler) as server:
        server.orders, server.statuses, server.power, server.obeys = [], [], {}, lambda order: True
        server.may_answer, server.handle_error = threading.Event(), lambda *_: None
        server.trickle, server.knows_groups = "", False
        server.may_answer.set()
        url = f"http://127.0.0.1:{server.server_port}/power"
        server.settings = {"url": url, "token": "s3cret", "retries": 2, "retry_seconds": 0.01}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.may_answer.set()
        server.shutdown()


class Board(Switchboard):
    def __init__(self, server, **changes):
        super().__init__(time, lambda: True)
        self.configure(WebhookConfig(**{**server.settings, **changes}))

    def until(self, condition):
        eventually(lambda: self.step() or condition())

    def error_of(self, order):
        self.until(lambda: order.done)
        assert order.confirmed == (not self.faults)
        return (
            self.faults[CARD].message.removeprefix(f"The power webhook failed for {CARD}: ")
            if self.faults
            else None
        )


def error_of_an_off(server, **changes):
    board = Board(server, **changes)
    return board.error_of(board.order(CARD, False, 0))


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_an_order_is_retried_and_then_confirmed(server):
    server.statuses = [503, 500]
    assert error_of_an_off(server) is None
    order = {"router": CARD.router, "dpid": "0000000000000001", "port": 2, "power": "off"}
    assert server.orders == [{**order, "authorization": "Bearer s3cret"}] * 3


@pytest.mark.parametrize("status", [500, 307])
def test_retries_end_and_redirects_are_not_followed(server, status):
    server.statuses = [status] * 9
    assert error_of_an_off(server) == f"it answered {status}."
    assert len(server.orders) == 3


@pytest.mark.parametrize("knows_groups", [False, True])
def test_a_group_is_ordered_off_only_at_a_server_that_shows_it_knows_groups(server, knows_groups):
    server.knows_groups, board = knows_groups, Board(server)
    order = board.order(Target("A", 1, group="lc1/e0"), False, 0)
    board.until(lambda: order.done)
    assert order.confirmed == knows_groups
    assert [(one.get("group"), "port" in one) for one in server.orders] == [("lc1/e0", False)] * knows_groups


def test_a_silent_server_times_out(server):
    server.may_answer.clear()
    assert error_of_an_off(server, timeout_seconds=0.05) == "no answer within 0.05 s."


def test_an_accepted_order_that_changes_nothing_is_an_error(server):
    server.obeys = lambda order: False
    error = error_of_an_off(server, timeout_seconds=0.5)
    assert error == "it did not confirm that the power is off."


@pytest.mark.parametrize("trickle", ["", "headers", "body"])
def test_a_slow_off_neither_overtakes_the_on_that_follows_it_nor_holds_it_up_for_long(server, trickle):
    board, server.trickle = Board(server, timeout_seconds=0.5 if trickle else 30), trickle
    server.may_answer.clear()
    board.order(CARD, False, 0)
    board.until(lambda: server.orders)
    on = board.order(CARD, True, 0)
    board.step()
    assert len(server.orders) == 1
    server.may_answer.set()
    assert board.error_of(on) is None and server.power == {(CARD.router, 2): "on"}


def test_a_busy_answer_is_not_counted_as_a_failure(server):
    server.statuses, board = [409] * 9, Board(server)
    assert board.error_of(board.order(CARD, True, 30)) is None and len(server.orders) == 10


def test_the_environment_gives_neither_a_proxy_nor_credentials(server, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login someone password else")
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        address = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        for name, value in {
            "http_proxy": address,
            "no_proxy": "",
            "NO_PROXY": "",
            "NETRC": tmp_path / "netrc",
        }.items():
            monkeypatch.setenv(name, str(value))
        assert error_of_an_off(server) is None
    assert [order["authorization"] for order in server.orders] == ["Bearer s3cret"]


@pytest.fixture
def powered(server, tmp_path, on_diamond):
    """Chassis really lose power, with their tables, and simulated time waits for the webhook."""
    bench = on_diamond(mode="all-on", webhook=server.settings, timing={"retry_seconds": 1})

    def step(step=bench.step):
        step()
        eventually(lambda: not any(thread.name == "power" for thread in threading.enumerate()))
        for name, dpid in bench.dpids.items():
            if bench.network.switches[dpid].powered != (on := server.power.get((name, None)) != "off"):
                bench.network.power(dpid, on)

    bench.step = step
    bench.service.set_mode("active")
    bench.settle().forbid_loss()
    return bench


def test_a_chassis_that_really_powers_off_comes_back_in_time(powered, server):
    assert not powered.network.switches[powered.dpids["Y"]].powered
    assert server.orders[-1]["port"] is None and len(server.orders) == 9  # its eight cards went first
    status = powered.service.status()
    assert (status.switched_off_watts, status.driver_would_add_watts) == (140, 0)
    powered.restart()
    assert not powered.settle().faults()
    server.orders.clear()
    assert powered.next_period().service.topology().paths["A>B"] == BY_Y
    assert (server.orders[0]["router"], server.orders[0]["port"], server.orders[0]["power"]) == (
        "Y",
        None,
        "on",
    )
    assert [len(powered.cards_up(link)) for link in powered.cables] == [0, 0, 1, 1]
    assert not powered.faults()


def test_a_chassis_that_does_not_come_back_is_done_without(powered, server):
    server.obeys = lambda order: order["router"] != "Y"
    server.power["Y", None] = "off"
    powered.controller.reload(
        powered.config(
            webhook={"timeout_seconds": 0.2}, timing={"chassis_wake_seconds": 0, "retry_seconds": 60}
        )
    )
    powered.next_period()
    assert powered.service.topology().paths["A>B"] == BY_X
    assert (
        "Router Y did not wake." in powered.faults() and "The power webhook failed for Y" in powered.faults()
    )
