"""Random networks for the seeded tests."""

import random

from planner.model.scenario import Scenario
from tests.controller.bench import Bench
from tests.controller.modular import with_groups
from tests.controller.plans import random_plan

EDGES = "ABC"


def random_bench(seed, folder, modular=False, **options):
    """A ring with chords, so that it survives any one failure. One demand needs two cards."""
    rng = random.Random(seed)
    ring = rng.sample("ABCXYZ", 6)
    joined = {frozenset(ends) for ends in zip(ring, ring[1:] + ring[:1], strict=True)}
    joined |= {frozenset(rng.sample(ring, 2)) for _ in range(3)}
    rates = {(a, b): [rng.uniform(0, 5) for _ in range(3)] for a in EDGES for b in EDGES if a != b}
    rates["A", "B"][1] = 60
    scenario = Scenario(
        policy={"gamma": 0, "max_switch_ons": 1000, "protection": "link" if seed % 2 else "none"},
        routers=[{"name": name, "power_w": 100, "capacity_mbps": 1e4} for name in sorted(ring)],
        links=[
            {
                "name": a + b,
                "a": a,
                "b": b,
                "cards": rng.choice((2, 2, 3)),
                "card_capacity_mbps": 100,
                "card_power_w": 5,
            }
            for a, b in sorted(map(sorted, joined))
        ],
        periods=[{"name": f"from {hour}", "start": f"{hour:02}:00", "hours": 8} for hour in (0, 8, 16)],
        demands=[
            {"name": f"{a}>{b}", "src": a, "dst": b, "mbps": mbps, "deviation_mbps": [0] * 3}
            for (a, b), mbps in rates.items()
        ],
    )
    scenario = with_groups(scenario, speed=5) if modular else scenario
    timing = {
        "card_wake_seconds": 0.2,
        "chassis_wake_seconds": 0.2,
        "retry_seconds": 0.5,
        "confirm_seconds": 5,
    }
    options.update(timing=timing, guard={"hold_seconds": 0})
    return Bench(
        scenario, folder, plan=random_plan(scenario, rng), seed=seed, delays=True, **options
    ).settle()
