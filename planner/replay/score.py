"""The one evaluator: scores any strategy's states against what really happened."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from planner.forecast.clock import HOUR
from planner.model.delay import link_delays_ms, shortest_delays_ms
from planner.model.energy import always_on_watts, card_watts, percent, router_watts, wake_wh, watts
from planner.model.plan import NetworkState
from planner.model.scenario import Scenario
from planner.replay.bill import Bill
from planner.replay.drill import Moment
from planner.replay.result import LinkOutcome, Outcome
from planner.replay.switch_ons import SwitchOns
from planner.replay.waking import Waking

ROUNDING = 1 + 1e-6


class Score:
    """`demands` names the columns of the rows to come."""

    def __init__(self, scenario: Scenario, demands: Sequence[str], time_zone: str) -> None:
        self._scenario, self._demands = scenario, demands
        links = scenario.links
        self._arc = {
            hop: 2 * n + back
            for n, one in enumerate(links)
            for back, hop in enumerate(((one.a, one.b), (one.b, one.a)))
        }
        self._delays = np.array(list(link_delays_ms(scenario).values()))
        shortest = shortest_delays_ms(scenario)
        self._shortest = np.array([shortest[name] for name in demands])
        self._switch_ons = SwitchOns(scenario)
        self._waking = Waking(scenario)
        self._card_mbps = np.array([link.card_capacity_mbps for link in links])
        self._bill = Bill(scenario, time_zone)
        self._state: NetworkState | None = None

        self._hours: list[float] = []
        self._watts: list[float] = []
        self._utilization: list[float] = []
        self._cards_on: list[int] = []
        self._wake_wh = self._card_wh = self._volume = self._stretched_volume = 0.0
        self._overloaded_seconds = 0.0
        self._heaviest_loads = np.full(len(links), -1.0)
        self._heaviest: dict[int, tuple[float, NetworkState, NDArray[np.float64]]] = {}
        self._reroutes, self._max_stretch = 0, 1.0
        self._link_card_hours, self._link_peaks, self._link_overloads = np.zeros((3, len(links)))

    def enter(self, now: float, state: NetworkState) -> bool:
        """Put a state in force. True if it differs from the last."""
        before, scenario = self._state, self._scenario
        self._now = now
        self._bill.move_to(now)
        if before is not None and _same(before, state):
            return False
        if before is not None:
            self._reroutes += sum(path != before.paths.get(name, path) for name, path in state.paths.items())
            waking = wake_wh(scenario, before, state)
            self._wake_wh += sum(waking.values())
            self._bill.charge(waking)
        self._router_watts = router_watts(scenario, state)
        self._state = state
        self._switch_ons.record(now, state)
        self._waking.order(now, state)
        self._cards = np.array([state.cards[link.name] for link in scenario.links])
        self._capacity = self._cards * self._card_mbps
        self._power, self._card_power = watts(scenario, state), card_watts(scenario, state.cards)
        hops = [
            (n, self._arc[hop]) for n, name in enumerate(self._demands) for hop in pairwise(state.paths[name])
        ]
        self._hop_demand, self._hop_arc = np.array(hops).T
        self._stretch = np.bincount(self._hop_demand, self._delays[self._hop_arc // 2]) / self._shortest
        self._max_stretch = max(self._max_stretch, float(self._stretch.max()))
        return True

    def carry(self, mbps: NDArray[np.float64], seconds: float, impossible: bool) -> dict[str, float]:
        """Score one row against the state in force. Returns the overloaded links' utilisation."""
        hours, links = seconds / HOUR, self._scenario.links
        loads = np.bincount(self._hop_arc, mbps[self._hop_demand], minlength=2 * len(links))
        loads = loads.reshape(-1, 2).max(axis=1)
        utilization = loads / np.maximum(self._capacity, 1e-12)
        self._overloaded_seconds += self._seconds_short(loads, seconds)
        self._hours.append(hours)
        self._bill.charge({name: hours * drawn for name, drawn in self._router_watts.items()})
        self._watts.append(self._power)
        self._utilization.append(float(utilization.max()))
        self._cards_on.append(int(self._cards.sum()))
        self._card_wh += hours * self._card_power
        self._link_card_hours += hours * self._cards
        self._link_overloads += utilization > ROUNDING
        if not impossible:
            assert self._state is not None
            for n in np.flatnonzero(loads > self._heaviest_loads).tolist():
                self._heaviest_loads[n], self._heaviest[n] = loads[n], (self._now, self._state, mbps)
            self._link_peaks = np.maximum(self._link_peaks, utilization)
            self._volume += hours * float(mbps.sum())
            self._stretched_volume += hours * float(mbps @ self._stretch)
        return {links[n].name: float(utilization[n]) for n in np.flatnonzero(utilization > ROUNDING)}

    def _seconds_short(self, loads: NDArray[np.float64], seconds: float) -> float:
        """For how much of the row some link is above the capacity that has finished waking."""
        if self._waking.all_ready_at <= self._now:
            return seconds * bool((loads > self._capacity * ROUNDING).any())
        end = self._now + seconds
        for time in self._waking.moments(self._now, end):
            if (loads <= self._card_mbps * list(self._waking.cards(time).values()) * ROUNDING).all():
                return time - self._now
        return seconds

    def busiest_moments(self) -> dict[str, Moment]:
        """For each link, the possible row in which it carried most."""
        return {
            self._scenario.links[n].name: Moment(
                time, state, dict(zip(self._demands, row.tolist(), strict=True))
            )
            for n, (time, state, row) in self._heaviest.items()
        }

    def outcome(self, name: str, title: str, guard_actions: int = 0) -> Outcome:
        scenario, hours, utilization = self._scenario, np.array(self._hours), np.array(self._utilization)
        over_limit = utilization > scenario.policy.max_utilization * ROUNDING
        energy, duration = float(hours @ self._watts) + self._wake_wh, float(hours.sum())
        return Outcome(
            name=name,
            title=title,
            intervals=len(hours),
            overloaded_intervals=int((utilization > ROUNDING).sum()),
            overloaded_seconds=self._overloaded_seconds,
            over_limit_intervals=int(over_limit.sum()),
            over_limit_percent=percent(float(hours[over_limit].sum()), duration),
            peak_utilization=float(self._link_peaks.max()),
            energy_wh=energy,
            energy_percent=round(percent(energy, duration * always_on_watts(scenario)), 9),
            card_energy_percent=round(percent(self._card_wh, duration * card_watts(scenario, {})), 9),
            cost=self._bill.total("cost"),
            co2_kg=self._bill.total("carbon"),
            guard_actions=guard_actions,
            switch_ons=self._switch_ons.total,
            group_switch_ons=self._switch_ons.of_groups,
            switch_ons_over_limit=self._switch_ons.over_limit,
            reroutes=self._reroutes,
            mean_stretch=self._stretched_volume / self._volume if self._volume else 1.0,
            max_stretch=self._max_stretch,
            watts=tuple(self._watts),
            utilization=tuple(self._utilization),
            cards_on=tuple(self._cards_on),
        )

    def links(self) -> tuple[LinkOutcome, ...]:
        return tuple(
            LinkOutcome(
                name=link.name,
                mean_cards_on=float(self._link_card_hours[n]) / sum(self._hours),
                peak_utilization=float(self._link_peaks[n]),
                overloaded_intervals=int(self._link_overloads[n]),
            )
            for n, link in enumerate(self._scenario.links)
        )


def _same(one: NetworkState, other: NetworkState) -> bool:
    return one is other or all(
        getattr(one, part) == getattr(other, part) for part in NetworkState.model_fields
    )
