# Alert rules for a controller that Prometheus scrapes as the job "greente".
# List this file under `rule_files` in prometheus.yml.
groups:
  - name: greente
    rules:
      - alert: GreenTEDown
        expr: up{job="greente"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. The switches keep forwarding, but it can wake nothing."
      - alert: GreenTENotForwarding
        expr: greente_ready == 0 unless greente_leader == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Some pair of edge routers has no path that is seen to work.
      - alert: GreenTENoLeader
        expr: max by (job) (greente_leader) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Only standbys answer, so nothing will wake.
      - alert: GreenTEAsleepWithNoStandby
        expr: greente_standbys_ready == 0 and greente_leader == 1 and greente_cards_on < greente_cards
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Equipment is asleep, and only {{ $labels.instance }} can wake it."
      - alert: GreenTEEtcdOutOfReach
        expr: greente_etcd_reachable == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach etcd. If no controller can, everything is kept awake."
      - alert: GreenTELeaderKeepsChanging
        expr: changes(greente_term[30m]) > 4
        labels: {severity: warning}
        annotations:
          summary: The lead keeps changing hands. The controllers' logs say why.
      - alert: GreenTELinkNearlyFull
        expr: greente_link_utilization_ratio > 0.9
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The awake cards of {{ $labels.link }} run at {{ $value | humanizePercentage }}."
      - alert: GreenTELinkOverLimit
        expr: greente_link_utilization_ratio > ignoring (link) group_left greente_utilization_limit_ratio
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.link }} has been over the policy's utilisation limit for half an hour."
      - alert: GreenTECardFailed
        expr: greente_link_cards{state="failed"} > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.link }} has a failed card."
      - alert: GreenTERouterFailed
        expr: greente_routers_failed > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A router has lost its connection to the controller, or will not wake.
      - alert: GreenTEGroupFailed
        expr: greente_router_groups{state="failed"} > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "A power group of {{ $labels.router }} will not wake."
      - alert: GreenTEFault
        expr: greente_faults > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The controller has a fault. `greente status` names it.
      - alert: GreenTETransitionsFail
        expr: increase(greente_transitions_total{outcome="failed"}[30m]) > 2
        labels: {severity: warning}
        annotations:
          summary: Transitions keep backing out. The events say at which step.
      - alert: GreenTESolvesFail
        expr: increase(greente_solves_total{outcome="failed"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: A replan failed, so the network follows an older plan or stays awake.
      - alert: GreenTEGuardBusy
        expr: sum without (cause) (increase(greente_guard_actions_total[1h])) > 5
        labels: {severity: warning}
        annotations:
          summary: The guard keeps stepping in. The traffic may have outgrown the plan's margins.
      - alert: GreenTEBottleneck
        expr: greente_plan_bottlenecks > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: The plan cannot keep some equipment within its limit, even fully awake.
      - alert: GreenTEModelFarOff
        expr: greente_model_warnings > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: The scenario's watts or wake times are far from the measured ones. `greente status` names them.
      - alert: GreenTELeftAllOn
        expr: greente_mode{mode="all-on"} == 1
        for: 12h
        labels: {severity: info}
        annotations:
          summary: The mode has been all-on for 12 hours, so nothing is being saved.
