description: Centralised coded caching for four users who each hold half of every file
duration: 10 s
horizon: finite
topology: {type: fixed, count: 4, radius: 100 m}
catalog: {contents: 4, chunks: 6, layers: [1 Mbit], watched: all}
requests: {type: slotted, distinct: true}
channel: {type: ideal, range: 0 m}
devices:
  viewer: {type: parallel, chunks: 6}
  cache: {capacity: 50%, policy: static, placement: subfiles}
base_station:
  cache: {capacity: 100%, policy: static, placement: most_popular}
sweep:
  base_station.responder: [default, coded]
