import pytest

from tests.controller.bench import Bench
from tests.controller.plans import BY_X, BY_Y, diamond, diamond_plan
from tests.controller.supply import SETTINGS, Supply


@pytest.fixture
def on_diamond(tmp_path):
    """A settled controller at noon. The day runs through X on two cards, and the night through Y on one."""

    def start(scenario=None, ways=(BY_X, BY_Y), **options):
        scenario = scenario or diamond()
        return Bench(scenario, tmp_path, plan=diamond_plan(scenario, *ways), **options).settle()

    return start


@pytest.fixture
def bench(on_diamond):
    return on_diamond()


@pytest.fixture
def driven(on_diamond, monkeypatch):
    """The same, where cards and chassis really lose their power. `bench.supply` is the driver."""

    def start(scenario=None, ports_vanish=False, driver=None, **options):
        supply, options = Supply(monkeypatch), {**(driver or {"webhook": SETTINGS}), **options}
        timing = {"retry_seconds": 3, "startup_seconds": 3, **options.pop("timing", {})}
        bench = supply.attach(on_diamond(scenario, mode="all-on", timing=timing, **options))
        bench.supply, supply.ports_vanish = supply, ports_vanish
        bench.service.set_mode("active")
        return bench.settle()

    return start
