description: The multidimensional paper's study, with one chunk to a request and calibrated
extends: multidimensional
repeat: 40

catalog:
  contents: 120
  watched: {type: one_chunk}
  size_distribution: exponential
requests: {rate: 9 /s}
devices:
  cache:
    capacity: 47.1 Mbit
    placement: {type: opening, skew: 0.7}
channel: {carrier: 2400 MHz, interference: none}
