"""The status and the traffic matrix."""

from greente_app.controller import Controller
from greente_app.decide.labelling import choose_labelling
from greente_app.loop import Loop
from greente_app.model.carriers import IN_MPLS
from greente_app.model.decision import Labelling
from greente_app.model.snapshot import Snapshot
from greente_app.replan.estimates import estimated_demands
from greente_app.web.metered import metered
from greente_app.web.topology import link_loads
from greente_app.web.views import ClockView, Counters, DemandView, Status, Traffic
from planner.model.energy import percent


def status(controller: Controller, framework: str) -> Status:
    loop, seen = controller.loop, controller.loop.look()
    config, clock, model, now, decision = loop.config, loop.clock, seen.model, seen.now, loop.decision
    stored, totals, counts = loop.store.plan.value, loop.store.totals.value, loop.journal.counts
    current, following = loop.brief(controller.mode).schedule[:2]
    powered, energy = seen.powered, loop.account
    labelling = decision.labelling if decision else Labelling(IN_MPLS, "No cable has been measured yet.", ())
    used_wh, holds = totals.always_on_wh - totals.saved_wh, loop.store.guard.value.holds
    if stands_by := controller.post.duty == "standby":
        labelling = choose_labelling(config.forwarding, model, seen.refusing_mpls)
    return Status(
        mode=controller.mode,
        role="standby" if stands_by else "leader",
        cluster=controller.cluster,
        framework=framework,
        network=model.scenario.name,
        database=loop.store.path.name,
        labels=labelling.carrier.name,
        labels_reason=labelling.why,
        hosts=len(seen.hosts),
        ready=(stands_by or loop.enforcer.routed is not None)
        and loop.inspector.forwarding
        and not loop.enforcer.edge_rules_refused,
        settled=controller.settled,
        faults=tuple(fault.message for fault in loop.journal.faults.values()),
        clock=ClockView(
            now=now,
            hour_of_day=clock.hour_of_day(now),
            timezone=config.clock.timezone,
            speed=clock.speed,
        ),
        period=(stored or model).scenario.periods[current.period].name,
        period_index=current.period,
        next_period_seconds=following.time - now,
        applied_period=totals.applied_period,
        periods_applied=totals.periods_applied,
        transitions=counts["transitions", "done"],
        stage=loop.enforcer.stage,
        guard_active=bool(decision and decision.reaction.active),
        guard_reason="; ".join(f"{hold.cause} on {link}" for link, hold in holds.items()) or None,
        switches_connected=len(seen.reachable & model.names.keys()),
        switches_expected=len(model.names),
        routers_on=len(model.names) - len(powered.asleep),
        routers_total=len(model.names),
        cards_on=sum(powered.cards.values()),
        cards_total=len(model.link_of),
        max_utilization=max((link.utilization for link in link_loads(seen).values()), default=0.0),
        utilization_limit=config.policy.max_utilization,
        watts=energy.watts,
        always_on_watts=energy.always_on_watts,
        planned_watts=stored.summary.periods[current.period].watts if stored else None,
        energy_wh=used_wh,
        always_on_wh=totals.always_on_wh,
        saved_wh=totals.saved_wh,
        energy_percent=percent(used_wh, totals.always_on_wh),
        power_driver="webhook" if config.webhook else "gnmi" if config.gnmi else "none",
        switched_off_watts=max(0.0, energy.always_on_watts - energy.watts - energy.driver_would_add_watts),
        driver_would_add_watts=energy.driver_would_add_watts,
        switched_off_wh=totals.switched_off_wh,
        driver_would_add_wh=max(0.0, totals.driver_would_add_wh),
        plan_id=stored.id if stored else None,
        plan_engine=stored.plan.engine if stored else None,
        gap_percent=stored.plan.gap_percent if stored else None,
        solve_seconds=stored.solve_seconds if stored else None,
        bottlenecks=tuple(dict.fromkeys(one.name for one in stored.plan.bottlenecks)) if stored else (),
        job=loop.replanner.jobs.running,
        openflow_errors=counts["openflow_errors", ""],
        counters=_counters(loop, seen),
        reserve_watts=stored.reserve_watts(current.period) if stored else 0.0,
        groups_on=sum(group.power != "off" for group in model.keys),
        groups_total=len(model.keys),
        metered=metered(loop, seen),
    )


def traffic(loop: Loop) -> Traffic:
    """The estimates are those that the plan in force was made for, under the operator's."""
    seen = loop.look()
    model, basis = seen.model, loop.store.plan.value or seen.model
    given, measured = estimated_demands(basis.scenario, loop.store.orders.value), seen.rates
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


def _counters(loop: Loop, seen: Snapshot) -> Counters:
    counts, totals, at_start = loop.journal.counts, loop.store.totals.value, loop.account.at_start
    saved_wh = totals.saved_wh - at_start.saved_wh
    return Counters(
        transitions={outcome: counts["transitions", outcome] for outcome in ("done", "failed", "superseded")},
        guard_actions={cause: counts["guard_actions", cause] for cause in ("failure", "surge", "release")},
        solves={outcome: counts["solves", outcome] for outcome in ("done", "failed")},
        switch_ons=counts["switch_ons", ""],
        openflow_errors=counts["openflow_errors", ""],
        rule_changes=counts["rule_changes", ""],
        dropped_tags=seen.dropped_tags,
        dropped_packet_ins=counts["dropped_packet_ins", ""],
        energy_wh=totals.always_on_wh - at_start.always_on_wh - saved_wh,
        saved_wh=saved_wh,
        switched_off_wh=totals.switched_off_wh - at_start.switched_off_wh,
        group_switch_ons=counts["group_switch_ons", ""],
        metered_wh=totals.metered_wh - at_start.metered_wh,
        metered_baseline_wh=totals.baseline_wh - at_start.baseline_wh,
    )
