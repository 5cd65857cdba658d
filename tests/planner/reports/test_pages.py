"""The reports, opened as files in Chromium."""

import itertools
import math
import random
from pathlib import Path

import networkx as nx
import pytest
from playwright.sync_api import expect

from planner.analysis.summary import summarize
from planner.analysis.sweep_result import SweepPoint, SweepResult
from planner.files.scenario import parse_scenario
from planner.importers.scenario import load_topology
from planner.importers.testbed import paper_scenario
from planner.importers.trace import read_trace
from planner.model.plan import Bottleneck
from planner.replay import replay_trace
from planner.reports import write_plan_report, write_replay_report, write_sweep_report
from tests.controller.plans import BY_X, BY_Y, diamond, diamond_plan, random_plan
from tests.controller.web.pages import MARKUP, click_link, highlighted_routers, press, shape
from tests.controller.web.support import renamed
from tests.planner import modular

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
def show(page, tmp_path):
    def write_and_open(write, *arguments):
        write(*arguments, tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())

    return write_and_open


def test_a_plan_report_shows_each_period(page, show):
    scenario = diamond()
    plan = diamond_plan(scenario, BY_X, BY_Y)
    show(write_plan_report, scenario, plan)
    expect(page.locator(".tile.good .value")).to_have_text(f"{summarize(scenario, plan).saving_percent:.1f}%")
    expect(page.locator("#map .load")).to_have_text(["35%", "35%"])
    click_link(page, "A-X")
    expect(page.locator(".why")).to_contain_text("carries 2 demands. With one card fewer it would run at 70%")

    page.get_by_role("button", name="night").click()
    expect(shape(page, "router", "X")).to_have_attribute("data-state", "asleep")
    page.keyboard.press("Escape")
    press(page, "A>B")
    assert highlighted_routers(page) == list(BY_Y)


def test_a_plan_report_shows_bypasses_and_bottlenecks(page, show):
    scenario = diamond(day=130, protection="link")
    bottlenecks = (Bottleneck(period="day", name="A-X", excess_mbps=30),)
    show(
        write_plan_report,
        scenario,
        diamond_plan(scenario, BY_X, BY_X).model_copy(update={"bottlenecks": bottlenecks}),
    )
    expect(page.locator(".notice")).to_contain_text("Best effort")
    expect(page.locator("#map .load.over").first).to_have_text("! 65%")
    click_link(page, "A-X")
    expect(page.locator(".why")).to_contain_text("30 Mbit/s over the limit")
    assert highlighted_routers(page) == ["A", "Y", "B", "X"]


def test_a_plan_report_shows_which_groups_and_cables_are_on(page, show):
    data = modular.document()
    data["routers"][0]["groups"].append({"name": MARKUP, "power_w": 5})
    scenario = parse_scenario(data)
    show(write_plan_report, scenario, modular.plan(modular.period(scenario, (2,)), modular.period(scenario)))
    facts = page.locator("#inspector .facts dd")
    click_link(page, "A-B")
    expect(facts.filter(has_text="awake")).to_have_text(["lc0/e1 ↔ lc0/e0 awake"])
    shape(page, "router", "A").click()
    groups = page.locator("#inspector .groups li > div")
    expect(groups.filter(has_text="asleep").locator("small")).to_have_text(["200 W", "100 W", "5 W"])
    expect(groups.locator("strong").last).to_have_text(MARKUP)


@pytest.mark.parametrize("name", [MARKUP, "</script><b>", "__proto__"])
def test_names_stay_text(page, show, name):
    scenario = renamed(diamond(), "X", name).model_copy(update={"name": name})
    show(write_plan_report, scenario, diamond_plan(scenario, ("A", name, "B"), BY_Y))
    press(page, "A>B")
    expect(page.locator(".hops li")).to_have_text(["A", name, "B"])
    assert page.title() == f"Plan for {name} · GreenTE"
    assert page.locator("b").count() == 0


def hundred_routers(place):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 10))
    link = {"cards": 4, "card_capacity_mbps": 100, "card_power_w": 5}
    return parse_scenario(
        {
            "routers": [{"name": f"R{n}", "power_w": 100, "capacity_mbps": 1e4, **place(n)} for n in graph],
            "links": [{"a": f"R{a}", "b": f"R{b}", **link} for a, b in graph.edges],
            "demands": [{"src": "R0", "dst": f"R{n}", "mbps": 5} for n in range(3, 100, 3)],
        }
    )


def in_towns(n):
    """Pairs of routers share a building, every seventh has no place, and the date line runs through."""
    return {"latitude": n // 10, "longitude": (n % 10 // 2 * 3 + 354) % 360 - 180} if n % 7 else {}


NETWORKS = {
    "nine": lambda: paper_scenario("nine"),
    "nobel-eu": lambda: paper_scenario("nobel-eu"),
    "100 unplaced": lambda: hundred_routers(lambda n: {}),
    "100 placed": lambda: hundred_routers(in_towns),
}


@pytest.mark.parametrize("network", NETWORKS)
def test_maps_stay_readable(page, show, network):
    scenario = NETWORKS[network]()
    show(write_plan_report, scenario, random_plan(scenario, random.Random(0)))
    boxes = "shapes => shapes.map(shape => shape.getBoundingClientRect().toJSON())"
    routers, (frame,) = (page.locator(selector).evaluate_all(boxes) for selector in ("#map .body", "#map"))
    assert len(routers) == len(scenario.routers)
    assert all(frame["left"] < box["left"] < box["right"] < frame["right"] for box in routers)
    assert all(frame["top"] < box["top"] < box["bottom"] < frame["bottom"] for box in routers)
    assert (
        min(math.dist((a["x"], a["y"]), (b["x"], b["y"])) for a, b in itertools.combinations(routers, 2)) > 24
    )
    assert page.locator("#map .name").count() >= 0.95 * len(routers)

    press(page, "Zoom in")
    assert page.locator("#map .body").evaluate_all(boxes) != routers
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.fixture(scope="module")
def replayed():
    scenario, trace = load_topology(EXAMPLES / "topology.csv").scenario, read_trace(EXAMPLES / "trace.csv")
    return scenario, replay_trace(scenario, trace, train_days=8, iterations=200, time_zone="Asia/Tokyo")


def test_a_replay_report_sets_the_baselines_beside_greente(page, show, replayed):
    scenario, result = replayed
    show(write_replay_report, scenario, result)
    for row, outcome in enumerate((result.greente, *result.baselines)):
        expect(page.locator("tbody tr").nth(row)).to_contain_text(
            f"{outcome.title}{outcome.energy_percent:.1f}%"
        )
    expect(page.locator("header.top")).to_contain_text("2024-06-11 09:00 to")
    expect(page.locator("#power .plot .line")).to_have_count(4)
    assert "NaN" not in page.locator("main").inner_html()


def test_a_gap_breaks_the_line_and_an_impossible_row_does_not_flatten_it(page, show, replayed):
    scenario, result = replayed
    changes = {
        "times": tuple(time + 86_400 * (row > 20) for row, time in enumerate(result.times)),
        "traffic_mbps": (1e9, *result.traffic_mbps[1:]),
        "impossible_intervals": 1,
    }
    show(write_replay_report, scenario, result.model_copy(update=changes))
    assert page.locator("#traffic .plot .line").get_attribute("d").count("M") == 2
    expect(page.locator("#traffic .tick.end").last).to_contain_text("Gbit/s")


def sweep_of(*points):
    return SweepResult(scenario=MARKUP, engine="search", samples=1000, max_utilization=0.5, points=points)


def test_a_sweep_report_draws_the_points_that_have_a_plan(page, show):
    def planned(gamma, energy, risk):
        risks = dict.fromkeys(
            ("infeasible_percent", "infeasible_low_percent", "infeasible_high_percent"), risk
        )
        figures = {"energy_wh": 10 * energy, "energy_percent": energy, "overloaded_percent": 0, **risks}
        return SweepPoint(deviation_percent=20, gamma=gamma, status="planned", **figures)

    impossible = SweepPoint(deviation_percent=20, gamma=9, status="impossible")
    show(write_sweep_report, sweep_of(planned(0, 52, 80), planned(2, 55, 1.5), impossible))
    expect(page.locator("#trade-off .name")).to_have_text(["Γ=0", "Γ=2"])
    risky, safe = (dot.bounding_box() for dot in page.locator("#trade-off .plot .dot").all())
    assert safe["x"] < risky["x"] and safe["y"] < risky["y"]
    expect(page.locator("tbody tr").last).to_contain_text("proved impossible")

    show(write_sweep_report, sweep_of(impossible))
    expect(page.locator(".notice")).to_have_text("No point of this sweep has a plan.")
