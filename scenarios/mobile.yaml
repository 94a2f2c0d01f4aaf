# The square is wrapped so that the density stays uniform, and speed is all that the sweep changes.
description: Three replacement policies as devices stand, walk, cycle and drive
duration: 300 s
repeat: 3

topology: {type: ppp, side: 400 m, wrap: true, density: 5e-4 / m^2}
mobility: {type: random_waypoint, speed: 1.5 m/s, interval: 1 s}
requests: {type: poisson, rate: 2 /s}
channel: {type: radio, range: 80 m}

sweep:
  devices.cache.policy: [lru, cppc, coopd]
  mobility.speed: [0 m/s, 1.5 m/s, 5 m/s, 15 m/s]
