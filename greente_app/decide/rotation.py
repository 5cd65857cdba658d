"""Which cards and groups are awake, so that each stays within its daily switch-on limit."""

from collections.abc import Sequence

from greente_app.model.decision import Goal, Need
from greente_app.model.equipment import Cable, Part, may_wake_from


def choose_awake(
    usable: Sequence[Cable], count: int, ahead: Sequence[Need], limit: int, now: float
) -> list[Cable]:
    """At least `count` cards: the longest asleep wakes first, and the longest awake sleeps first.

    A card stays on if sleeping it would leave too few that may wake for what lies `ahead`.
    """
    ready = {cable: may_wake_from(cable, limit, now) for cable in usable}
    in_turn = sorted(usable, key=lambda cable: (ready[cable], cable.since, cable.ends))
    awake = [cable for cable in in_turn if cable.power in ("on", "waking")]
    asleep = [cable for cable in in_turn if cable not in awake]
    while asleep and len(awake) < count:
        awake.append(asleep.pop(0))
    while len(awake) > count:
        resting = [*asleep, awake[0]]
        before = [len(awake) + sum(ready[cable] <= need.time for cable in asleep) for need in ahead]
        after = [len(awake) - 1 + sum(ready[cable] <= need.time for cable in resting) for need in ahead]
        if any(left < min(need.cards, had) for need, had, left in zip(ahead, before, after, strict=True)):
            break
        asleep.append(awake.pop(0))
    return awake


def stays_awake(part: Part, goal: Goal, now: float) -> bool:
    """Of a group or a listed cable: the next period is near, or the limit would not let it wake for that."""
    needed_at, limit = goal.outlook.parts_later.get(part), goal.model.scenario.policy.max_switch_ons
    is_spent = needed_at is not None and may_wake_from(part, limit, now) > needed_at
    return part in goal.outlook.parts_soon or (is_spent and part.power in ("on", "waking"))
