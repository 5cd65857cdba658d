"""The report of a day's plan."""

from greente_app.web.report.page import write_page
from planner.formats.text import FilePath
from planner.plan import Plan
from planner.scenario import Scenario
from planner.summary import summarize


def write_plan_report(scenario: Scenario, plan: Plan, path: FilePath) -> None:
    summary = summarize(scenario, plan)
    data = {**plan.model_dump(), "scenario": scenario.model_dump(), "summary": summary.model_dump()}
    write_page(path, "plan.html", "plan.js", data, scenario=scenario, plan=plan, summary=summary)
