description: Every plugin of every_kind.py at once
plugins: [every_kind.py]
duration: 60 s
repeat: 3

topology: {type: scatter, count: 12}
mobility: hop
catalog: {type: clips, popularity: halving}
requests: {type: regular, gap: 400 ms}
devices:
  signaling: gossip
  cache: {capacity: 6 Mbit, placement: one_at_random}
channel:
  type: one_at_a_time
  range: 80 m
  control: {loss: 0.1, delay: 20 ms}
base_station: {}
source: {}
modules:
  evening: {type: habit, at: 12 s}
connections:
  - {from: evening.out, to: "device[3]"}
metrics: [tally]

sweep:
  devices.cache.policy: [lru, coopd, {type: crowded, near: 30 m}]
