"""A real controller on simulated switches, with its API in the test's hands or on a socket."""

import threading
from contextlib import contextmanager

from greente_app.config import ApiConfig
from greente_app.web.app import create_app
from greente_app.web.server import start_api
from planner.model.scenario import Scenario
from tests.controller.bench import Bench
from tests.controller.plans import BY_X, diamond, diamond_plan

TOKEN = "s3cret"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


def diamond_bench(folder, **config):
    """At noon: A-X and X-B carry everything on two cards each, and Y sleeps. At night one card does."""
    scenario = diamond()
    return Bench(scenario, folder, plan=diamond_plan(scenario, BY_X, BY_X), **config).settle()


def api_client(bench, **config):
    return create_app(bench.service, ApiConfig(**config)).test_client()


@contextmanager
def serving(bench, **config):
    """The API's address, while the bench's time runs."""
    stopping = threading.Event()

    def keep_time():
        while not stopping.wait(0.02):
            bench.tick()

    server = start_api(bench.service, ApiConfig(port=0, **config), green=False)
    ticker = threading.Thread(target=keep_time)
    ticker.start()
    try:
        yield f"{'https' if 'tls_cert' in config else 'http'}://127.0.0.1:{server.port}"
    finally:
        stopping.set()
        ticker.join()
        server.stop()


def renamed(scenario, old, new):
    """The scenario with another name for one router, in its links' and demands' names too."""
    data = scenario.model_dump()
    for item in (*data["routers"], *data["links"], *data["demands"]):
        for field in {"name", "a", "b", "src", "dst"} & item.keys():
            item[field] = item[field].replace(old, new)
    return Scenario(**data)
