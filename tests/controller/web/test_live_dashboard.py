"""The dashboard in Chromium, against the controller on Open vSwitch under traffic."""

import re

import pytest
from playwright.sync_api import expect

from tests.controller.plans import diamond
from tests.controller.web.pages import MARKUP, click_link, highlighted_routers, press, shape, sign_in, tile
from tests.controller.web.support import TOKEN, renamed
from tests.lab.support import running_lab


@pytest.mark.lab
def test_an_operator_s_evening(page):
    scenario = renamed(diamond(), "B", MARKUP)
    config = {"planning": {"automatic": False, "engine": "search", "time_limit": 1}}
    options = {"start": "21:59", "day_seconds": 3600, "token": TOKEN, "config": config}
    with running_lab(scenario, **options) as lab:
        page.goto(lab.api.url)
        sign_in(page, TOKEN)
        expect(tile(page, "period")).to_have_text("day")
        expect(shape(page, "router", MARKUP)).to_be_visible()
        expect(page.locator("#map text", has_text=MARKUP)).to_have_text(MARKUP)
        expect(tile(page, "load")).to_have_text(re.compile(r"^[1-9]\d%"))

        lab.start_clock()
        expect(tile(page, "period")).to_have_text("night")
        expect(tile(page, "cards")).to_have_text("2 of 8")
        expect(tile(page, "saved")).to_have_text(re.compile(r"[1-9].* Wh"))

        press(page, f"A>{MARKUP}")
        _, used, _ = highlighted_routers(page)
        spare = {"X": "Y", "Y": "X"}[used]
        expect(shape(page, "router", spare)).to_have_attribute("data-state", "asleep")
        cut = f"{used}-{MARKUP}"
        lab.network.cut(cut)
        expect(shape(page, "link", cut)).to_have_attribute("data-state", "failed")
        expect(page.locator(".hops li")).to_have_text(["A", spare, MARKUP])
        expect(page.locator("#events")).to_contain_text(cut)
        click_link(page, cut)
        expect(page.locator("#inspector h2")).to_contain_text(cut)
        assert page.locator("b").count() == 0
        lab.network.mend(cut)
        expect(page.locator("#map .strand.failed")).to_have_count(0)

        solves = lab.status()["counters"]["solves"]["done"]
        press(page, "Replan…")
        press(page, "Start")
        expect(page.locator("#notices")).to_contain_text("Replanned")
        assert lab.status()["counters"]["solves"]["done"] > solves

        press(page, "Wake all")
        expect(tile(page, "cards")).to_have_text("8 of 8")
        expect(page.get_by_role("button", name="All on")).to_have_attribute("aria-pressed", "true")
        # A card draws power, and so counts as on, before its ports are up.
        lab.wait_for(lambda: len(lab.network.cables_up()) == 8, "every port to come up")
        press(page, "Active")
        lab.wait_for(lambda: lab.status()["mode"] == "active", "the mode to change")
