# The skew of the first placement and the carrier were fitted to the amounts that the paper states
# for LRU, MIN-ACC and CPPC.
description: The cooperative paper's study, with one chunk to a request and calibrated
extends: cooperative
repeat: 30

catalog:
  watched: {one_chunk: true}
  size_distribution: exponential
devices:
  cache:
    capacity: 47.1 Mbit
    placement: {type: opening, skew: 1.4}
channel: {carrier: 1700 MHz, interference: snapshot}

sweep:
  devices.cache.policy: [lru, min_acc, {type: sxo, evicts: popular}, cppc, coopa, coopd]
  catalog.enhancement_scale: [0.5, 1, 1.5, 2, 2.5]
