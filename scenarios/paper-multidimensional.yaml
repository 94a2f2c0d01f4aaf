description: The multidimensional paper's study, with one chunk to a request and calibrated
extends: multidimensional
repeat: 40

catalog:
  watched: {type: one_chunk}
  size_distribution: exponential
devices:
  cache:
    capacity: 47.1 Mbit
    placement: {type: opening, skew: 0.7}
channel: {interference: none}
