version: 1
mode: recommend
database: greente.db
wake_on_shutdown: false
scenario: scenario.yaml
switches:
  - name: A
    dpid: "0000000000000001"
    edge: [{port: 1, prefixes: [10.0.1.0/24], gateway: 10.0.1.1}]
  - name: B
    dpid: "0000000000000002"
    edge: [{port: 1, prefixes: [10.0.2.0/24]}]
  - {name: X, dpid: 3}
  - {name: Y, dpid: 4}
  - {name: Z, dpid: 5}
policy: {replan_threshold_percent: 2}
pins: {routers: [X]}
clock: {timezone: Europe/Rome}
timing: {card_wake_seconds: 1, chassis_wake_seconds: 2, drain_seconds: 0.2, confirm_seconds: 2}
measurement: {poll_seconds: 1, sample_seconds: 60 min}
planning: {engine: search, iterations: 300, workers: 1, automatic: false}
forecast: {history_days: 7}
guard: {surge_utilization: 70%, hold_seconds: 30 min}
openflow: {host: 127.0.0.1, port: 6653}
api: {host: 127.0.0.1, port: 8080}
limits: {events: 100}
logging: {format: text, level: warning}
