description: Cooperative replacement against the baselines, as scenes change faster
network: d2d
duration: 1800 s
horizon: finite
seed: 1
repeat: 10

topology: {type: ppp, radius: 330 m, density: 1.46e-3 / m^2}
catalog:
  type: layered_video
  contents: 250
  chunks: 20
  layers: [16 Mbit, 7.56 Mbit]
  enhancement_scale: 1
  popularity: {type: zipf, exponent: 1}
  watched: {type: weibull, scale: 1, shape: 0.6}
  high_quality: 1
requests: {type: poisson, rate: 8 /s}
devices:
  cache: {capacity: 47.2 Mbit, policy: coopd, placement: popularity}
  signaling: auto
  power: {local: 40 mW, transmit: 80 mW, receive: 16 mW}
  local_rate: 500 Mbit/s
  failure_energy: 0 J
  on_failure: keep_base
channel:
  type: radio
  range: 120 m
  frequencies: 4
  bandwidth: 2 MHz
  carrier: 700 MHz
  noise: -158 dBm/Hz
  path_loss_exponent: 3
  interference: dynamic

sweep:
  devices.cache.policy: [lru, min_acc, sxo, cppc, coopa, coopd]
  catalog.enhancement_scale: [0.5, 1, 1.5, 2, 2.5]
