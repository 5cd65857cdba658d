"""Puts an imported network on modular routers, with its interface names as the cables' ports."""

from typing import Any

from planner.errors import InputError
from planner.files.scenario import parse_scenario, scenario_data
from planner.files.text import FilePath, Note
from planner.importers.equipment import Equipment
from planner.importers.names import some
from planner.model.router_models import RouterModel, router_model
from planner.model.scenario import Link, Scenario


def with_router_model(
    scenario: Scenario, equipment: Equipment | None, name: str, source: FilePath, note: Note
) -> Scenario:
    """Goes by way of the short form, which makes up whatever cabling is missing and says so."""
    if any(router.groups for router in scenario.routers):
        raise InputError(f"{source}: it has power groups already; leave out --router-model")
    model, data = router_model(name), scenario_data(scenario)
    others = equipment.junctions | equipment.outside if equipment else frozenset()
    for router in data["routers"]:
        if router["name"] not in others:
            router.update(model=name, power_w=model.chassis_w)
    unfit: list[str] = []
    for link, fields in zip(scenario.links, data["links"], strict=True):
        fields.update(card_power_w=model.port_w, wake_seconds=model.port_wake_seconds)
        if equipment:
            fields["cables"] = _ports(link, equipment, model, others, unfit)
    if unfit:
        note(f"interfaces that name no single port of a {name}, such as et-1/0/12, left out: {some(unfit)}")
    note(f"power is modelled: each router is a {name} ({model.source})")
    return parse_scenario(data, source, note=lambda text: note(text.removeprefix(f"{source}: ")))


def _ports(
    link: Link, equipment: Equipment, model: RouterModel, others: frozenset[str], unfit: list[str]
) -> list[dict[str, Any]]:
    listed = [cable if cable.a == link.a else cable.reversed() for cable in equipment.bundles[link.name]]
    cables: list[dict[str, Any]] = [{} for _ in range(link.cards)]
    for end, router in (("a", link.a), ("b", link.b)):
        names = [getattr(cable, f"{end}_interface") for cable in listed]
        for cable, name in zip(cables, names, strict=False):
            if name and router not in others:
                # One name for several cards, by --cards or a count of members, is a bundle's.
                if len(listed) == link.cards and names.count(name) == 1 and model.has_port(name):
                    cable[f"{end}_port"] = name
                elif f"{router} {name}" not in unfit:
                    unfit.append(f"{router} {name}")
    return cables
