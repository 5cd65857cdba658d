"""Plans which line cards and chassis of a backbone may sleep.

The names here are the public API; the submodules are internal. Each name loads on first use, so that
importing the package does not import the solvers.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planner.errors import GreenTEError, InputError, NoPlanError
    from planner.forecast import ForecastSettings
    from planner.formats.dialect import Dialect
    from planner.formats.plan_file import load_plan, save_plan
    from planner.formats.scenario_file import load_scenario, parse_scenario, save_scenario
    from planner.formats.trace_file import read_trace
    from planner.guard import GuardSettings
    from planner.importers import Imported, import_scenario
    from planner.plan import Bottleneck, LiveState, NetworkState, PeriodPlan, Plan
    from planner.planning import plan_day, warm_up
    from planner.replay import ReplayResult, replay_trace
    from planner.risk import Risk, assess_risk
    from planner.scenario import Demand, Link, Period, Policy, Router, Scenario, Site
    from planner.summary import Summary, summarize
    from planner.testbed import paper_scenario
    from planner.trace import Trace
    from planner.verifier import Verdict, verify

__all__ = [
    "Bottleneck",
    "Demand",
    "Dialect",
    "ForecastSettings",
    "GreenTEError",
    "GuardSettings",
    "Imported",
    "InputError",
    "Link",
    "LiveState",
    "NetworkState",
    "NoPlanError",
    "Period",
    "PeriodPlan",
    "Plan",
    "Policy",
    "ReplayResult",
    "Risk",
    "Router",
    "Scenario",
    "Site",
    "Summary",
    "Trace",
    "Verdict",
    "assess_risk",
    "import_scenario",
    "load_plan",
    "load_scenario",
    "paper_scenario",
    "parse_scenario",
    "plan_day",
    "read_trace",
    "replay_trace",
    "save_plan",
    "save_scenario",
    "summarize",
    "verify",
    "warm_up",
]

# Light modules first, so that asking for a type never imports a solver.
_MODULES = (
    "errors",
    "scenario",
    "plan",
    "trace",
    "formats.dialect",
    "formats.plan_file",
    "formats.scenario_file",
    "formats.trace_file",
    "verifier",
    "summary",
    "risk",
    "testbed",
    "forecast",
    "guard",
    "importers",
    "planning",
    "replay",
)


def __getattr__(name: str) -> object:
    for module in _MODULES if name in __all__ else ():
        if (value := getattr(importlib.import_module(f"{__name__}.{module}"), name, None)) is not None:
            globals()[name] = value
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
