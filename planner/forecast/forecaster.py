"""From a network, its history and the time, to the scenario to plan for."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from planner.forecast.clock import wall_seconds, zone_named
from planner.forecast.history import History, Pair, usable_history
from planner.forecast.periods import overlap, pick_periods
from planner.forecast.rates import Estimate, Floats, Rates, estimate
from planner.forecast.settings import ForecastSettings
from planner.model.scenario import Demand, Period, Scenario
from planner.model.trace import Trace

Source = Literal["measured", "configured", "none"]
DEFAULT_SETTINGS = ForecastSettings()


@dataclass(frozen=True)
class Forecast:
    scenario: Scenario  # with one demand, named SRC>DST, for each pair
    sources: dict[str, Source]  # by demand
    notes: tuple[str, ...]

    @property
    def has_estimate(self) -> bool:
        return any(source != "none" for source in self.sources.values())


def forecast(
    scenario: Scenario,
    history: Trace | None,
    *,
    now: float,
    time_zone: str = "UTC",
    settings: ForecastSettings = DEFAULT_SETTINGS,
    pairs: Iterable[Pair] = (),
    previous: Sequence[Period] = (),
) -> Forecast:
    """Traffic for the 24 hours from `now`, from the rows up to then, seeded by the scenario's demands.

    Each of `pairs` gets a demand even if nothing is known of it. The `previous` periods are kept
    unless new boundaries fit clearly better.
    """
    configured: defaultdict[Pair, list[Demand]] = defaultdict(list)
    for demand in scenario.demands:
        configured[demand.src, demand.dst].append(demand)
    routers, zone = {router.name for router in scenario.routers}, zone_named(time_zone)
    named = dict.fromkeys((*configured, *pairs, *(history.pairs if history else ())))
    every_pair = [(src, dst) for src, dst in named if src != dst and src in routers and dst in routers]
    rows = usable_history(scenario, history, every_pair, now, settings.history_days, zone)
    periods = (settings.periods and pick_periods(rows, settings.periods, previous)) or scenario.periods

    seeds = _seeds([configured[pair] for pair in every_pair], overlap(scenario.periods, periods))
    found = estimate(rows, periods, seeds, float(wall_seconds([now], zone)[0]))
    nominal = np.nan_to_num(found.rates.nominal)
    # Plans fill links only to the utilisation limit, and a burst may use the rest.
    headroom = settings.burst_headroom * scenario.policy.max_utilization * found.bursts
    deviation = np.fmax(found.rates.deviation, headroom)
    demands = tuple(
        _demand(pair, configured[pair], nominal[:, index], deviation[:, index])
        for index, pair in enumerate(every_pair)
    )
    measured = np.count_nonzero(~np.isnan(rows.mbps), axis=0)
    sources: dict[str, Source] = {
        demand.name: "measured" if seen else "configured" if configured[demand.src, demand.dst] else "none"
        for demand, seen in zip(demands, measured, strict=True)
    }
    return Forecast(with_periods(scenario, periods, demands), sources, _notes(rows, found, len(periods)))


def demand_name(pair: Pair) -> str:
    return f"{pair[0]}>{pair[1]}"


def _seeds(by_pair: Sequence[Sequence[Demand]], shares: Floats) -> Rates:
    nominal, deviation = np.full((2, shares.shape[1], len(by_pair)), np.nan)
    for index, demands in enumerate(by_pair):
        if demands:
            nominal[:, index] = np.sum([demand.mbps for demand in demands], axis=0)
            deviation[:, index] = np.sum([demand.deviation_mbps for demand in demands], axis=0)
    return Rates(_highest(nominal, shares), _highest(deviation, shares))


def _highest(figures: Floats, shares: Floats) -> Floats:
    """For each new period, the highest figure of the old periods that it overlaps."""
    return np.array([figures[row > 0].max(axis=0, initial=0.0) for row in shares])


def _demand(pair: Pair, configured: Sequence[Demand], nominal: Floats, deviation: Floats) -> Demand:
    return Demand(
        name=demand_name(pair),
        src=pair[0],
        dst=pair[1],
        mbps=tuple(nominal.round(6).tolist()),
        deviation_mbps=tuple(deviation.round(6).tolist()),
        max_stretch=min((one.max_stretch for one in configured if one.max_stretch), default=None),
        max_delay_ms=min((one.max_delay_ms for one in configured if one.max_delay_ms), default=None),
    )


def with_periods(scenario: Scenario, periods: Sequence[Period], demands: Sequence[Demand]) -> Scenario:
    """The same network over other periods, its tariffs and per-period gammas carried across."""
    shares = overlap(scenario.periods, periods)
    links = [
        link.model_copy(update={"gamma": tuple(_highest(np.array(link.gamma), shares).tolist())})
        if isinstance(link.gamma, tuple)
        else link
        for link in scenario.links
    ]
    sites = [
        site.model_copy(
            update={
                field: tuple((shares @ figures).tolist())
                for field, figures in site
                if isinstance(figures, tuple)
            }
        )
        for site in scenario.sites
    ]
    return Scenario(
        **{**dict(scenario), "links": links, "periods": periods, "demands": demands, "sites": sites}
    )


def _notes(history: History, found: Estimate, periods: int) -> tuple[str, ...]:
    notes = list(history.notes)
    if found.weekend_periods:
        notes.append(
            f"{found.weekend_periods} of {periods} periods fall on a weekend and follow earlier weekends."
        )
    if shifted := int(found.shifted.sum()):
        notes.append(
            f"The latest measurements override the history for {shifted} of {found.shifted.size} pairs."
        )
    return tuple(notes)
