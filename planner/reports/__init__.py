"""Self-contained HTML reports, and the drawing code that the dashboard shares with them."""

from planner.reports.plan import write_plan_report
from planner.reports.replay import write_replay_report
from planner.reports.sweep import write_sweep_report

__all__ = ["write_plan_report", "write_replay_report", "write_sweep_report"]
