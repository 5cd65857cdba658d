"""Named power models, for networks whose own figures are not known."""

from collections import Counter
from dataclasses import dataclass

from planner.errors import InputError
from planner.model.scenario import Scenario


@dataclass(frozen=True)
class PowerProfile:
    chassis_w: float
    card_w: float  # what switching one card off saves
    standby_w: float  # what a card that is off still draws while its chassis is on
    source: str

    def router_w(self, cards: int) -> float:
        """What a router with this many cards fitted draws with all of them off."""
        return round(self.chassis_w + cards * self.standby_w, 6)


POWER_PROFILES = {
    "paper": PowerProfile(86.4, 6.8, 0.0, "Addis, Capone, Carello, Gianoli and Sansò, GERAD G-2013-101"),
    # The middle one, by what port-down saves, of the four backbone routers that NetPowerBench measured.
    # chassis_w is its P_BASE, card_w is P_PORT + P_TRX_UP, and standby_w is P_TRX_IN.
    "measured": PowerProfile(
        253.85, 1.14, 0.35, "Cisco 8201-32FH, 100G ports; NetPowerBench, ETH Zurich Networked Systems Group"
    ),
}
DEFAULT_POWER_PROFILE = "paper"


def power_profile(name: str) -> PowerProfile:
    try:
        return POWER_PROFILES[name.strip().lower()]
    except KeyError:
        raise InputError(
            f"no power profile is named {name!r}; choose {' or '.join(POWER_PROFILES)}"
        ) from None


def with_power_profile(scenario: Scenario, name: str | None) -> Scenario:
    """A copy in which every router and card draws what the profile says. None changes nothing."""
    if name is None:
        return scenario
    profile = power_profile(name)
    if any(router.groups for router in scenario.routers):
        raise InputError(f"power profile {name!r} has no figures for the power groups of {scenario.name}")
    fitted: Counter[str] = Counter()
    for link in scenario.links:
        fitted.update({link.a: link.cards, link.b: link.cards})
    routers = (r.model_copy(update={"power_w": profile.router_w(fitted[r.name])}) for r in scenario.routers)
    links = (link.model_copy(update={"card_power_w": profile.card_w}) for link in scenario.links)
    return scenario.model_copy(update={"routers": tuple(routers), "links": tuple(links)})
