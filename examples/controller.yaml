# A production config. Check it offline with: greente controller --config controller.yaml --check
# Settings that are commented out show their defaults, or an example where there is none.
version: 1

# Start in recommend mode: traffic flows and the dashboard shows what would be saved, but nothing
# sleeps. Change to `active` and send SIGHUP when you trust it.
mode: recommend

database: /var/lib/greente/greente.db
clock:
  timezone: Europe/Rome # periods follow local time

# Every switch, by datapath id. Others are refused. The cables between them are discovered.
switches:
  - name: Milan
    dpid: "0000000000000001"
    edge: # where traffic enters and leaves; hosts route through the gateway address
      - {port: 1, prefixes: [10.0.1.0/24], gateway: 10.0.1.1}
  - name: Rome
    dpid: "0000000000000002"
    edge: # an outside router, with everything else behind it
      - {port: 1, prefixes: [0.0.0.0/0], gateway: 192.0.2.1, next_hop: 192.0.2.2}
  - name: Venice
    dpid: "0000000000000003"
    edge:
      - {port: 1, prefixes: [10.0.3.0/24]}
  - {name: Bologna, dpid: "0000000000000004"}
  - {name: Genoa, dpid: "0000000000000005"}

# Figures for the equipment, the periods, and first estimates that measurements then replace.
# This can also be the name of a scenario file, such as one made by `greente import`.
scenario:
  name: backbone
  defaults:
    router: {power_w: 300, capacity_mbps: 800G}
    link: {cards: 2, card_capacity_mbps: 10G, card_power_w: 1.5}
  routers:
    - {name: Milan, latitude: 45.46, longitude: 9.19}
    - {name: Rome, latitude: 41.90, longitude: 12.50}
    - {name: Venice, latitude: 45.44, longitude: 12.32}
    - {name: Bologna, latitude: 44.49, longitude: 11.34}
    - {name: Genoa, latitude: 44.41, longitude: 8.93}
  links:
    - {a: Milan, b: Venice}
    - {a: Milan, b: Bologna}
    - {a: Milan, b: Genoa}
    - {a: Venice, b: Bologna}
    - {a: Bologna, b: Rome}
    - {a: Genoa, b: Rome, delay_ms: 3.1} # left out, the delay follows from the coordinates
  periods:
    - {name: day, start: "07:00", hours: 16}
    - {name: night, start: "23:00", hours: 8}
  demands:
    - {src: Rome, dst: Milan, mbps: [6G, 1.5G]}
    - {src: Milan, dst: Rome, mbps: [3G, 1G]}
    - {src: Rome, dst: Venice, mbps: [2G, 500M]}
  sites:
    - {name: default, price_per_kwh: [0.24, 0.15], carbon_g_per_kwh: [310, 260]}

policy:
  protection: link # every link in use has an awake bypass, which switches take with no controller
  max_utilization: 50%
  max_switch_ons: 1 # for each card, in any 24 hours
  max_stretch: 2.5 # no path is more than this many times slower than the fastest
  # stretch_cost_percent: 3       # more gives shorter paths, and saves less
  # objective: energy             # or cost, or carbon
  # replan_threshold_percent: 1   # a replan that saves less changes nothing

pins:
  routers: [] # never sleep
  links: [] # never sleep, on any card
  maintenance: [] # drained, then turned off

timing:
  card_wake_seconds: 10 # equipment starts waking this long before it is needed
  chassis_wake_seconds: 5 min
  # drain_seconds: 2

# measurement:
#   poll_seconds: 5

# guard:
#   surge_utilization: 70%
#   hold_seconds: 30 min

# planning:
#   engine: auto
#   time_limit: 30

# Without a webhook, ports go down and a sleeping chassis is only a figure in the power model.
# webhook:
#   url: https://power.example.net/v1/power
#   token_file: /etc/greente/webhook.token

# For a leader and standbys, give each controller this section and a database of its own.
# cluster:
#   etcd: ["https://etcd1.example.net:2379", "https://etcd2.example.net:2379", "https://etcd3.example.net:2379"]
#   tls_ca: /etc/greente/etcd-ca.pem
#   url: https://te1.example.net:8080 # this controller's own API

openflow:
  host: 127.0.0.1 # the address on your management network; turn TLS on with it
  port: 6653
  # tls_cert: /etc/greente/controller.pem
  # tls_key: /etc/greente/controller.key
  # tls_ca: /etc/greente/switches-ca.pem

api:
  host: 127.0.0.1 # any other address needs a token
  port: 8080
  # token_file: /etc/greente/api.token
  # read_token_file: /etc/greente/read.token # for Prometheus: it can change nothing
  # tls_cert: /etc/greente/api.pem
  # tls_key: /etc/greente/api.key
