"""The report of a day's plan."""

from planner.analysis.summary import summarize
from planner.files.text import FilePath
from planner.model.plan import Plan
from planner.model.scenario import Scenario
from planner.reports.page import write_page


def write_plan_report(scenario: Scenario, plan: Plan, path: FilePath) -> None:
    summary = summarize(scenario, plan)
    data = {**plan.model_dump(), "scenario": scenario.model_dump(), "summary": summary.model_dump()}
    write_page(path, "plan.html", "plan.js", data, scenario=scenario, plan=plan, summary=summary)
