"""The replay log: one JSON line for each state, from which anyone can score a replay again."""

import json
from datetime import datetime

from planner.forecast.clock import zone_named
from planner.model.plan import NetworkState

VERSION = 1


def log_line(time: float, state: NetworkState, time_zone: str) -> str:
    """In UTC the time has no offset, as in a plain trace."""
    since = datetime.fromtimestamp(time, zone_named(time_zone)).isoformat()
    line = {
        "version": VERSION,
        "from": since.removesuffix("+00:00") if time_zone == "UTC" else since,
        "asleep": state.asleep,
        "cards": state.cards,
        "paths": state.paths,
    }
    if state.bypasses:
        line["bypasses"] = state.bypasses
    if state.cables or state.groups_asleep:
        line.update(groups_asleep=state.groups_asleep, cables=state.cables)
    return json.dumps(line) + "\n"
