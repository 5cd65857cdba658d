"""Spells out a scenario's short form. Each list keeps its order, so later errors point at the right entry."""

import json
import reprlib
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from planner.errors import InputError
from planner.files.cabling import Fitting
from planner.files.demand_lines import DEMAND_FIELDS
from planner.files.documents import field_spelling, validated
from planner.files.names import RouterNames
from planner.files.text import log_note
from planner.model import units
from planner.model.power import DEFAULT_POWER_PROFILE, PowerProfile, power_profile
from planner.model.router_models import RouterModel, router_model
from planner.model.scenario import DEFAULT_SITE, HOURS_PER_DAY

Fields = dict[str, Any]
Value = TypeVar("Value")

FITTINGS = "router fittings"  # no field is spelt with a space
_TARIFFS = ("price_per_kwh", "carbon_g_per_kwh")
_DEMAND_TYPES = (str, str, str, list, list)
_NAMES = ("name", "a", "b", "src", "dst", "site", "model")
_PARSERS: dict[str, Callable[[Any], Any]] = {
    "capacity_mbps": units.parse_mbps,
    "card_capacity_mbps": units.parse_mbps,
    "power_w": units.parse_watts,
    "card_power_w": units.parse_watts,
    "delay_ms": units.parse_milliseconds,
    "max_delay_ms": units.parse_milliseconds,
    "max_utilization": units.parse_fraction,
    "failure_utilization": units.parse_fraction,
    "replan_threshold_percent": units.parse_percent,
    "wake_cost_hours": units.parse_hours,
    "wake_seconds": units.parse_seconds,
    "hours": units.parse_hours,
    "start": units.parse_time_of_day,
}


def spell_out(short: Fields) -> Fields:
    """The full form. What this does not understand it passes on, for validation to name.

    Routers that name a model are also under the key FITTINGS, to get their groups once the rest is valid.
    """
    full = {key: value for key, value in _mapping(short, "the top level").items() if value is not None}
    defaults = _mapping(full.pop("defaults", {}), "defaults")
    for kind in defaults.keys() - {"router", "link", "demand"}:
        raise InputError(f"defaults.{kind}: unknown field; defaults are for router, link and demand")
    defaults = {kind: _fields(fields, f"defaults.{kind}") for kind, fields in defaults.items()}
    power = _parsed(power_profile, str(full.pop("power_profile", DEFAULT_POWER_PROFILE)), "power_profile")
    full["policy"] = _fields(full.get("policy", {}), "policy")
    full["periods"] = _periods(full.get("periods", [{"name": "day", "start": "00:00"}]))
    count = len(full["periods"])
    profile = _per_period(full.pop("profile", 1.0), [1.0] * count, units.parse_fraction, "profile")
    if len(profile) != count or min(profile) < 0:
        raise InputError(f"profile: needs a figure of 0 or more for each of the {count} periods")
    if "deviation" in full:
        defaults["demand"] = {"deviation": full.pop("deviation"), **defaults.get("demand", {})}
        _deviation_shares(defaults["demand"]["deviation"], count, "deviation")
    routers = _entries(full.get("routers", []), "routers", lambda name: {"name": name})
    names = RouterNames([router.get("name", "") for router in routers] or None, log_note)
    if "links" in full:
        full["links"] = _links(full["links"], defaults.get("link", {}), names)
    links = full.get("links", [])
    linked = dict.fromkeys(link[end] for link in links for end in "ab" if end in link)
    routers = [defaults.get("router", {}) | entry for entry in routers or [{"name": name} for name in linked]]
    if fittings := _take_fittings(routers, full.pop("router_models", {})):
        full[FITTINGS] = fittings
    for link in links:
        models = [fittings[link[end]].model if link.get(end) in fittings else None for end in "ab"]
        link.setdefault("card_power_w", sum(one.port_w if one else power.card_w for one in models) / 2)
        link.setdefault("wake_seconds", max(one.port_wake_seconds if one else 0.0 for one in models))
    full["routers"] = _routers(routers, links, power)
    full["demands"] = _demands(full.get("demands", []), defaults.get("demand", {}), profile, names)
    full["sites"] = _sites(
        full.get("sites", []), {key: full.pop(key) for key in _TARIFFS if key in full}, count
    )
    return full


def _parsed(parse: Callable[[Any], Value], value: Any, place: str) -> Value:
    try:
        return parse(value)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def _mapping(value: Any, place: str) -> Fields:
    if value is not None and not isinstance(value, dict):
        raise InputError(f"{place}: should be a mapping of fields (found {reprlib.repr(value)})")
    fields = {field_spelling(key): item for key, item in (value or {}).items()}
    if len(fields) < len(value or {}):
        raise InputError(f"{place}: a field is given twice, in different spellings")
    return fields


def _fields(value: Any, place: str) -> Fields:
    """A copy with names as text and quantities as numbers."""
    fields = _mapping(value, place)
    for key, item in fields.items():
        if key in _PARSERS and (item is not None or key == "start"):
            fields[key] = _parsed(_PARSERS[key], item, f"{place}.{key}")
        elif key in _NAMES and not isinstance(item, str):
            if not isinstance(item, int | float):
                raise InputError(f"{place}.{key}: should be a name (found {reprlib.repr(item)})")
            fields[key] = json.dumps(item)
    return fields


def _entries(value: Any, place: str, brief: Callable[[Any], Any] = lambda entry: entry) -> list[Fields]:
    """A list's records; `brief` turns an entry that is not a mapping into one."""
    if not isinstance(value, list | tuple):
        raise InputError(f"{place}: should be a list (found {reprlib.repr(value)})")
    return [
        _fields(entry if isinstance(entry, dict) else brief(entry), f"{place}[{index}]")
        for index, entry in enumerate(value)
    ]


def _per_period(value: Any, profile: list[float], parse: Callable[[Any], float], place: str) -> list[float]:
    """A list as it stands, or one figure times the profile."""
    if isinstance(value, list | tuple):
        return [item if type(item) is float else _parsed(parse, item, place) for item in value]
    figure = _parsed(parse, value, place)
    return [round(figure * share, 9) for share in profile]


def _periods(value: Any) -> list[Fields]:
    periods = _entries(value, "periods", lambda start: {"start": start})
    if not periods:
        raise InputError("periods: needs at least one period")
    for index, period in enumerate(periods):
        if "start" not in period:
            raise InputError(f"periods[{index}].start: this field is required")
    starts = [60 * int(period["start"][:2]) + int(period["start"][3:]) for period in periods]
    for period, start, end in zip(periods, starts, starts[1:] + starts[:1], strict=True):
        period.setdefault("name", period["start"])
        period.setdefault("hours", (end - start) / 60 % HOURS_PER_DAY or HOURS_PER_DAY)
    return periods


def _match_ends(record: Fields, ends: tuple[str, str], names: RouterNames, place: str) -> None:
    record.update({end: names.resolve(record[end], f"{place}.{end}") for end in ends if end in record})


def _links(value: Any, defaults: Fields, names: RouterNames) -> list[Fields]:
    def ends(entry: Any) -> Any:
        pair = entry.split("-") if isinstance(entry, str) else entry
        if isinstance(pair, list | tuple) and len(pair) == 2:
            return {
                key: end.strip() if isinstance(end, str) else end for key, end in zip("ab", pair, strict=True)
            }
        raise InputError(f"links: write {reprlib.repr(entry)} as [A, B] or {{a: A, b: B}}")

    links = []
    for index, own in enumerate(_entries(value, "links", ends)):
        links.append(link := {"cards": 1, **defaults, **own})
        if link.get("cables") is None:
            link.pop("cables", None)
        else:
            link["cables"] = _entries(link["cables"], f"links[{index}].cables", _ports)
            link["cards"] = own.get("cards", len(link["cables"]) or link["cards"])
        _match_ends(link, ("a", "b"), names, f"links[{index}]")
        link.setdefault("name", f"{link.get('a', '?')}-{link.get('b', '?')}")
    return links


def _ports(entry: Any) -> Any:
    pair = entry.split() if isinstance(entry, str) else entry
    if isinstance(pair, list | tuple) and len(pair) == 2:
        return {"a_port": pair[0], "b_port": pair[1]}
    raise InputError(f"links: write the cable {reprlib.repr(entry)} as its two ports, such as [0/8, 1/3]")


def _take_fittings(routers: list[Fields], described: Any) -> dict[str, Fitting]:
    if not isinstance(described, dict):
        raise InputError(f"router_models: should be a mapping of names (found {reprlib.repr(described)})")
    own = {str(name): validated(RouterModel, one, f"router_models.{name}") for name, one in described.items()}
    fittings = {}
    for index, router in enumerate(routers):
        place, ports = f"routers[{index}]", router.pop("customer_ports", None)
        if router.get("groups") is not None:
            router["groups"] = _entries(router["groups"], f"{place}.groups")
        else:
            router.pop("groups", None)
        if "model" not in router:
            if ports is not None:
                raise InputError(f"{place}.customer_ports: needs a model; or mark their group always_on")
            continue
        model = _parsed(lambda name: router_model(name, own), router.pop("model"), f"{place}.model")
        if ports is not None:
            ports = tuple(map(str, ports if isinstance(ports, list | tuple) else str(ports).split()))
        router.setdefault("power_w", model.chassis_w)
        fittings[router.get("name", "")] = Fitting(model, ports)
    return fittings


def _routers(routers: list[Fields], links: list[Fields], power: PowerProfile) -> list[Fields]:
    cards: Counter[str] = Counter()
    capacity: dict[str, float] = {}
    for link in links:
        with suppress(KeyError, TypeError, ValueError, OverflowError):  # validation names the link's fault
            for end in (link["a"], link["b"]):
                cards[end] += max(0, int(float(link["cards"])))
                capacity[end] = capacity.get(end, 0) + float(link["cards"]) * link["card_capacity_mbps"]
    for router in routers:
        name = router.get("name", "")
        router.setdefault("power_w", power.router_w(cards[name]))
        # Enough for every card to send and receive at full rate, so it never binds.
        router.setdefault("capacity_mbps", min(1e12, max(1.0, 2 * capacity.get(name, 0))))
    return routers


def _demands(value: Any, defaults: Fields, profile: list[float], names: RouterNames) -> list[Fields]:
    if isinstance(value, dict):
        value = [{"name": key, **(v if isinstance(v, dict) else {"mbps": v})} for key, v in value.items()]
    if not isinstance(value, list | tuple):
        raise InputError(f"demands: should be a list (found {reprlib.repr(value)})")
    limits = {key: default for key, default in defaults.items() if key != "deviation"}
    demands = []
    for index, entry in enumerate(value):
        if _is_spelt_out(entry) and (src := names.known(entry["src"])) and (dst := names.known(entry["dst"])):
            demands.append({**limits, **entry, "src": src, "dst": dst})
        else:
            demands.append(_demand(entry, f"demands[{index}]", defaults, profile, names))
    return demands


def _is_spelt_out(entry: Any) -> bool:
    """Whether it is a demand as we write them, which needs no work. A file may hold 100,000."""
    return (
        type(entry) is dict
        and tuple(entry) == DEMAND_FIELDS
        and tuple(map(type, entry.values())) == _DEMAND_TYPES
        and {*map(type, entry["mbps"] + entry["deviation_mbps"])} == {float}
    )


def _demand(entry: Any, place: str, defaults: Fields, profile: list[float], names: RouterNames) -> Fields:
    own = _fields(entry, place)
    demand = defaults | own
    if not demand.keys() & {"src", "dst"} and demand.get("name", "").count(">") == 1:
        demand["src"], demand["dst"] = (end.strip() for end in demand.pop("name").split(">"))
    _match_ends(demand, ("src", "dst"), names, place)
    demand.setdefault("name", f"{demand.get('src', '?')}>{demand.get('dst', '?')}")
    if own.keys() >= {"deviation", "deviation_mbps"}:
        raise InputError(f"{place}: give deviation or deviation_mbps, not both")
    percent = demand.pop("deviation", "0%")
    if "mbps" in demand:
        demand["mbps"] = _per_period(demand["mbps"], profile, units.parse_mbps, f"{place}.mbps")
    if "deviation_mbps" in demand and "deviation" not in own:
        deviation = _per_period(
            demand["deviation_mbps"], profile, units.parse_mbps, f"{place}.deviation_mbps"
        )
    else:
        shares = _deviation_shares(percent, len(profile), f"{place}.deviation")
        deviation = [round(abs(rate) * s, 9) for rate, s in zip(demand.get("mbps", ()), shares, strict=False)]
    return demand | {"deviation_mbps": deviation}


def _deviation_shares(value: Any, count: int, place: str) -> list[float]:
    def share(figure: Any) -> float:
        fraction = units.parse_fraction(figure)
        if fraction < 0 or (fraction and "%" not in str(figure)):  # 10 might be Mbit/s, and 0.1 a share
            raise ValueError(f"write {figure!r} as a percentage of 0 or more with its sign, such as 10%")
        return fraction

    shares = _per_period(value, [1.0] * count, share, place)
    if len(shares) != count:
        raise InputError(f"{place}: {len(shares)} figures for {count} periods")
    return shares


def _sites(value: Any, everywhere: Fields, count: int) -> list[Fields]:
    sites = _entries(value, "sites")
    if everywhere:
        sites.append({"name": DEFAULT_SITE, **everywhere})
    for site in sites:
        for key in _TARIFFS:
            if site.get(key) is not None and not isinstance(site[key], list | tuple):
                site[key] = [site[key]] * count
    return sites
