"""The REST routes, against the real controller."""

import pytest

from greente_app.web import service
from planner.model.plan import Plan
from planner.model.scenario import Scenario
from planner.verifier import verify
from tests.controller.bench import Bench
from tests.controller.plans import diamond
from tests.controller.web.support import api_client, diamond_bench

JSON = "application/json"


def get(client, route):
    response = client.get(f"/api/v1/{route}")
    assert response.status_code == 200, response.text
    return response.json


def assert_problem(response, status, words):
    assert (response.status_code, response.mimetype) == (status, JSON)
    assert response.json.keys() == {"status", "title", "detail"}
    assert response.json["status"] == status
    assert words in response.json["detail"]


def test_status_and_topology_show_what_is_awake(client):
    status, topology = get(client, "status"), get(client, "topology")
    assert (status["period"], status["cards_on"], status["watts"]) == ("day", 4, 3 * 100 + 4 * 2 * 5)
    assert {link["name"]: link["cards_on"] for link in topology["links"]} == {
        "A-X": 2,
        "X-B": 2,
        "A-Y": 0,
        "Y-B": 0,
    }
    assert topology["paths"]["A>B"] == ["A", "X", "B"]
    assert get(client, "power")["points"][-1]["watts"] == status["watts"]


def test_the_plan_is_a_plan_file_that_verifies_against_its_scenario(client):
    answer = get(client, "plan")
    assert verify(Scenario(**answer["scenario"]), Plan(**answer)).valid
    assert answer["id"] == get(client, "status")["plan_id"]
    assert answer["summary"]["energy_wh"] == pytest.approx(answer["energy_wh"])


def test_before_the_first_plan(tmp_path):
    client = api_client(Bench(diamond(), tmp_path))
    assert_problem(client.get("/api/v1/plan"), 404, "no plan yet")
    assert client.get("/healthz").json == {"status": "starting"}
    assert client.get("/metrics").status_code == 200


def test_traffic_shows_measurements_and_takes_estimates(bench, client):
    bench.offer({"A>B": 30})
    bench.run(4)
    assert get(client, "traffic")["demands"][0]["measured_mbps"] == pytest.approx(30, rel=0.05)
    answer = client.put("/api/v1/traffic", json={"demands": [{"src": "A", "dst": "B", "mbps": [12, 3]}]})
    assert (answer.json["demands"][0]["mbps"], answer.json["demands"][0]["source"]) == ([12, 3], "operator")


@pytest.mark.parametrize("body", [None, {"engine": "exact", "gamma": 1.5, "time_limit": 7}])
def test_a_replan_is_a_job_to_follow(bench, client, body):
    answer = client.post("/api/v1/replan", json=body)
    assert (answer.status_code, answer.json["state"]) == (202, "queued")
    bench.settle()
    job = client.get(answer.headers["Location"]).json
    assert (job["id"], job["state"]) == (answer.json["id"], "done")
    assert (job["engine"], job["time_limit"]) == (("exact", 7) if body else ("search", 30))


def test_the_queue_of_replans_is_limited(tmp_path):
    client = api_client(diamond_bench(tmp_path, limits={"queued_jobs": 1}))
    assert client.post("/api/v1/replan").status_code == 202
    refusal = client.post("/api/v1/replan")
    assert_problem(refusal, 429, "limit")
    assert int(refusal.headers["Retry-After"]) > 0


def test_wake_all_holds_until_the_mode_is_set(bench, client):
    assert client.post("/api/v1/wake-all").json == get(client, "mode") == {"mode": "all-on"}
    assert bench.settle().all_up()
    assert client.put("/api/v1/mode", json={"mode": "active"}).json == {"mode": "active"}
    assert bench.settle().cards_up("A-Y") == []


def test_pins_and_maintenance_take_effect_without_loss(bench, client):
    bench.forbid_loss()
    assert client.put("/api/v1/pins", json={"links": ["X-B"], "maintenance": ["A-X"]}).status_code == 200
    bench.settle()
    assert (bench.cards_up("A-X"), bench.cards_up("X-B")) == ([], [0, 1])
    assert get(client, "topology")["paths"]["A>B"] == ["A", "Y", "B"]
    assert get(client, "pins")["maintenance"] == ["A-X"]


def test_events_can_be_followed(client):
    last = get(client, "events?limit=1")["events"][0]["id"]
    assert get(client, f"events?after={last}")["events"] == []
    client.post("/api/v1/wake-all")
    assert [event["kind"] for event in get(client, f"events?after={last}")["events"]] == ["mode"]


@pytest.mark.parametrize(
    ("method", "route", "body", "status", "words"),
    [
        ("GET", "nothing", None, 404, "not found"),
        ("GET", "jobs/7", None, 404, "no job '7'"),
        ("DELETE", "plan", None, 405, "not allowed"),
        ("GET", "events?limit=0", None, 422, "query: limit"),
        ("GET", "events?limt=5", None, 422, "did you mean limit?"),
        ("PUT", "mode", '{"mode": "off"}', 422, "'active', 'recommend' or 'all-on'"),
        ("PUT", "mode", '{"mode": ', 400, "Invalid JSON"),
        ("PUT", "mode", b"\xff\xfe", 400, "Invalid JSON"),
        ("PUT", "mode", "[" * 5000, 400, "Invalid JSON"),
        ("POST", "replan", '{"gamma": NaN}', 422, "gamma"),
        ("POST", "replan", '{"gamma": true}', 422, "gamma"),
        ("POST", "replan", '{"time_limt": 1}', 422, "did you mean time_limit?"),
        ("PUT", "traffic", '{"demands": [{"src": "A", "dst": "B", "mbps": -1}]}', 422, "demands[0].mbps"),
        ("PUT", "traffic", '{"demands": [{"src": "A", "dst": "Q", "mbps": 1}]}', 422, "'Q'"),
        ("PUT", "pins", '{"maintenance": ["A-X", "A-Y"]}', 422, "no way from"),
    ],
)
def test_every_error_has_one_form_and_names_its_cause(client, method, route, body, status, words):
    assert_problem(
        client.open(f"/api/v1/{route}", method=method, data=body, content_type=JSON), status, words
    )


@pytest.mark.parametrize(
    ("body", "kind"), [("", JSON), ("[]", JSON), ("null", JSON), ("{", JSON), ("{}", "text/plain")]
)
def test_a_broken_body_does_not_clear_the_pins(client, body, kind):
    client.put("/api/v1/pins", json={"routers": ["Y"]})
    assert client.put("/api/v1/pins", data=body, content_type=kind).status_code in (400, 415, 422)
    assert get(client, "pins")["routers"] == ["Y"]


def test_while_the_core_is_busy_reads_go_on_and_changes_are_refused(bench, client, monkeypatch):
    before = get(client, "status")
    monkeypatch.setattr(service.Service._turn.__wrapped__, "__defaults__", (0.01,))
    with bench.service.lock:
        assert get(client, "status") == before
        assert_problem(client.put("/api/v1/mode", json={"mode": "recommend"}), 503, "busy")


def test_a_crash_is_logged_and_not_shown(bench, client, caplog):
    bench.controller.loop.account = None
    assert_problem(client.get("/api/v1/power"), 500, "log")
    assert "AttributeError" in caplog.text
