# The catalog size, the request rate and the carrier were fitted to the amounts that the paper
# states for LRU.
description: The multidimensional paper's study, with one chunk to a request and calibrated
extends: multidimensional
repeat: 40

catalog:
  contents: 120
  watched: {one_chunk: true}
  size_distribution: exponential
requests: {rate: 9 /s}
devices:
  cache:
    capacity: 47.1 Mbit
    placement: {type: opening, skew: 0.7}
channel: {carrier: 2400 MHz, interference: none}
