"""The dashboard in Chromium, against the real controller on simulated switches."""

import functools
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect

from greente_app.replan.solver import Failed, Solve
from tests.controller.bench import Bench
from tests.controller.modular import with_groups
from tests.controller.plans import BY_X, diamond, diamond_plan
from tests.controller.web.pages import MARKUP, click_link, highlighted_routers, press, shape, sign_in, tile
from tests.controller.web.support import TOKEN, renamed, serving


def test_signing_in_and_out(page, bench):
    with serving(bench, token=TOKEN) as url:
        page.goto(url)
        sign_in(page, "other")
        expect(page.get_by_role("alert")).to_have_text("That token is wrong.")
        sign_in(page, TOKEN)
        expect(tile(page, "cards")).to_have_text("4 of 8")
        page.reload()
        expect(tile(page, "power")).to_have_text("440 W")  # Y is shown asleep, but has no driver
        expect(page.locator("#notices")).to_contain_text("save 40 W, and a driver would add 100 W")
        press(page, "Sign out")
        expect(page.get_by_label("API token")).to_be_visible()
        expect(page.locator("#map")).to_be_hidden()


def test_paths_reasons_and_previews(page, bench):
    with serving(bench) as url:
        page.goto(url)
        press(page, "B>A")
        assert highlighted_routers(page) == ["B", "X", "A"]
        click_link(page, "A-X")
        (reason,) = (link.why for link in bench.service.topology().links if link.name == "A-X")
        expect(page.locator(".why")).to_have_text(reason)

        page.get_by_role("button", name="night").click()
        expect(page.locator("#map-title")).to_contain_text("Preview of night")
        expect(shape(page, "link", "A-X").locator(".strand.awake")).to_have_count(1)
        expect(page.get_by_role("button", name="Keep awake")).to_have_count(0)
        press(page, "Back to live")
        expect(shape(page, "link", "A-X").locator(".strand.awake")).to_have_count(2)


def test_inside_a_router_and_pinning_a_group(page, tmp_path):
    scenario = with_groups(renamed(diamond(max_switch_ons=9), "Y", MARKUP))
    with serving(Bench(scenario, tmp_path, plan=diamond_plan(scenario, BY_X, BY_X)).settle()) as url:
        page.goto(url)
        expect(page.locator("#tiles")).to_contain_text("12 of 24 groups")
        shape(page, "router", "A").click()
        expect(page.locator('[data-group="toX"] [data-group="toX/e0"]')).to_contain_text("It serves A-X.")
        engine = page.locator(f'[data-group="to{MARKUP}/e1"]')
        expect(engine).to_contain_text(f"to{MARKUP}/e1")
        expect(engine).to_contain_text("It still runs: there is no power driver.")
        engine.get_by_role("button", name="Keep awake").click()
        expect(engine).to_contain_text("It is pinned awake.")
        expect(page.locator("#tiles")).to_contain_text("14 of 24 groups")
        engine.get_by_role("button", name="Unpin").click()
        expect(page.locator("#tiles")).to_contain_text("12 of 24 groups")


def test_maintenance_and_a_refusal_of_it(page, bench):
    with serving(bench) as url:
        page.goto(url)
        click_link(page, "A-X")
        press(page, "Drain for maintenance")
        expect(shape(page, "link", "A-X")).to_have_attribute("data-state", "maintenance")
        click_link(page, "A-Y")
        press(page, "Drain for maintenance")
        expect(page.locator("#notices")).to_contain_text("no way from 'A' to 'B'")
        assert bench.service.pins().maintenance == ("A-X",)


def test_a_replan_shows_its_progress_and_its_failure(page, bench):
    solve = Solve(progress="2 of 6 starts")
    bench.solver.submit = lambda problem: solve
    with serving(bench) as url:
        page.goto(url)
        press(page, "Replan…")
        page.get_by_label("Time limit in seconds").fill("900")
        press(page, "Start")
        expect(page.locator("#job")).to_contain_text("2 of 6 starts")
        assert bench.service.status().job.time_limit == 900
        solve.outcome = Failed("no_plan", "A-X is too small")
        expect(page.locator("#notices")).to_contain_text("The replan failed: A-X is too small")
        expect(page.locator("#job")).to_be_hidden()


def test_states_differ_by_more_than_colour(page, bench):
    bench.network.switches[bench.dpids["Y"]].mute = True  # so its ports are not yet confirmed
    bench.cut("A-X", 0)
    bench.cut("A-X", 1)
    bench.run(0.5)
    bench.tick = lambda: None  # time stands while Y's links wake
    with serving(bench) as url:
        page.goto(url)
        states = ("awake", "asleep", "waking", "failed")
        legend = [page.locator(f"#map-legend .strand.{state}").first for state in states]
        assert len({line.evaluate("line => getComputedStyle(line).strokeDasharray") for line in legend}) == 4
        expect(shape(page, "link", "A-X")).to_have_attribute("data-state", "failed")
        expect(shape(page, "link", "A-Y")).to_have_attribute("data-state", "waking")
        signs = ("#map .marker.failed .sign", "#map .marker.waking .sign", "#map-legend .router.asleep .sign")
        assert len({page.locator(sign).first.get_attribute("d") for sign in signs}) == 3


def test_old_figures_are_marked_when_the_controller_goes_away(page, bench):
    with serving(bench) as url:
        page.goto(url)
        expect(page.locator("#headline")).to_have_text("Saving energy")
    expect(page.locator("#headline")).to_have_text("No contact")
    expect(page.locator("#notices")).to_contain_text("What is shown dates from Mon 12:00")


def test_a_page_from_another_origin_changes_nothing(page, bench, tmp_path):
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with serving(bench) as url, ThreadingHTTPServer(("127.0.0.1", 0), handler) as other:
        (tmp_path / "index.html").write_text(f'<form method=post action="{url}/api/v1/wake-all"><button>Go')
        threading.Thread(target=other.serve_forever, args=[0.01], daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}")
        with page.expect_response("**/wake-all") as answer:
            press(page, "Go")
        other.shutdown()
    assert (answer.value.status, bench.service.mode()) == (403, "active")
