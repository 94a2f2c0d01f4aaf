# A station with a source stands behind every miss, so nearly all viewings complete under any
# policy. Policies differ in how much they spare the station, which draws 75 times a device's power.
description: LRU and two cooperative policies in a settled cell with a base station
duration: 4800 s
warmup: 45%
repeat: 5

topology: {type: fixed, count: 60, radius: 100 m}
catalog: {type: layered_video, contents: 40, chunks: 4}
requests: {type: poisson, rate: 1 /s}
devices:
  cache: {capacity: 72 Mbit}
channel: {type: radio, range: 80 m, frequencies: 12}
base_station:
  cache: {capacity: 500 Mbit}
source: {rate: 50 Mbit/s}

sweep:
  devices.cache.policy: [lru, coopd, marginal]
