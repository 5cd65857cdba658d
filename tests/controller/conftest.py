import pytest

from tests.controller.bench import Bench
from tests.controller.plans import BY_X, BY_Y, diamond, diamond_plan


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
