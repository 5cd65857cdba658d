"""Faults in the controller, laid on a running lab. Tests check what follows; the benchmark times it."""

import re
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import cycle
from threading import Event

from mininet_topos.controller_config import network_config
from mininet_topos.errors import LabError
from mininet_topos.lab import Lab
from tests.lab import observe
from tests.lab.support import NIGHT, PEAK

# Alternately on the way up to the peak and down to the night, as only some transitions have each stage.
STAGES = ("wake", "drain", "install", "sleep", "switch", "chassis", "clean")
OFCTL = ("ovs-ofctl", "-O", "OpenFlow13")


def kill_during(lab, stage):
    """Kills the controller as this stage begins, and restarts it. Returns its seconds to catch up."""
    lab.controller.kill_on(f'"stage": ?"{stage}"')
    lab.skip_to(observe.hour(NIGHT if STAGES.index(stage) % 2 else PEAK))
    lab.wait_for(lambda: lab.controller.pid() is None, f"the {stage} stage", 20)
    restarted = time.monotonic()
    lab.controller.start()
    observe.wait_for_period(lab)
    return time.monotonic() - restarted


def cables_known_asleep(lab):
    """How many of each link's cables the controller calls asleep."""
    links = lab.api.get("topology")["links"]
    return {link["name"]: sum(card["state"] == "asleep" for card in link["cards"]) for link in links}


def wake_lead_seconds(lab):
    """Runs up to the morning. Returns how long before its period began the cards that it needs were up."""
    morning = lab.scenario.periods[0].start_hour
    needed = Counter(lab.api.get("plan")["periods"][0]["cards"])
    assert needed - observe.cards_up(lab), "the morning needs nothing that sleeps"
    run_up_seconds = 2
    lab.skip_to(morning - run_up_seconds * lab.clock.speed / 3600)
    lab.wait_for(lambda: not needed - observe.cards_up(lab), "the morning's cards to wake")
    return lab.clock.origin + run_up_seconds - time.time()


def signal_solver(lab, signal, time_limit):
    """Starts a replan and signals the solver in the middle of it. Returns the job."""
    job = lab.api.request("POST", "replan", {"time_limit": time_limit})
    lab.wait_for(lambda: lab.api.get(f"jobs/{job['id']}")["state"] == "running", "the solve to start")
    lab.network.run("sh", "-c", f"kill -{signal} {lab.logs.records('solver_started')[-1]['pid']}")
    return job


def named_fault(lab, word):
    """Waits for a fault in the status that has this word."""
    return lab.wait_for(
        lambda: next((fault for fault in lab.status()["faults"] if word in fault.lower()), None),
        f"the status to name the {word}",
    )


class SmallDiskLab(Lab):
    """Its controller keeps the database on a small disk that only the lab sees."""

    def open(self):
        super().open()
        self.network.run("mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", str(self.folder / "state"))

    @contextmanager
    def full_disk(self):
        filler = self.folder / "state" / "filler"
        with suppress(LabError):  # it fails when the disk is full
            self.network.run("dd", "if=/dev/zero", f"of={filler}", "bs=4k", "count=4096")
        yield
        self.network.run("rm", str(filler))


@contextmanager
def polling(lab: Lab, routes: Sequence[str], pause: float) -> Iterator[dict[str, list[float]]]:
    """Asks for the routes in turn until the block ends, and keeps the seconds that each answer took."""
    seconds: dict[str, list[float]] = {route: [] for route in routes}
    over = Event()

    def poll() -> None:
        for route in cycle(routes):
            asked = time.perf_counter()
            lab.api.call("GET", route)
            seconds[route].append(time.perf_counter() - asked)
            if over.wait(pause):
                return

    with ThreadPoolExecutor(1) as pool:
        poller = pool.submit(poll)
        try:
            yield seconds
        finally:
            over.set()
        poller.result()  # a refusal fails the drill


@dataclass(frozen=True)
class LongSolve:
    job: dict
    answer_seconds: list[float]
    reconnections: int


def solve_while_polling(lab, seconds):
    connections = lab.logs.switch_connections()
    assert connections >= len(lab.wiring.switches)
    job = lab.api.request("POST", "replan", {"engine": "search", "time_limit": seconds})
    routes = "status", "topology", "traffic", "events", "plan", f"jobs/{job['id']}"
    with polling(lab, [f"api/v1/{route}" for route in routes], 0.05) as by_route:
        job = observe.finished_job(lab, job, seconds + 60)
    answers = [one for some in by_route.values() for one in some]
    missing = len(lab.wiring.switches) - lab.status()["switches_connected"]
    return LongSolve(job, answers, lab.logs.switch_connections() - connections + missing)


def many_prefixes(scenario, count):
    """A config in which the last edge router has so many prefixes that the others need a rule for each."""
    switches = network_config(scenario)["switches"]
    (edge,) = [switch for switch in switches if switch["edge"]][-1]["edge"]
    edge["prefixes"] += [f"10.{100 + number // 256}.{number % 256}.0/24" for number in range(count)]
    return {"switches": switches, "measurement": {"poll_seconds": 2}}


def rules(lab, router):
    dump = lab.network.run(*OFCTL, "--no-stats", "dump-flows", lab.wiring.switches[router].name)
    return dump.splitlines()


def reset_counters(lab, router):
    """Zeroes the counters of every rule on a switch, by adding each again."""
    again = [
        re.sub(r"(reset_counts )?actions=", "reset_counts actions=", rule) for rule in rules(lab, router)
    ]
    lab.network.run(
        *OFCTL, "--bundle", "add-flows", lab.wiring.switches[router].name, "-", stdin="\n".join(again)
    )


def rate_ratios(lab, seconds):
    """Every rate that the API shows over this time, as a multiple of the rate sent."""
    period = lab.load.period_at(lab.clock.hour_of_day())
    ratios = []
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        measured = observe.measured_mbps(lab)
        ratios += [
            measured[pair] / mbps[period]
            for pair, mbps in lab.load.mbps.items()
            if measured[pair] is not None
        ]
        time.sleep(0.2)
    return ratios


def wait_for_true_rates(lab):
    lab.wait_for(lambda: min(rate_ratios(lab, 0.1), default=0) > 0.8, "the rates to be measured", 20)
