# The catalog size, the rates, the frequencies and the skew of the first placements were fitted to
# the amounts that the paper states for LRU.
description: The energy paper's study of cache size, with one chunk to a request and calibrated
extends: energy-capacity
repeat: 60

catalog:
  contents: 76
  watched: {one_chunk: true}
  size_distribution: exponential
requests: {rate: 6.1 /s}
devices:
  local_rate: 97 Mbit/s
  cache:
    placement: {type: opening, skew: 0.38}
channel: {frequencies: 4}
base_station:
  cache:
    placement: {type: opening, skew: 0.38}
source: {rate: 52 Mbit/s}
