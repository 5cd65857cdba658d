"""Self-contained HTML reports, drawn with the dashboard's code."""

from greente_app.web.report.plan import write_plan_report
from greente_app.web.report.replay import write_replay_report
from greente_app.web.report.sweep import write_sweep_report

__all__ = ["write_plan_report", "write_replay_report", "write_sweep_report"]
