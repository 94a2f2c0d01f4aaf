description: Two stations alone, linked, and linked with caches that do not overlap
plugins: [cooperating_stations.py]
duration: 600 s
warmup: 100 s
repeat: 10
topology: {type: fixed, count: 40, radius: 200 m}
catalog: {type: flat_files, contents: 300, size: 1 Mbit, popularity: {exponent: 0.8}}
requests: {rate: 5 /s}
channel: {type: ideal, range: 0 m}
devices:
  cache: {capacity: 0 bit, policy: static, placement: empty}
base_station:
  positions: [[-100 m, 0 m], [100 m, 0 m]]
  cache: {capacity: 30 Mbit}
source: {rate: 10 Mbit/s}
sweep:
  base_station.links, base_station.cache.policy:
    - [null, lru]
    - [{rate: 1 Gbit/s, delay: 2 ms, energy: 1 nJ/bit}, lru]
    - [{rate: 1 Gbit/s, delay: 2 ms, energy: 1 nJ/bit}, exclusive]
