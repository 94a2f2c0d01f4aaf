# Nine stations stand 100 m apart on a wrapped square. At 50 m their cells only touch, and a device
# in none of them is served by the macro, which caches nothing. Devices have no caches.
description: Caching in small cells as their coverage comes to overlap
duration: 4000 s
warmup: 50%
repeat: 5

topology: {type: fixed, count: 300, side: 300 m}
catalog: {type: flat_files, contents: 100, size: 1 Mbit, popularity: {type: zipf, exponent: 0.8}}
requests: {type: poisson, rate: 10 /s}
devices:
  cache: {capacity: 0 bit, policy: static, placement: empty}
  strategy: any_station
channel: {type: ideal, range: 0 m}
base_station:
  topology: {type: grid, rows: 3, columns: 3, spacing: 100 m}
  range: 75 m
  power: {transmit: 1 W}
  cache: {capacity: 10 Mbit}
  tiers:
    macro: {cache: {capacity: 0 bit}}
source: {rate: 1 Gbit/s}

sweep:
  base_station.cache.policy, base_station.cache.placement, devices.strategy:
    - [lru, empty, nearest]
    - [{type: multi_lru, update: one}, empty, any_station]
    - [{type: multi_lru, update: all}, empty, any_station]
    - [{type: qlru_delta, q: 0.1}, empty, any_station]
    - [static, greedy, any_station]
  base_station.range: [50 m, 75 m, 100 m, 125 m]
