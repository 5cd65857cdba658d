"""The terms of one move: which cards count as paid for, which may be bought, and with how much."""

import math

from planner.engines.search.cables import buy_cables, open_parts, sell_cables
from planner.engines.search.chance import log_uniform, uniform
from planner.engines.search.costs import cards_needed
from planner.engines.search.jit import inlined, kernel
from planner.engines.search.state import Day

# Each move draws its terms afresh, so that no one setting has to suit every network.
SQUEEZE = (0.5, 15.0)  # what overfilling an arc by one mean demand costs, in cards
PATIENCE = (4.0, 30.0)  # squeezes before a move gives up; a little more where demands are many
DELAY_TOLL = (0.01, 3.0)  # per link of mean delay, in cards
TOLL = 0.1  # for using a whole card's room on one link, in cards
PRICE_NOISE = 0.8
TOLL_NOISE = 0.3


@kernel
def open_offer(day: Day, t: int, allowance: float, strict: bool) -> None:
    """Offers what is on now. A strict move buys whatever it takes to stay within the limits."""
    search, offer, unit = day.search, day.offer[0], day.periods[t].card_cost
    offer.allowance, offer.strict = allowance, strict
    offer.squeeze = unit * log_uniform(search, SQUEEZE[0], SQUEEZE[1]) / day.periods[t].grain
    offer.patience = int(log_uniform(search, PATIENCE[0], PATIENCE[1] + math.sqrt(len(day.demands))))
    offer.keeps_still = search[0].reroute_cost > 0 and uniform(search) < search[0].stillness
    offer.delay_toll = 0.0
    if search[0].limits_delay and uniform(search) < 0.5:
        offer.delay_toll = log_uniform(search, DELAY_TOLL[0], DELAY_TOLL[1]) * unit / search[0].mean_delay
    offer.stretch_cost = search[0].stretch_cost
    offer.least_toll = math.inf
    search[0].work += len(day.links)
    for index in range(len(day.links)):
        link, period = day.links[index], day.link_periods[t, index]
        link.limit = period.max_cards
        link.price = period.cost * (1 + PRICE_NOISE * (uniform(search) - 0.5))
        link.toll = TOLL * unit / link.card_room * (1 + TOLL_NOISE * (uniform(search) - 0.5))
        offer.least_toll = min(offer.least_toll, link.toll)
        set_offered(day, index, period.cards)
        for arc in (2 * index, 2 * index + 1):
            day.arcs[arc].pressure = 1.0
            if not strict:  # an excess that is already there is not this move's to mend
                day.arcs[arc].room = max(day.arcs[arc].room, day.loads[t, arc].load * (1 + 1e-12))
    for index in range(len(day.routers)):
        day.routers[index].price = (
            0.0 if day.router_periods[t, index].awake else day.router_periods[t, index].cost
        )
    for word in range(len(day.chosen)):
        day.chosen[word] = 0
    if len(day.parts):
        open_parts(day, t)


@inlined
def set_offered(day: Day, link: int, cards: int) -> None:
    day.links[link].offered = cards
    day.arcs[2 * link].room = day.arcs[2 * link + 1].room = cards * day.links[link].card_room


@kernel
def trade(day: Day, t: int, link: int, cards: int) -> None:
    """Buys or sells cards, with their groups and the chassis that new cards need, against the allowance."""
    offer, before = day.offer[0], day.links[link].offered
    offer.allowance -= (cards - before) * day.link_periods[t, link].cost
    if day.links[link].end_cable > day.links[link].first_cable:
        offer.allowance -= (
            buy_cables(day, t, link, cards) if cards > before else sell_cables(day, t, link, cards)
        )
    set_offered(day, link, cards)
    if cards and not before:
        for end in (day.arcs[2 * link].tail, day.arcs[2 * link].head):
            offer.allowance -= day.routers[end].price
            day.routers[end].price = 0.0


@kernel
def sell_idle(day: Day, t: int, part_used_too: bool) -> None:
    """Takes back what the lifted routes have left idle."""
    for link in range(len(day.links)):
        period = day.link_periods[t, link]
        listed = day.links[link].end_cable > day.links[link].first_cable
        if period.need and (listed or period.need == period.cards == day.links[link].offered):
            need = cards_needed(day, t, link)
            if need < min(period.need, day.links[link].offered) and (part_used_too or not need):
                trade(day, t, link, need)
    for index in range(len(day.routers)):
        router = day.routers[index]
        if router.must_be_awake or not day.router_periods[t, index].awake:
            continue
        cards = 0
        for out in range(router.first_out, router.end_out):
            cards += day.links[day.out_arcs[out] >> 1].offered
        if not cards:
            router.price = day.router_periods[t, index].cost
            day.offer[0].allowance += router.price
