"""Keeps the rules that do not depend on paths right on each switch. They need no transition."""

from collections.abc import Callable, Collection, Iterable

from greente_app.context import Context
from greente_app.dataplane.pipeline import COUNT, Rules, argument, carries_paths
from greente_app.network.switches import Exchange, Switch, Switches
from greente_app.openflow.messages import SetRule


class Upkeep:
    def __init__(self, context: Context, switches: Switches, rules_of: Callable[[int], Rules]) -> None:
        self._context = context
        self._switches = switches
        self._rules_of = rules_of
        self._stale: set[int] = set()
        self._sent: dict[int, tuple[float, list[Exchange]]] = {}

    def refresh(self, dpids: Iterable[int]) -> None:
        self._stale.update(dpids)

    def step(self, *, may_remove: bool, unread: Collection[int]) -> None:
        """Rules that lead to `unread` switches stay: we cannot know that their hosts are gone."""
        now = self._context.timer.monotonic()
        for dpid in self._stale & self._switches.all.keys():
            sent_at, exchanges = self._sent.get(dpid, (now, []))
            if not all(exchange.done for exchange in exchanges):
                continue
            refused = any(exchange.error and not exchange.lost for exchange in exchanges)
            resting = refused and now < sent_at + self._context.config.timing.retry_seconds
            switch = self._switches.all[dpid]
            if switch.reachable and not switch.in_doubt and not resting:
                self._stale.remove(dpid)
                self._sent[dpid] = now, self._switches.change(dpid, self._changes(switch, may_remove, unread))

    def _changes(self, switch: Switch, may_remove: bool, unread: Collection[int]) -> list[SetRule]:
        wanted, held = self._rules_of(switch.dpid), switch.tables.rules
        added = [SetRule(rule, actions) for rule, actions in wanted.items() if held.get(rule) != actions]
        return added + [
            SetRule(rule, None)
            for rule, actions in held.items()
            if may_remove
            and not (carries_paths(rule) or rule in wanted)
            and not (rule.table == COUNT and argument(actions, "metadata") in unread)
        ]
