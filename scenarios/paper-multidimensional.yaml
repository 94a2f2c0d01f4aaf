# The catalog size, the request rate and the carrier were fitted to the amounts that the paper
# states for LRU. It states no number of frequencies: 16 is that of paper-energy-capacity.
description: The multidimensional paper's study, with one chunk to a request and calibrated
extends: multidimensional
repeat: 20

catalog:
  contents: 58
  watched: {one_chunk: true}
requests: {rate: 4.8 /s}
devices:
  cache:
    placement: {type: opening, skew: 0.7}
channel: {frequencies: 16, carrier: 2400 MHz, interference: none}
