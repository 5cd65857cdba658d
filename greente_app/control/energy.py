"""Keeps the energy account, from the power model and what is really asleep."""

from collections import deque

from greente_app.clock import DAY_SECONDS
from greente_app.context import Context
from greente_app.network.network import Network
from greente_app.views import PowerPoint
from planner.model.energy import always_on_watts, watts
from planner.model.plan import NetworkState
from planner.model.scenario import Router

HISTORY_POINTS = 2000


class Energy:
    def __init__(self, context: Context, network: Network) -> None:
        self._context = context
        self._network = network
        self._totals = context.store.documents.totals
        self.at_start = self._totals.model_copy()
        self._counted_to = context.timer.monotonic()
        self.watts = self.always_on_watts = 0.0
        self.driver_would_add_watts = 0.0  # of chassis that are shown asleep and still run
        self.history: deque[PowerPoint] = deque(maxlen=HISTORY_POINTS)

    def powered(self) -> NetworkState:
        """Equipment counts as on until its sleep is confirmed, so a failure is never a saving."""
        model, chassis = self._network.model, self._network.inventory.chassis
        return NetworkState.model_construct(
            asleep=tuple(name for dpid, name in model.names.items() if chassis.get(dpid) == "off"),
            cards={
                name: sum(cable.power != "off" for cable in bundle) for name, bundle in model.bundles.items()
            },
            paths={},
        )

    def charge_wake(self, router: Router) -> None:
        self._totals.owed_wh += router.power_w * self._context.config.policy.wake_cost_hours

    def step(self) -> None:
        context, totals, scenario = self._context, self._totals, self._network.model.scenario
        elapsed = context.timer.monotonic() - self._counted_to
        self._counted_to += elapsed
        hours = elapsed * context.clock.speed / 3600
        saved = (self.always_on_watts - self.watts) * hours
        repaid = min(totals.owed_wh, saved)  # out of savings, so that neither total ever falls
        totals.owed_wh -= repaid
        totals.saved_wh += saved - repaid
        totals.always_on_wh += self.always_on_watts * hours
        only_shown = self.driver_would_add_watts * hours - (0.0 if context.config.webhook else repaid)
        totals.driver_would_add_wh += only_shown
        totals.switched_off_wh += max(0.0, saved - repaid - only_shown)
        powered = self.powered()
        self.watts, self.always_on_watts = watts(scenario, powered), always_on_watts(scenario)
        running = () if context.config.webhook else powered.asleep
        self.driver_would_add_watts = sum(one.power_w for one in scenario.routers if one.name in running)
        now = context.clock.now()
        while self.history and self.history[-1].time > now:  # the clock was set back
            self.history.pop()
        if not self.history or self.history[-1].watts != self.watts:
            self.history.append(PowerPoint(time=now, watts=self.watts))
        while len(self.history) > 1 and self.history[1].time < now - DAY_SECONDS:
            self.history.popleft()
