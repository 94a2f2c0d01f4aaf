description: The energy paper's study of cache size, with one chunk to a request and calibrated
extends: energy-capacity
repeat: 60

catalog:
  watched: {type: one_chunk}
  size_distribution: exponential
devices:
  cache:
    placement: {type: opening, skew: 0.7}
base_station:
  cache:
    placement: {type: opening, skew: 0.7}
