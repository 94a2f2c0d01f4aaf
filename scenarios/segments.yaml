# The paper gives the number of files and the exponents of `segments-skew`. The segments of each
# file and the share of real-time devices are from its toy example. Every other value is ours.
description: DPS against Pop and Random on erasure-coded segments, beside theory
network: d2d
duration: 400000 s
seed: 1
repeat: 10

# 3 devices in range on average. The square wraps, as theory has no border.
topology: {type: ppp, side: 800 m, density: 1.06103295e-3 / m^2}
catalog:
  type: coded_segments
  contents: 40
  segment_size: 8 Mbit
  segments: [9, 5, 7, 3, 6]
  popularity: {type: zipf, exponent: 0.8}
# Viewings are rare, since the closed form has each fetch alone on the mid-haul.
requests: {type: poisson, rate: 0.004 /s}
devices:
  cache: {capacity: 160 Mbit, policy: static, placement: dps}
  local_rate: 500 Mbit/s
  real_time: 0.4
channel: {type: ideal, range: 30 m, rate: 50 Mbit/s, base_station_rate: 100 Mbit/s}
base_station:
  cache: {capacity: 0 bit}
source: {rate: 20 Mbit/s}

sweep:
  devices.cache.placement: [random, pop, dps, {type: dps, objective: latency}]
