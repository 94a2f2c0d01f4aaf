description: Chunk- and layer-prioritized replacement against LRU, as demand grows more skewed
network: d2d
duration: 1200 s
horizon: finite
seed: 1
repeat: 10

topology: {type: ppp, radius: 330 m, density: 1.5e-3 / m^2}
catalog:
  type: layered_video
  contents: 250
  chunks: 20
  layers: [16 Mbit, 7.56 Mbit]
  popularity: {type: zipf, exponent: 0.8}
  watched: {type: weibull, scale: 1, shape: 0.6}
  high_quality: 1
requests: {type: poisson, rate: 4 /s}
devices:
  cache: {capacity: 47.2 Mbit, policy: lru, placement: popularity}
  power: {local: 40 mW, transmit: 80 mW, receive: 0 mW}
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
  interference: snapshot

sweep:
  devices.cache.policy: [lru, lppc, cppc]
  catalog.popularity.exponent: [0.8, 1, 1.4, 1.8, 2.2]
