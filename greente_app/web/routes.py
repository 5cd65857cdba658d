"""The REST API. Each view's docstring is its entry in the OpenAPI document."""

from typing import Literal

from flask import Blueprint, current_app, url_for
from pydantic import Field, IPvAnyAddress

from greente_app.model.energy import PowerPoint
from greente_app.model.events import Event, View
from greente_app.model.orders import Mode, Pins, Retirement
from greente_app.model.plans import Job, ReplanRequest
from greente_app.model.walks import Walk
from greente_app.web import views
from greente_app.web.openapi import BODY_ERRORS, answers
from greente_app.web.service import Service
from planner.analysis.summary import Summary
from planner.model.plan import Plan
from planner.model.scenario import Record, Scenario

V1 = "/api/v1"

api = Blueprint("api", __name__)


class Health(View):
    status: Literal["ok", "starting", "degraded"]


class CurrentPlan(Plan):
    """A plan file, with its summary and the scenario that it was made for."""

    id: int
    made_at: float
    solve_seconds: float
    summary: Summary
    scenario: Scenario


class EventQuery(Record):
    after: int = Field(default=0, ge=0, le=2**53, description="Only later ids; 0 gives the latest events")
    limit: int = Field(default=100, ge=1, le=1000)


class TraceQuery(Record):
    src: IPvAnyAddress
    dst: IPvAnyAddress


class Events(View):
    events: list[Event]


class PowerHistory(View):
    points: list[PowerPoint]


class ModeSetting(Record):
    mode: Mode


def service() -> Service:
    return current_app.config["SERVICE"]


@api.get("/healthz")
@answers(Health, public=True)
def health() -> Health:
    """Whether the controller is up, and whether it has a fault."""
    status = service().status()
    return Health(status="degraded" if status.faults else "ok" if status.ready else "starting")


@api.get(f"{V1}/status")
@answers(views.Status)
def get_status() -> views.Status:
    """Mode, period, faults, what is on, and modelled power and energy."""
    return service().status()


@api.get(f"{V1}/topology")
@answers(views.Topology)
def get_topology() -> views.Topology:
    """Routers, links and cards with their state, load and reason, and the installed paths."""
    return service().topology()


@api.get(f"{V1}/trace")
@answers(Walk, 422)
def get_trace(query: TraceQuery) -> Walk:
    """Where a packet would go now: its routers, cards and labels, read from the switches' own tables."""
    return service().trace(str(query.src), str(query.dst))


@api.get(f"{V1}/traffic")
@answers(views.Traffic)
def get_traffic() -> views.Traffic:
    """Each demand's measured rate, and its estimate for each period."""
    return service().traffic()


@api.put(f"{V1}/traffic")
@answers(views.Traffic, *BODY_ERRORS)
def put_traffic(json: views.Estimates) -> views.Traffic:
    """Replace the operator's estimates. A replan follows."""
    return service().set_traffic(json)


@api.get(f"{V1}/plan")
@answers(CurrentPlan, 404)
def get_plan() -> CurrentPlan:
    """The day's plan."""
    fields = dict(service().plan())
    return CurrentPlan.model_construct(**dict(fields.pop("plan")), **fields)


@api.get(f"{V1}/power")
@answers(PowerHistory)
def get_power() -> PowerHistory:
    """Modelled power over the last 24 hours, one point for each change."""
    return PowerHistory(points=service().power_history())


@api.get(f"{V1}/events")
@answers(Events, 422)
def get_events(query: EventQuery) -> Events:
    """What happened and why, oldest first."""
    return Events(events=service().events(query.after, query.limit))


@api.post(f"{V1}/replan")
@answers(Job, *BODY_ERRORS, 429, status=202)
def replan(json: ReplanRequest) -> tuple[Job, int, dict[str, str]]:
    """Queue a replan. The Location header names the job to follow."""
    job = service().replan(json)
    return job, 202, {"Location": url_for("api.get_job", job_id=job.id)}


@api.get(f"{V1}/jobs/<job_id>")
@answers(Job, 404)
def get_job(job_id: str) -> Job:
    """A replan's progress or outcome."""
    return service().job(job_id)


@api.post(f"{V1}/wake-all")
@answers(ModeSetting)
def wake_all() -> ModeSetting:
    """Wake everything, and keep it awake until the mode is set again."""
    service().wake_all()
    return ModeSetting(mode="all-on")


@api.get(f"{V1}/mode")
@answers(ModeSetting)
def get_mode() -> ModeSetting:
    """The mode."""
    return ModeSetting(mode=service().mode())


@api.put(f"{V1}/mode")
@answers(ModeSetting, *BODY_ERRORS)
def put_mode(json: ModeSetting) -> ModeSetting:
    """Set the mode."""
    return ModeSetting(mode=service().set_mode(json.mode))


@api.get(f"{V1}/pins")
@answers(views.PinsView)
def get_pins() -> views.PinsView:
    """What must never sleep, and the links that are out for maintenance."""
    return service().pins()


@api.put(f"{V1}/pins")
@answers(views.PinsView, *BODY_ERRORS)
def put_pins(json: Pins) -> views.PinsView:
    """Replace the pins set at run time. Traffic drains from a link before it is turned off."""
    return service().set_pins(json)


@api.post(f"{V1}/retire")
@answers(views.Topology, *BODY_ERRORS)
def retire(json: Retirement) -> views.Topology:
    """Forget failed equipment that is gone for good. If it comes back, it is discovered again."""
    return service().retire(json)
