"""Reacts to failures and surges with no solver. The controller and replay run this same policy."""

from planner.guard.model import Action, GuardMemory, GuardSettings, Outages, Reaction, Spent
from planner.guard.policy import Guard
from planner.guard.reserve import has_slow_equipment, with_reserve

__all__ = [
    "Action",
    "Guard",
    "GuardMemory",
    "GuardSettings",
    "Outages",
    "Reaction",
    "Spent",
    "has_slow_equipment",
    "with_reserve",
]
