"""Checks what the operator asks for at run time, and gives the orders that then hold."""

from collections.abc import Sequence
from itertools import pairwise

import networkx as nx

from greente_app.config import Config
from greente_app.model.equipment import Cable
from greente_app.model.network import link_names
from greente_app.model.orders import Estimate, Mode, Orders, Pins, Retirement
from greente_app.model.snapshot import Snapshot
from planner.errors import InputError
from planner.model.scenario import Period


def with_mode(orders: Orders, mode: Mode, config: Config) -> Orders:
    return orders.model_copy(update={"mode": mode, "configured_mode": config.mode})


def under_config(orders: Orders, config: Config) -> Orders:
    """Editing the config's mode ends the one set at run time."""
    ended = orders.mode and orders.configured_mode != config.mode
    return orders.model_copy(update={"mode": None, "configured_mode": None}) if ended else orders


def with_estimates(
    orders: Orders, estimates: Sequence[Estimate], edges: Sequence[str], periods: Sequence[Period]
) -> Orders:
    seen = set()
    for index, estimate in enumerate(estimates):
        for field in ("src", "dst"):
            if (name := getattr(estimate, field)) not in edges:
                raise InputError(f"demands[{index}].{field}: no edge router is named {name!r}")
        if estimate.src == estimate.dst:
            raise InputError(f"demands[{index}]: src and dst are both {estimate.src!r}")
        if (estimate.src, estimate.dst) in seen:
            raise InputError(f"demands[{index}]: {estimate.src}>{estimate.dst} is given twice")
        seen.add((estimate.src, estimate.dst))
        for field in ("mbps", "deviation_mbps"):
            if isinstance(figures := getattr(estimate, field), tuple) and len(figures) != len(periods):
                raise InputError(
                    f"demands[{index}].{field}: {len(figures)} figures for {len(periods)} periods"
                )
    return orders.model_copy(update={"estimates": estimates, "estimate_periods": periods})


def with_pins(orders: Orders, pins: Pins, config: Config, seen: Snapshot) -> Orders:
    model = seen.model
    for name in pins.routers:
        if name not in model.dpids:
            raise InputError(f"routers: no router is named {name!r}")
    if unknown := pins.unknown_group(model.configured.routers):
        raise InputError(f"groups: {unknown}")
    proper = {alias: link.name for link in model.links.values() for alias in link_names(link)}
    proper.update({name: name for name in model.links})
    named = {}
    for field in ("links", "maintenance"):
        for name in getattr(pins, field):
            if name not in proper:
                raise InputError(f"{field}: no link is named {name!r}")
        named[field] = tuple(dict.fromkeys(proper[name] for name in getattr(pins, field)))
    _check_conflicts(config, proper, set(named["links"]), set(named["maintenance"]))
    _check_still_joined(seen, set(orders.pins.maintenance), set(named["maintenance"]))
    groups = {router: tuple(dict.fromkeys(names)) for router, names in pins.groups.items() if names}
    pins = Pins(routers=tuple(dict.fromkeys(pins.routers)), groups=groups, **named)
    return orders.model_copy(update={"pins": pins})


def to_retire(request: Retirement, config: Config, seen: Snapshot) -> list[Cable | int]:
    """Nothing that may be working is forgotten. What comes back is discovered again."""
    model = seen.model
    if request.router is not None:
        if (dpid := model.dpids.get(request.router)) is None:
            raise InputError(f"router: no router is named {request.router!r}")
        if any(switch.dpid == dpid for switch in config.switches):
            raise InputError(f"router: the config lists {request.router!r}; take it out there, and reload")
        if dpid not in seen.lost:
            raise InputError(f"router: {request.router!r} is {seen.routers[dpid]}, not failed")
        return [dpid]
    aliased = (link for link in model.links.values() if request.link in link_names(link))
    if (link := model.links.get(request.link or "") or next(aliased, None)) is None:
        raise InputError(f"link: no link is named {request.link!r}")
    cables = [
        one for one in model.bundles[link.name] if request.port in (None, model.end_at(one, link.a).port)
    ]
    if not cables:
        raise InputError(f"port: {link.name} has no card on port {request.port} of {link.a}")
    gone: list[Cable | int] = [
        cable for cable in cables if cable in seen.unusable or (cable in seen.portless and not config.driver)
    ]
    if not gone:
        raise InputError(
            f"link: only a card that has failed or is shut can be retired, and {link.name} has none"
        )
    return gone


def configured_pins(config: Config) -> Pins:
    """From the config's own section and from its scenario."""
    pins, scenario = config.pins, config.scenario
    routers, links = (scenario.routers, scenario.links) if scenario else ((), ())
    groups = {
        router.name: (
            *pins.groups.get(router.name, ()),
            *(one.name for one in router.groups if one.always_on),
        )
        for router in routers
    }
    return Pins.model_construct(
        groups={router: names for router, names in groups.items() if names},
        routers=(*pins.routers, *(router.name for router in routers if router.always_on)),
        links=(*pins.links, *(link.name for link in links if link.always_on)),
        maintenance=(*pins.maintenance, *(link.name for link in links if link.maintenance)),
    )


def _check_conflicts(config: Config, proper: dict[str, str], awake: set[str], out: set[str]) -> None:
    fixed = configured_pins(config)
    fixed_awake, fixed_out = (
        {proper.get(name, name) for name in names} for names in (fixed.links, fixed.maintenance)
    )
    if both := sorted((awake & (out | fixed_out)) | (out & fixed_awake)):
        raise InputError(
            f"link {both[0]!r} cannot be both pinned awake and in maintenance; see the config too"
        )


def _check_still_joined(seen: Snapshot, released: set[str], out: set[str]) -> None:
    model = seen.model
    before = nx.Graph()
    before.add_nodes_from(model.dpids)
    for name, link in model.links.items():
        works = not seen.unusable.issuperset(model.bundles[name])
        if works and (name in released or not link.maintenance):
            before.add_edge(link.a, link.b)
    after = nx.restricted_view(before, (), [(model.links[name].a, model.links[name].b) for name in out])
    for part in nx.connected_components(before) if out - released else ():
        for a, b in pairwise(sorted(part.intersection(model.edges))):
            if not nx.has_path(after, a, b):
                raise InputError(f"maintenance: with these links out there is no way from {a!r} to {b!r}")
