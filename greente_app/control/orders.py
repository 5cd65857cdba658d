"""Checks and records what the operator asks for at run time. The next step of the core acts on it."""

from itertools import pairwise

import networkx as nx

from greente_app.config import Mode, Pins
from greente_app.context import Context
from greente_app.network.inventory import UNUSABLE
from greente_app.network.model import link_names
from greente_app.network.network import Network
from greente_app.planning.estimates import check_estimates
from greente_app.views import Estimates
from planner.errors import InputError


def set_mode(context: Context, mode: Mode, message: str) -> None:
    _keep(context, mode=mode, configured_mode=context.config.mode)
    context.fault("internal", None)
    context.record("mode", message, mode=mode)


def follow_configured_mode(context: Context) -> None:
    """Editing the config's mode ends the one set at run time."""
    orders = context.store.documents.orders
    if orders.mode and orders.configured_mode != context.config.mode:
        _keep(context, mode=None, configured_mode=None)


def set_estimates(context: Context, network: Network, estimates: Estimates) -> None:
    periods = (context.store.documents.plan or network.model).scenario.periods
    check_estimates(estimates.demands, network.model.edges, len(periods))
    _keep(context, estimates=estimates.demands, estimate_periods=periods)
    context.record("traffic", f"Pairs with an estimate from the operator: {len(estimates.demands)}.")


def set_pins(context: Context, network: Network, pins: Pins) -> None:
    model = network.model
    for name in pins.routers:
        if name not in model.dpids:
            raise InputError(f"routers: no router is named {name!r}")
    proper = {alias: link.name for link in model.links.values() for alias in link_names(link)}
    proper.update({name: name for name in model.links})
    named = {}
    for field in ("links", "maintenance"):
        for name in getattr(pins, field):
            if name not in proper:
                raise InputError(f"{field}: no link is named {name!r}")
        named[field] = tuple(dict.fromkeys(proper[name] for name in getattr(pins, field)))
    _check_conflicts(context, proper, set(named["links"]), set(named["maintenance"]))
    _check_still_joined(context, network, set(named["maintenance"]))
    pins = Pins(routers=tuple(dict.fromkeys(pins.routers)), **named)
    _keep(context, pins=pins)
    awake, out = (", ".join(names) or "none" for names in ((*pins.routers, *pins.links), pins.maintenance))
    context.record("pins", f"Pinned awake: {awake}. Out for maintenance: {out}.")


def configured_pins(context: Context) -> Pins:
    """From the config's own section and from its scenario."""
    pins, scenario = context.config.pins, context.config.scenario
    routers, links = (scenario.routers, scenario.links) if scenario else ((), ())
    return Pins.model_construct(
        routers=(*pins.routers, *(router.name for router in routers if router.always_on)),
        links=(*pins.links, *(link.name for link in links if link.always_on)),
        maintenance=(*pins.maintenance, *(link.name for link in links if link.maintenance)),
    )


def _check_conflicts(context: Context, proper: dict[str, str], awake: set[str], out: set[str]) -> None:
    fixed = configured_pins(context)
    fixed_awake, fixed_out = (
        {proper.get(name, name) for name in names} for names in (fixed.links, fixed.maintenance)
    )
    if both := sorted((awake & (out | fixed_out)) | (out & fixed_awake)):
        raise InputError(
            f"link {both[0]!r} cannot be both pinned awake and in maintenance; see the config too"
        )


def _check_still_joined(context: Context, network: Network, out: set[str]) -> None:
    model, released = network.model, set(context.store.documents.orders.pins.maintenance)
    before = nx.Graph()
    before.add_nodes_from(model.dpids)
    for name, link in model.links.items():
        works = any(network.inventory.state(cable) not in UNUSABLE for cable in model.bundles[name])
        if works and (name in released or not link.maintenance):
            before.add_edge(link.a, link.b)
    after = nx.restricted_view(before, (), [(model.links[name].a, model.links[name].b) for name in out])
    for part in nx.connected_components(before) if out - released else ():
        for a, b in pairwise(sorted(part.intersection(model.edges))):
            if not nx.has_path(after, a, b):
                raise InputError(f"maintenance: with these links out there is no way from {a!r} to {b!r}")


def _keep(context: Context, **changes: object) -> None:
    documents = context.store.documents
    documents.orders = documents.orders.model_copy(update=changes)
    context.store.changed("orders")
    context.store.flush()
