#!/usr/bin/env python
"""Times the controller over one planned transition of a large network, on the tests' simulated switches.

It takes the boundary that moves the most paths, from the early wake to the last chassis asleep.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from greente_app.model.openflow import Request, SetGroup, SetRule
from greente_app.southbound import codec
from greente_app.southbound.frames import Frames
from greente_app.southbound.framework import ofproto, parser
from planner.files.plan import load_plan
from planner.files.scenario import load_scenario
from planner.model.plan import Plan
from tests.controller.bench import Bench


def busiest_boundary(plan: Plan) -> int:
    """The period whose start moves the most paths."""
    periods = plan.periods
    return max(
        range(len(periods)), key=lambda t: len(periods[t].paths.items() - periods[t - 1].paths.items())
    )


def encoding_seconds(requests: list[Request]) -> float:
    datapath, frames = SimpleNamespace(id=1, ofproto=ofproto, ofproto_parser=parser), Frames()
    began = time.perf_counter()
    for request in requests:
        codec.encode(datapath, request, frames).serialize()
    return time.perf_counter() - began


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("scenario")
    options.add_argument("plan")
    arguments = options.parse_args()
    scenario, plan = load_scenario(arguments.scenario), load_plan(arguments.plan)
    target = busiest_boundary(plan)
    spent: list[float] = []

    def timed(call: Callable[..., None]) -> Callable[..., None]:
        def run(*given: Any) -> None:
            began = time.perf_counter()
            call(*given)
            spent.append(time.perf_counter() - began)

        return run

    with tempfile.TemporaryDirectory() as folder:
        at = f"2026-01-05T{scenario.periods[target - 1].start}Z"
        settings = {"measurement": {"poll_seconds": 5}, "planning": {"automatic": False}}
        bench = Bench(scenario, Path(folder), plan=plan, at=at, **settings).settle()
        bench.approach_boundary(3.5)
        bench.network.requests.clear()
        bench.step = timed(bench.step)
        bench.next_period()
        requests = bench.network.requests
        assert bench.service.topology().paths == plan.periods[target].paths and not bench.undelivered()
    moved = len(plan.periods[target].paths.items() - plan.periods[target - 1].paths.items())
    changes = sum(isinstance(request, SetRule | SetGroup) for request in requests)
    encoding = encoding_seconds(requests)
    print(f"{moved} of {len(scenario.demands)} paths moved, with {changes} rule changes")
    print(
        f"controller {sum(spent):.2f} s + OpenFlow encoding {encoding:.2f} s = {sum(spent) + encoding:.2f} s"
    )


if __name__ == "__main__":
    main()
