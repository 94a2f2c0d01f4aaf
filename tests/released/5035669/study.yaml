description: Most plugins of every_kind.py at once
extends: plain.yaml
repeat: 3

mobility: swaps
devices:
  strategy: roundabout
  viewer: skimmer
  modules:
    sequel: sequel
    battery: {type: battery, capacity: 1 kJ}
channel: {type: gusty, range: 45 m}
base_station:
  range: 55 m
  cache: {policy: generous}
modules:
  errands: {type: errands, first: 3.5 s, interval: 4 s}

sweep:
  devices.cache.policy: [lru, generous]
