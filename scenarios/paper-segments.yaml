# The density, the cache size and the D2D rate were fitted to five of the paper's stated gains.
description: The study of DPS on 40 files, calibrated
extends: segments-skew
repeat: 30

topology: {density: 2.6e-3 / m^2}
devices:
  cache: {capacity: 37 Mbit}
channel: {rate: 48 Mbit/s}

sweep:
  devices.cache.placement: [random, pop, dps]
  catalog.popularity.exponent: [0.1, 0.3, 0.5, 0.8, 1, 1.5, 2, 2.5]
