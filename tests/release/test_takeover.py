"""Switches that hold the release's rules pass to this version with no packet lost."""

import pytest

from tests.controller.web.support import api_client
from tests.release.takeover import frozen, upgraded


def cards_up(bench):
    return {link: bench.cards_up(link) for link in bench.cables}


@pytest.mark.parametrize("seed", range(4))
def test_nothing_is_lost_or_woken_and_the_day_goes_on(tmp_path, seed):
    bench = upgraded(tmp_path, seed=seed, delays=seed > 0)
    bench.forbid_loss()
    assert cards_up(bench.settle()) == frozen("switches.json")["cards_up"]
    assert not bench.network.switch_ons and not bench.faults()

    bench.offer({"A>B": 20, "B>A": 10})
    bench.next_period()
    night = frozen("answers.json")["plan"]["periods"][1]["cards"]
    assert {link: len(cards) for link, cards in cards_up(bench).items()} == night


def test_the_cables_that_the_release_put_to_sleep_can_be_woken(tmp_path):
    bench = upgraded(tmp_path)
    bench.forbid_loss()
    assert bench.settle().cards_up("Z-B") == []
    api_client(bench).post("/api/v1/wake-all", json={})
    expected = {link: [0, 1] for link in bench.cables} | {"A-Z": []}  # which is out for maintenance
    assert cards_up(bench.settle()) == expected


def test_the_switches_still_go_round_a_cut_on_their_own(tmp_path):
    bench = upgraded(tmp_path).settle()
    _, first, *_ = api_client(bench).get("/api/v1/topology").json["paths"]["A>B"]
    for card in bench.cards_up(f"A-{first}"):
        bench.cut(f"A-{first}", card)
    assert not bench.undelivered()
