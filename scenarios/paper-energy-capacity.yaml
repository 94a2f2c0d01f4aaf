# The catalog size, the rates, the frequencies and the skew of the first placements were fitted to
# the amounts that the paper states for LRU.
description: The energy paper's study of cache size, with one chunk to a request and calibrated
extends: energy-capacity
repeat: 60

catalog:
  contents: 35
  watched: {one_chunk: true}
  size_distribution: exponential
requests: {rate: 2.4 /s}
devices:
  local_rate: 110 Mbit/s
  cache:
    placement: {type: opening, skew: 0.55}
channel: {frequencies: 9}
base_station:
  cache:
    placement: {type: opening, skew: 0.55}
source: {rate: 25 Mbit/s}
