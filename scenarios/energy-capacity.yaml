# The paper states no cell radius, catalog size, request rate, number of frequencies, carrier,
# local rate, source rate or first placement. Those values are ours.
description: Energy-prioritized replacement against the baselines, as device caches grow
network: d2d
duration: 400 s
horizon: finite
seed: 1
repeat: 10

topology: {type: ppp, radius: 330 m, density: 1.5e-3 / m^2}
catalog:
  type: layered_video
  contents: 150
  chunks: 20
  layers: [16 Mbit, 7.56 Mbit]
  popularity: {type: zipf, exponent: 1}
  watched: {type: weibull, scale: 5, shape: 0.8}
  high_quality: 1
requests: {type: poisson, rate: 2 /s}
devices:
  cache: {capacity: 150 Mbit, policy: epdc, placement: popularity}
  power: {local: 40 mW, transmit: 80 mW, receive: 0 mW}
  local_rate: 100 Mbit/s
  failure_energy: 0 J
  on_failure: abort
channel:
  type: radio
  range: 200 m
  frequencies: 4
  bandwidth: 2 MHz
  carrier: 700 MHz
  noise: -158 dBm/Hz
  path_loss_exponent: 3
  interference: snapshot
base_station:
  cache: {capacity: 2.8 Gbit, policy: epdc, placement: popularity}
  power: {transmit: 6 W, receive: 1.2 W}
  path_loss_exponent: 4.2
source: {rate: 10 Mbit/s}

sweep:
  devices.cache.policy, base_station.cache.policy:
    - [lru, lru]
    - [pdc, pdc]
    - [sxo, sxo]
    - [epdc, epdc]
    - [opt, opt]
  devices.cache.capacity: [100 Mbit, 150 Mbit, 200 Mbit, 250 Mbit, 300 Mbit]
