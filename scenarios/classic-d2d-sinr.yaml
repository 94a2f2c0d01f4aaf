description: Probabilistic D2D caching with all the links of a slot on the air at once
extends: classic-d2d
channel:
  type: radio
  range: 75 m
  frequencies: 1
  bandwidth: 10 MHz
  path_loss: {type: power_law, exponent: 4}
  noise: 1e-11 W
  fading: rayleigh
  min_sinr: 0 dB
  max_sinr: 0 dB
  exclusion: false
devices:
  cache: {placement: optimal}
  power: {transmit: 0.1 mW}
sweep:
  channel.simultaneous: [true, false]   # false gives a sender one receiver
