"""A user's program: it calls every public function, beside scenario.yaml and plan.json."""

import math
from datetime import datetime, timedelta
from pathlib import Path

import planner

planner.warm_up()
scenario = planner.load_scenario("scenario.yaml")
planner.save_scenario(scenario, "full.json")
assert planner.load_scenario(path="full.json", encoding="utf-8") == scenario
assert planner.parse_scenario(data=scenario.model_dump(), source="memory") == scenario
assert isinstance(scenario, planner.Scenario) and isinstance(scenario.policy, planner.Policy)
for items, kind in (
    (scenario.routers, planner.Router),
    (scenario.links, planner.Link),
    (scenario.periods, planner.Period),
    (scenario.demands, planner.Demand),
    (scenario.sites, planner.Site),
):
    assert isinstance(items[0], kind)

old = planner.load_plan("plan.json")
plan = planner.plan_day(scenario, engine="search", time_limit=60, seed=7, iterations=2000, workers=1)
assert isinstance(plan, planner.Plan) and isinstance(plan.periods[0], planner.PeriodPlan)
assert isinstance(plan.periods[0], planner.NetworkState)
verdict = planner.verify(scenario, plan, accept_bottlenecks=False)
assert isinstance(verdict, planner.Verdict) and verdict.valid
assert math.isclose(verdict.energy_wh, plan.energy_wh)
summary = planner.summarize(scenario, plan)
assert isinstance(summary, planner.Summary) and 0 < summary.saving_percent < 100
risk = planner.assess_risk(scenario, plan, samples=200, seed=1)
assert isinstance(risk, planner.Risk) and 0 <= risk.infeasible_percent <= 100

night = old.periods[scenario.period_at(23)]
live = planner.LiveState(hour_of_day=23, asleep=night.asleep, cards=night.cards, paths=night.paths)
again = planner.plan_day(scenario, engine="search", start=old, live=live, iterations=500, workers=1)
planner.save_plan(again, "again.json")
assert planner.load_plan("again.json") == again

tight = scenario.with_policy(max_utilization=0.1)
try:
    planner.plan_day(tight, engine="search", iterations=200)
except planner.NoPlanError as error:
    assert isinstance(error, planner.GreenTEError) and error.proved and (error.links or error.demands)
else:
    raise AssertionError("77 Mbit/s cannot fit in 20")
strained = planner.plan_day(tight, engine="search", iterations=200, best_effort=True)
assert isinstance(strained.bottlenecks[0], planner.Bottleneck)
try:
    planner.load_scenario("missing.yaml")
except planner.InputError as error:
    assert "missing.yaml" in str(error)
else:
    raise AssertionError("there is no such file")

assert len(planner.paper_scenario("nine", gamma=2, deviation_percent=20, seed=0).routers) == 9
Path("links.csv").write_text("a,b,capacity_mbps\nA,B,1000\nB,C,1000\nC,A,1000\n")
imported = planner.import_scenario("links.csv", gravity=True, load_percent=20, cards=2)
assert isinstance(imported, planner.Imported) and len(imported.scenario.links) == 3 and imported.notes

times = [datetime(2026, 1, 5) + timedelta(hours=hour) for hour in range(72)]
rows = [f"{time.isoformat()}Z,{60 if 8 <= time.hour < 22 else 15},10\n" for time in times]
Path("trace.csv").write_text("timestamp,A>B,B>A\n" + "".join(rows))
trace = planner.read_trace("trace.csv", routers=["A", "B"], dialect=planner.Dialect())
assert isinstance(trace, planner.Trace) and trace.mbps.shape == (72, 2)
result = planner.replay_trace(
    scenario,
    trace,
    train_days=2,
    time_zone="UTC",
    iterations=200,
    forecast_settings=planner.ForecastSettings(history_days=7),
    guard_settings=planner.GuardSettings(hold_seconds=600),
)
assert isinstance(result, planner.ReplayResult) and result.greente.energy_percent < 100
print("done")
