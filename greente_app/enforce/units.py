"""What cards, groups and chassis have in common: a record of their power, and a way to order it."""

from greente_app.config import Config
from greente_app.enforce.switchboard import LATE_OFF_SECONDS, Order, Switchboard
from greente_app.model.equipment import Cable, Equipment, Power, PowerGroup
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Timer
from greente_app.model.waking import group_seconds
from greente_app.southbound.drivers import Target
from greente_app.southbound.switches import Switches
from greente_app.store.kept import Kept

Unit = Cable | PowerGroup | int  # a card, a group, or the dpid of a chassis
PATIENCE = 2.0  # a group has failed once it has taken this many times its wake time


class Units:
    # Each turn replaces these, and tasks that have waited see the new ones.
    seen: Snapshot
    config: Config

    def __init__(self, timer: Timer, switches: Switches, kept: Kept[Equipment]) -> None:
        self._switches = switches
        self._kept = kept
        self.equipment = kept.value
        self.board = Switchboard(timer, switches.post.may_write)

    def all(self) -> list[Unit]:
        return [*self.seen.routers, *self.seen.groups, *self.seen.cards]

    def name(self, unit: Unit) -> str:
        model = self.seen.model
        if isinstance(unit, PowerGroup):
            return f"group {unit.name} of {model.names.get(unit.dpid)}"
        return (
            f"a port of {model.link_of[unit].name}"
            if isinstance(unit, Cable)
            else f"router {model.names[unit]}"
        )

    def power(self, unit: Unit) -> Power:
        return self.equipment.chassis.get(unit, "on") if isinstance(unit, int) else unit.power

    def set_power(self, unit: Unit, power: Power) -> None:
        if isinstance(unit, int):
            self.equipment.chassis[unit] = power
        else:
            unit.power, unit.since = power, self.seen.now if power in ("waking", "sleeping") else unit.since
        if isinstance(unit, PowerGroup) and power != "waking":
            unit.cut = power != "on" and (unit.cut or self.config.powers_off(unit.dpid, unit.name))
        self._kept.touch()

    def order(self, unit: Unit, on: bool) -> list[Order]:
        seconds = self.wake_seconds(unit) * (PATIENCE if isinstance(unit, PowerGroup) else 1)
        if on:
            return [self.board.order(target, True, seconds) for target in self.targets(unit)]
        seconds = min(seconds, LATE_OFF_SECONDS)
        return [
            self.board.order(one, False, seconds, self.edge_names(one.dpid)) for one in self.targets(unit)
        ]

    def targets(self, unit: Unit) -> list[Target]:
        """Those that the driver has to do with. Any others only seem to sleep."""
        names = self.seen.model.names
        if isinstance(unit, Cable):
            targets = [Target(names.get(end.dpid, ""), *end) for end in unit.ends if end.port > 0]
        elif isinstance(unit, PowerGroup):
            is_real = unit.cut or self.config.powers_off(unit.dpid, unit.name)
            targets = [Target(names.get(unit.dpid, ""), unit.dpid, group=unit.name)] if is_real else []
        else:
            targets = [Target(names.get(unit, ""), unit)]
        return list(filter(self.board.reaches, targets))

    def edge_names(self, dpid: int) -> list[str]:
        """What the router calls its edge ports."""
        given = next((switch.ports for switch in self.config.switches if switch.dpid == dpid), {})
        names = {number: name for name, number in given.items()}
        return [
            names.get(end.port) or (port.name if (port := self._switches.port(end)) else str(end.port))
            for end in self.seen.edge_ports
            if end.dpid == dpid
        ]

    def wake_seconds(self, unit: Unit) -> float:
        model, timing, speed = self.seen.model, self.config.timing, self.config.clock.speed
        if isinstance(unit, PowerGroup):
            return group_seconds(model, unit, speed)
        if isinstance(unit, Cable):
            return max(timing.card_wake_seconds, model.link_of[unit].wake_seconds / speed)
        return max(timing.chassis_wake_seconds, model.routers[unit].wake_seconds / speed)

    def within(self, unit: PowerGroup | int) -> list[PowerGroup]:
        chains = self.seen.model.chains
        return [group for group, chain in chains.items() if unit == group.dpid or unit in chain[1:]]

    def has_feed(self, group: PowerGroup) -> bool:
        """Whether its chassis and all the groups above it are up."""
        above = self.seen.model.chains.get(group, ())[1:]
        return self.seen.routers.get(group.dpid) == "awake" and all(one.power == "on" for one in above)

    def can_be_read(self, group: PowerGroup) -> bool:
        """What is above it may be shown asleep, so long as it still runs."""
        above = self.seen.model.chains.get(group, ())[1:]
        chassis_runs = self.power(group.dpid) == "on" or not self.config.powers_off(group.dpid)
        return chassis_runs and not any(one.cut for one in above)

    def is_seen_working(self, unit: Unit) -> bool:
        if isinstance(unit, PowerGroup):
            return not self.seen.working.isdisjoint(self.seen.model.served.get(unit, ()))
        return unit in self.seen.working or unit in self.seen.reachable
