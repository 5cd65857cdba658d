# Six routers in a ring with one chord, in the short form. Try: greente plan examples/ring.yaml
version: 1
name: ring

policy:
  max_utilization: 50%  # no link is planned above this share of its awake cards
  gamma: 2              # even when this many of its demands peak at once

power_profile: paper    # 86.4 W a chassis and 6.8 W a card; or "measured", or power_w and card_power_w
defaults:
  link: {cards: 2, card_capacity_mbps: 1G}

# Hub and Relay send and receive nothing of their own, so they may sleep.
routers: [North, East, South, West, Hub, Relay]
links:
  - North-East
  - East-Relay
  - Relay-South
  - South-West
  - West-Hub
  - Hub-North
  - {a: East, b: West, cards: 1}

periods:                # each lasts until the next one starts
  - {name: day, start: 08:00}
  - {name: evening, start: 18:00}
  - {name: night, start: 22:30}
profile: [100%, 70%, 25%]  # each demand's rate is its figure below times this
deviation: 20%             # how far a demand may stray from that rate

demands:
  North>South: 400M
  South>North: 350M
  East>West: 300M
  West>East: 250M
  North>East: 200M
  South>West: 150M
