description: A station fails for ten minutes, and a flash crowd for other contents follows
# `d2dsim report` draws how each policy's hit ratio and completion come through, with the events
# marked. The caches are small enough that what a policy keeps decides what survives.

variables: {rate: 0.02 /s}

duration: 50 min
warmup: 10 min
repeat: 5
horizon: finite

topology: {type: fixed, count: 120, radius: 200 m}
catalog:
  type: flat_files
  contents: 400
  size: 8 Mbit
  popularity: {exponent: 0.9}
requests: {rate: "${rate}", per: device}
known_popularity: past
channel: {type: ideal, range: 60 m}
devices:
  cache: {capacity: 5 contents, placement: empty}
base_station:
  cache: {capacity: 20%}
source: {}

events:
  - {at: 15 min, leave: "base_station[0]"}
  - {at: 25 min, join: "base_station[0]"}
  - {at: 30 min, set: {requests.rate: "${4 * rate}", catalog.shift: 200}}
  - {at: 40 min, set: {requests.rate: "${rate}"}}

metrics: [{type: time_series, interval: 1 min}]
record:
  wait: {signal: ViewingEnded, value: latency, keep: histogram}

sweep:
  devices.cache.policy: [lru, lfu, pdc, coopd]
