# Devices have no caches and no D2D, so every request is one downlink transfer from the nearest
# station. The noise is negligible, and the load so light that hardly any transfer is blocked.
description: The coverage of Poisson base stations under Rayleigh fading, beside theory
duration: 100 s
repeat: 10

topology: {type: fixed, count: 500, side: 2 km}
catalog: {type: flat_files, contents: 1, size: 10 kbit}
requests: {type: poisson, rate: 10 /s}
devices:
  cache: {capacity: 0 bit, policy: static, placement: empty}
channel:
  type: radio
  range: 0 m
  noise: -250 dBm/Hz
  fading: rayleigh
  busy_stations: true
  min_sinr: 0 dB
base_station:
  topology: {type: ppp, side: 2 km, density: 40 / km^2}
  path_loss_exponent: 4
  cache: {capacity: 10 kbit, policy: static, placement: popularity}

sweep:
  channel.min_sinr: {from: -10 dB, to: 15 dB, step: 5 dB}
