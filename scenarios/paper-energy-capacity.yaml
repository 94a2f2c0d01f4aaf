# The paper states no catalog size, request rate, local rate, number of frequencies, source rate or
# first placement. A search outside d2dsim fitted these to the amounts that it states for LRU, PDC
# and SXO. Other values fit as well and reproduce more or fewer of its orderings, and these were not
# chosen blindly: see docs/reproduction.md. `d2dsim reproduce energy-prioritized --calibrate` prints
# their misfit, about 0.1, and finds no clearly better ones nearby.
description: The energy paper's study of cache size, with one chunk to a request and a light load
extends: energy-capacity
repeat: 60

catalog:
  contents: 17
  watched: {one_chunk: true}
requests: {rate: 2.3 /s}
devices:
  local_rate: 244 Mbit/s
  cache:
    placement: {type: popularity, skew: 1.42}
channel: {frequencies: 16}
base_station:
  cache:
    placement: {type: popularity, skew: 1.42}
source: {rate: 10 Mbit/s}
