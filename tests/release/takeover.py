"""Today's controller on the release's config, database and switches. All use of its internals is here."""

import json
import shutil
from contextlib import closing
from pathlib import Path

from greente_app.config import load_config
from greente_app.model.openflow import Bucket, Group, Selector
from greente_app.store.memory import Store
from planner import load_scenario
from tests.controller.bench import Bench

RELEASE = Path(__file__).parent / "0.1.0"
OFFERED = {"A>B": 70, "B>A": 30}


def frozen(name):
    return json.loads((RELEASE / name).read_text())


class ConfiguredBench(Bench):
    def config(self):
        return load_config(self.folder / "config.yaml")


def upgraded(folder, **options):
    """A controller that has just started in the release's place, and has not yet heard from a switch."""
    shutil.copytree(RELEASE, folder, dirs_exist_ok=True)
    held = frozen("switches.json")
    bench = ConfiguredBench(load_scenario(folder / "scenario.yaml"), folder, at=held["time"], **options)
    for one in held["switches"]:
        switch = bench.network.switches[one["dpid"]]
        switch.enabled = {int(port): enabled for port, enabled in one["ports_enabled"].items()}
        for group in one["groups"]:
            buckets = tuple(Bucket(_pairs(each["actions"]), each["watch_port"]) for each in group["buckets"])
            switch.groups[group["id"]] = Group(group["kind"], buckets)
            switch.buckets[group["id"]] = [0.0] * len(buckets)
        for rule in one["rules"]:
            selector = Selector(rule["table"], rule["priority"], _pairs(rule["match"].items()))
            switch.rules[selector] = _pairs(rule["actions"])
            switch.counters[selector] = [0.0, 0.0]
    bench.offer(OFFERED)
    return bench


def history(database):
    with closing(Store(database)) as store:
        return [
            {"time": row.time, "routers": list(row.routers), "mbps": _figures(row.mbps)}
            for row in store.samples.all
        ]


def settings(path):
    """With no paths, which depend on where the file lies."""
    return load_config(path).model_dump(mode="json", exclude={"database", "scenario"})


def _figures(matrix):
    return [[None if rate != rate else rate for rate in row] for row in matrix.tolist()]


def _pairs(items):
    return tuple(map(tuple, items))
