# The square is wrapped so that the density stays uniform, and speed is all that the sweep changes.
description: Three replacement policies as devices stand, walk, cycle and drive
duration: 200 s
horizon: finite
repeat: 5

topology: {type: fixed, count: 60, side: 400 m, wrap: true}
mobility: {type: random_waypoint, speed: 1.5 m/s, interval: 1 s}
catalog: {type: layered_video, contents: 50}
requests: {type: poisson, rate: 4 /s}
channel: {type: radio, range: 80 m}

sweep:
  devices.cache.policy: [lru, cppc, coopd]
  mobility.speed: [0 m/s, 1.5 m/s, 5 m/s, 15 m/s]
