description: The study of DPS on 40 files, calibrated
extends: segments-skew
repeat: 30

devices:
  cache: {capacity: 64 Mbit}
channel: {rate: 75 Mbit/s}

sweep:
  devices.cache.placement: [random, pop, dps]
  catalog.popularity.exponent: [0.1, 0.3, 0.5, 0.8, 1, 1.5, 2, 2.5]
