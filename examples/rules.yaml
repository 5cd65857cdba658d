# An operator's rules: protection, delay limits, pins, maintenance and electricity prices.
version: 1
name: rules

policy:
  protection: link           # every link in use keeps an awake way round it
  failure_utilization: 90%   # the limit while traffic is on a bypass
  max_stretch: 3             # no path takes more than three times the least delay
  objective: cost            # weigh energy by its price; or "carbon", or "energy"

defaults:
  router: {capacity_mbps: 400G}
  link: {cards: 2, card_capacity_mbps: 10G}

routers:                     # link delays follow from the coordinates
  - {name: London, latitude: 51.51, longitude: -0.13}
  - {name: Paris, latitude: 48.86, longitude: 2.35, site: france}
  - {name: Lyon, latitude: 45.76, longitude: 4.84, site: france}
  - {name: Brussels, latitude: 50.85, longitude: 4.35}
  - {name: Amsterdam, latitude: 52.37, longitude: 4.90, always_on: true}
  - {name: Frankfurt, latitude: 50.11, longitude: 8.68}
  - {name: Zurich, latitude: 47.38, longitude: 8.54}
  - {name: Milan, latitude: 45.46, longitude: 9.19}

links:
  - {a: London, b: Paris, always_on: true}
  - {a: London, b: Amsterdam, delay_ms: 3.5}     # a sea cable, longer than the great circle
  - {a: London, b: Brussels, maintenance: true}  # stays off and carries nothing
  - Paris-Brussels
  - Paris-Frankfurt
  - Paris-Lyon
  - Brussels-Amsterdam
  - Brussels-Frankfurt
  - Amsterdam-Frankfurt
  - Frankfurt-Zurich
  - Lyon-Zurich
  - Lyon-Milan
  - Zurich-Milan

periods:
  - {name: day, start: 07:00}
  - {name: evening, start: 18:00}
  - {name: night, start: 23:00}
profile: [100%, 80%, 30%]
deviation: 15%

# Illustrative figures: one for the whole day, or one per period.
price_per_kwh: [0.24, 0.31, 0.15]
carbon_g_per_kwh: 300
sites:
  - {name: france, price_per_kwh: 0.18, carbon_g_per_kwh: 50}

demands:
  London>Frankfurt: {mbps: 3G, max_delay_ms: 6}
  Frankfurt>London: {mbps: 3G, max_delay_ms: 6}
  London>Milan: 1.5G
  Milan>London: 1G
  Paris>Frankfurt: 2.5G
  Frankfurt>Paris: 2G
  Paris>Milan: {mbps: 2G, deviation: 40%}
  Milan>Frankfurt: 2G
