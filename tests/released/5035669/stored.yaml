# The release wrote `stored/` with: d2dsim run stored.yaml --trace --jobs 1 --out stored
description: All that a trace of format 2 can hold
plugins: [every_kind.py]
seed: 3
duration: 40 s
horizon: finite
repeat: 2

topology: {type: fixed, count: 10, radius: 70 m}
mobility: {type: random_waypoint, speed: 3 m/s, interval: 4 s}
catalog: {type: layered_video, contents: 6, chunks: 2, layers: [2 Mbit, 1 Mbit]}
requests: {rate: 0.8 /s}
devices:
  discovery: announced
  signaling: lockdown
  strategy: roundabout
  cache: {capacity: 6 Mbit}
  modules:
    battery: {type: battery, capacity: 0.035 J}
  groups:
    terse: {count: 2, signaling: {type: broadcast, deltas: true}, strategy: {type: retry, rounds: 2}}
    vague: {count: 2, signaling: {type: bloom, size: 16 bit, hashes: 1, expiry: 15 s}}
    choosy: {count: 1, cache: {policy: {type: qlru, q: 0.5}}}
channel:
  range: 55 m
  frequencies: 2
  fading: rayleigh
  min_sinr: 30 dB
  control: {loss: 0.2, delay: 20 ms}
base_station:
  positions: [[-30 m, 0 m], [35 m, 0 m]]
  range: 45 m
  cache: {capacity: 6 Mbit}
source: {}
modules:
  errands: {type: errands, first: 1.5 s, interval: 3 s}
metrics: [time_series, per_device]
trace: {compression: gzip}

sweep:
  devices.cache.policy: [lru, coopd]
