# Five modular routers, where the power is in line cards and forwarding engines.
# Try: greente plan examples/modular.yaml, then greente advise examples/modular.yaml
name: modular

defaults:
  router: {model: ptx10008, customer_ports: [0/0, 0/1, 0/2, 0/3]}  # slot/port; their engine never sleeps
  link: {card_capacity_mbps: 400G}

# Each cable is its port at the link's first router, then at its second. Eight ports share an engine.
links:
  - {a: Paris, b: Lille, cables: [0/8 0/8, 0/9 0/9, 1/0 0/16, 1/1 0/17]}
  - {a: Paris, b: Lyon, cables: [0/16 0/8, 0/17 0/9, 1/2 1/0, 1/3 1/1]}
  - {a: Paris, b: Nantes, cables: [0/24 0/8, 0/25 0/9, 1/8 0/16, 1/9 0/17]}
  - {a: Lille, b: Metz, cables: [0/18 0/8, 0/19 0/9, 0/24 0/16, 0/25 0/17]}
  - {a: Metz, b: Lyon, cables: [0/18 0/16, 0/19 0/17, 0/24 1/2, 0/25 1/3]}
  - {a: Lyon, b: Nantes, cables: [0/24 0/18, 0/25 0/19, 1/8 0/24, 1/9 0/25]}

periods:
  - {name: day, start: 08:00}
  - {name: evening, start: 18:00}
  - {name: night, start: 23:00}
profile: [70%, 100%, 25%]
deviation: 15%

demands:
  Paris>Lille: 300G
  Paris>Lyon: 420G
  Paris>Nantes: 260G
  Paris>Metz: 120G
  Lyon>Paris: 250G
  Lille>Lyon: 90G
  Metz>Lyon: 110G
  Nantes>Lyon: 80G
