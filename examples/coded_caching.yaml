description: Coded caching sends 2/3 of a file in each round, where plain delivery sends 2
plugins: [coded_caching.py]
duration: 100 s
horizon: finite
topology: {type: fixed, count: 4, radius: 100 m}
catalog: {contents: 4, chunks: 6, layers: [1 Mbit], watched: all}
requests: rounds
channel: {type: ideal, range: 0 m}
devices:
  viewer: {type: parallel, chunks: 6}
  cache: {capacity: 12 Mbit, policy: static, placement: subfiles}
base_station:
  cache: {policy: static, placement: most_popular}
sweep:
  base_station.responder: [default, coded]
