"""The status and the traffic matrix."""

from greente_app.core import Core
from greente_app.planning.estimates import estimated_demands
from greente_app.reporting.topology import link_loads
from greente_app.views import ClockView, Counters, DemandView, Status, Traffic
from planner.model.energy import percent


def status(core: Core, framework: str) -> Status:
    context, network, model = core.context, core.network, core.network.model
    documents, clock, now = context.store.documents, context.clock, context.clock.now()
    stored, totals = documents.plan, documents.totals
    current, following = core.decider.schedule()[:2]
    routed, reaction, powered = core.reconciler.routed, core.decider.reaction, core.energy.powered()
    energy, used_wh = core.energy, totals.always_on_wh - totals.saved_wh
    return Status(
        mode=core.mode,
        framework=framework,
        network=model.scenario.name,
        database=context.store.path.name,
        labels=core.decider.labelling.carrier.name,
        labels_reason=core.decider.labelling.why,
        hosts=len(network.hosts.known),
        ready=routed is not None and len(routed.routes) == len(model.pairs),
        settled=core.settled,
        faults=tuple(context.faults.values()),
        clock=ClockView(
            now=now,
            hour_of_day=clock.hour_of_day(now),
            timezone=context.config.clock.timezone,
            speed=clock.speed,
        ),
        period=(stored or model).scenario.periods[current.period].name,
        period_index=current.period,
        next_period_seconds=following.time - now,
        applied_period=totals.applied_period,
        periods_applied=totals.periods_applied,
        transitions=context.counts["transitions_done"],
        stage=core.reconciler.stage,
        guard_active=bool(reaction and reaction.active),
        guard_reason=_guard_reason(core),
        switches_connected=sum(map(network.switches.is_reachable, model.names)),
        switches_expected=len(model.names),
        routers_on=len(model.names) - len(powered.asleep),
        routers_total=len(model.names),
        cards_on=sum(powered.cards.values()),
        cards_total=len(model.link_of),
        max_utilization=_busiest_link(core),
        utilization_limit=context.config.policy.max_utilization,
        watts=core.energy.watts,
        always_on_watts=core.energy.always_on_watts,
        planned_watts=stored.summary.periods[current.period].watts if stored else None,
        energy_wh=used_wh,
        always_on_wh=totals.always_on_wh,
        saved_wh=totals.saved_wh,
        energy_percent=percent(used_wh, totals.always_on_wh),
        power_driver="webhook" if context.config.webhook else "none",
        switched_off_watts=max(0.0, energy.always_on_watts - energy.watts - energy.driver_would_add_watts),
        driver_would_add_watts=energy.driver_would_add_watts,
        switched_off_wh=totals.switched_off_wh,
        driver_would_add_wh=max(0.0, totals.driver_would_add_wh),
        plan_id=stored.id if stored else None,
        plan_engine=stored.plan.engine if stored else None,
        gap_percent=stored.plan.gap_percent if stored else None,
        solve_seconds=stored.solve_seconds if stored else None,
        bottlenecks=tuple(dict.fromkeys(one.name for one in stored.plan.bottlenecks)) if stored else (),
        job=core.planning.jobs.running,
        openflow_errors=context.counts["openflow_errors"],
        counters=_counters(core),
    )


def traffic(core: Core) -> Traffic:
    """The estimates are those that the plan in force was made for, under the operator's."""
    model, documents = core.network.model, core.context.store.documents
    basis = documents.plan or model
    given, measured = estimated_demands(basis.scenario, documents.orders), core.network.meter.rates()
    return Traffic(
        periods=tuple(period.name for period in basis.scenario.periods),
        demands=tuple(
            DemandView(
                name=demand.name,
                src=demand.src,
                dst=demand.dst,
                measured_mbps=measured.get(model.pairs[demand.name]),
                mbps=given.get(demand.name, demand).mbps,
                deviation_mbps=given.get(demand.name, demand).deviation_mbps,
                source="operator" if demand.name in given else basis.sources[demand.name],
            )
            for demand in basis.scenario.demands
            if demand.name in model.pairs
        ),
    )


def _guard_reason(core: Core) -> str | None:
    holds = core.context.store.documents.guard.holds.items()
    return "; ".join(f"{hold.cause} on {link}" for link, hold in holds) or None


def _busiest_link(core: Core) -> float:
    return max((link.utilization for link in link_loads(core).values()), default=0.0)


def _counters(core: Core) -> Counters:
    counts, totals, at_start = core.context.counts, core.context.store.documents.totals, core.energy.at_start
    saved_wh = totals.saved_wh - at_start.saved_wh
    return Counters(
        transitions={
            outcome: counts[f"transitions_{outcome}"] for outcome in ("done", "failed", "superseded")
        },
        guard_actions={cause: counts[f"guard_{cause}"] for cause in ("failure", "surge", "release")},
        solves={outcome: counts[f"solves_{outcome}"] for outcome in ("done", "failed")},
        switch_ons=counts["switch_ons"],
        openflow_errors=counts["openflow_errors"],
        rule_changes=counts["rule_changes"],
        dropped_packet_ins=counts["dropped_packet_ins"],
        energy_wh=totals.always_on_wh - at_start.always_on_wh - saved_wh,
        saved_wh=saved_wh,
        switched_off_wh=totals.switched_off_wh - at_start.switched_off_wh,
    )
