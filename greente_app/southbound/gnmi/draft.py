"""Drafts a scenario's routers, groups and cables from a survey, and notes all that it had to assume."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from greente_app.config import Config
from greente_app.southbound.gnmi.platform import Platform
from greente_app.southbound.gnmi.survey import Survey
from planner.forecast.settings import USUAL_PERIODS
from planner.model.router_models import router_model
from planner.model.scenario import Cable, Group, Link, Router, Scenario

Port = tuple[str, str]  # a router, and its name for the port
STAND_IN = "ptx10008"  # the model whose figures fill the gaps
UNKNOWN_SPEED_MBPS = 100_000.0
_KINDS = ("LINECARD", "INTEGRATED_CIRCUIT")


class Draft:
    def __init__(self, config: Config, surveys: Mapping[str, Survey]) -> None:
        self._config, self._surveys, self._figures = config, surveys, router_model(STAND_IN)
        self.notes = [f"Wake times and the ports' watts are assumed: they are those of the {STAND_IN} model."]
        self._cables = self._find_cables()
        routers, links, given = tuple(map(self._router, surveys)), tuple(self._links()), config.scenario
        demands = [one for one in given.demands if {one.src, one.dst} <= surveys.keys()] if given else []
        self.scenario = Scenario(
            name=given.name if given else "discovered",
            policy=config.policy.model_copy(update={"objective": "energy"}),
            routers=routers,
            links=links,
            periods=given.periods if given else USUAL_PERIODS,
            demands=tuple(demands),
        )

    def _find_cables(self) -> dict[Port, Port]:
        """Both ways round. A cable counts only if each end names the other."""
        routers = {_short(one.hostname): name for name, one in self._surveys.items() if one.hostname}
        routers |= {_short(name): name for name in self._surveys}
        claims = {
            (name, port): (system if system in self._surveys else routers.get(_short(system), ""), far_port)
            for name, one in self._surveys.items()
            for port, (system, far_port) in one.neighbours.items()
            if port in one.platform.interfaces
        }
        return {near: far for near, far in claims.items() if claims.get(far) == near and near[0] != far[0]}

    def _router(self, name: str) -> Router:
        platform = self._surveys[name].platform
        others = sorted(
            port for port, one in platform.interfaces.items() if one.up and (name, port) not in self._cables
        )
        if others:
            self.notes.append(
                f"{name}: these ports are up and are no cable, so their groups stay on: {_listed(others)}."
            )
        if lost := sorted(
            port for port, one in platform.interfaces.items() if one.up and len(one.within) < 2
        ):
            self.notes.append(f"{name}: it does not say where these ports are: {_listed(lost)}.")
        kinds = {part: one for part, one in platform.components.items() if one.kind in _KINDS}
        if off := sorted(part for part, one in kinds.items() if one.status in ("DISABLED", "INACTIVE")):
            self.notes.append(
                f"{name}: these parts are not up, so their cables cannot be seen: {_listed(off)}."
            )
        groups = self._groups(name, platform, {next(iter(_chain(platform, port)), None) for port in others})
        ports_w = self._figures.port_w * sum(router == name for router, _ in self._cables)
        rest = (platform.watts or 0.0) - sum(group.power_w for group in groups) - ports_w
        if rest <= 0:
            self.notes.append(
                f"{name}: the chassis's watts are assumed, since its supplies do not give them."
            )
        watts = round(rest) if rest > 0 else self._figures.chassis_w
        capacity = self._config.defaults.router_capacity_mbps
        return Router(name=name, power_w=watts, capacity_mbps=capacity, groups=groups)

    def _groups(self, router: str, platform: Platform, pinned: Collection[str | None]) -> tuple[Group, ...]:
        """Only parts with a port in use: turning the rest off takes no plan."""
        parents: dict[str, str | None] = {}
        for port, interface in platform.interfaces.items():
            chain = _chain(platform, port) if interface.up or (router, port) in self._cables else []
            parents.update(zip(chain, [*chain[1:], None], strict=False))
        groups, assumed, figures = [], [], self._figures
        for name in sorted(parents):
            part, is_card = platform.components[name], platform.components[name].kind == "LINECARD"
            if part.used_w is None:
                assumed.append(name)
                watts = figures.line_card_w if is_card else figures.engine_w
            else:  # a card's figure may or may not take its engines in
                inner = sum(platform.components[one].used_w or 0.0 for one in parents if parents[one] == name)
                watts = part.used_w - inner if part.used_w > inner else part.used_w
                if part.used_w > inner > 0:
                    self.notes.append(f"{router}: the watts of {name} are taken to include its engines'.")
            seconds = figures.line_card_wake_seconds if is_card else figures.engine_wake_seconds
            groups.append(
                Group(
                    name=name,
                    parent=parents[name],
                    power_w=watts,
                    wake_seconds=seconds,
                    always_on=name in pinned,
                )
            )
        if assumed:
            self.notes.append(
                f"{router}: it gives no used-power, so the watts are assumed for {_listed(assumed)}."
            )
        return tuple(groups)

    def _links(self) -> list[Link]:
        bundles, order = defaultdict(list), list(self._surveys)
        for (a, a_port), (b, b_port) in self._cables.items():
            if order.index(a) < order.index(b):
                bundles[a, b].append((a_port, b_port))
        if not bundles:
            self.notes.append(
                "No cable was found. They are read from LLDP, so turn it on, or list them by hand."
            )
        links: dict[str, Link] = {}
        for (a, b), ports in bundles.items():
            near, far, name = self._surveys[a].platform, self._surveys[b].platform, f"{a}-{b}"
            while name in links:
                name += "'"
            speeds = {
                near.interfaces[port].speed_mbps or far.interfaces[other].speed_mbps for port, other in ports
            }
            mbps = min(filter(None, speeds), default=UNKNOWN_SPEED_MBPS)
            if speeds != {mbps}:
                self.notes.append(
                    f"{name}: its ports' speeds differ or are unknown, so {mbps:g} Mbit/s is assumed."
                )
            cables = tuple(
                Cable(
                    a_group=next(iter(_chain(near, port)), None),
                    b_group=next(iter(_chain(far, other)), None),
                    a_port=port,
                    b_port=other,
                )
                for port, other in ports
            )
            links[name] = Link(
                name=name,
                a=a,
                b=b,
                cards=len(cables),
                card_capacity_mbps=mbps,
                card_power_w=self._figures.port_w,
                wake_seconds=self._figures.port_wake_seconds,
                cables=cables,
            )
        return list(links.values())


def _chain(platform: Platform, port: str) -> list[str]:
    """The parts that a port needs, from the nearest up."""
    return [part for part in platform.interfaces[port].within if platform.components[part].kind in _KINDS]


def _short(hostname: str) -> str:
    return hostname.partition(".")[0].lower()


def _listed(names: list[str]) -> str:
    return ", ".join(repr(name) for name in names)
