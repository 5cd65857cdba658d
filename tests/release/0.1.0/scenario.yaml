version: 1
name: three-ways
policy: {max_utilization: 50%, gamma: 1, max_switch_ons: 3, protection: link}
defaults:
  router: {power_w: 100, capacity_mbps: 10G}
  link: {cards: 2, card_capacity_mbps: 100M, card_power_w: 5}
routers:
  - {name: A, latitude: 45.46, longitude: 9.19}
  - {name: B, latitude: 41.90, longitude: 12.50}
  - {name: X, latitude: 44.49, longitude: 11.34}
  - {name: Y, latitude: 44.41, longitude: 8.93}
  - {name: Z, latitude: 45.44, longitude: 12.32, power_w: 300}
links:
  - {a: A, b: X}
  - {a: X, b: B}
  - {a: A, b: Y}
  - {a: Y, b: B, delay_ms: 3.1}
  - {a: A, b: Z}
  - {a: Z, b: B}
periods:
  - {name: day, start: "08:00", hours: 14}
  - {name: night, start: "22:00", hours: 10}
demands:
  - {src: A, dst: B, mbps: [70, 20], deviation_mbps: [7, 2]}
  - {src: B, dst: A, mbps: [30, 10], deviation_mbps: [3, 1]}
sites:
  - {name: default, price_per_kwh: [0.24, 0.15], carbon_g_per_kwh: [310, 260]}
