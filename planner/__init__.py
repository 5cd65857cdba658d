"""Plans which line cards and chassis of a backbone may sleep.

The names here are the public API; the submodules are internal. Each name loads on first use, so that
importing the package does not import the solvers.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planner.analysis.advice import Advice, advise
    from planner.analysis.risk import Risk, assess_risk
    from planner.analysis.summary import Summary, summarize
    from planner.engines.planning import plan_day, warm_up
    from planner.errors import GreenTEError, InputError, NoPlanError
    from planner.files.plan import load_plan, save_plan
    from planner.files.scenario import load_scenario, parse_scenario, save_scenario
    from planner.forecast import ForecastSettings
    from planner.guard import GuardSettings
    from planner.importers.dialect import Dialect
    from planner.importers.scenario import Imported, import_scenario
    from planner.importers.testbed import paper_scenario
    from planner.importers.trace import read_trace
    from planner.model.plan import Bottleneck, LiveState, NetworkState, PeriodPlan, Plan
    from planner.model.scenario import Cable, Demand, Group, Link, Period, Policy, Router, Scenario, Site
    from planner.model.trace import Trace
    from planner.replay import ReplayResult, replay_trace
    from planner.verifier import Verdict, verify

__all__ = [
    "Advice",
    "Bottleneck",
    "Cable",
    "Demand",
    "Dialect",
    "ForecastSettings",
    "GreenTEError",
    "Group",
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
    "advise",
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
    "model.scenario",
    "model.plan",
    "model.trace",
    "importers.dialect",
    "files.plan",
    "files.scenario",
    "importers.trace",
    "verifier",
    "analysis.summary",
    "analysis.risk",
    "importers.testbed",
    "forecast",
    "guard",
    "importers.scenario",
    "engines.planning",
    "analysis.advice",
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
