# There is no base station. Devices keep what they were given, and the helper holds the whole
# catalog, so a viewing that its neighbours cannot serve succeeds only if the helper is in range.
# A run starts with no viewing waiting, and one may wait for 120 s, so `retry` warns that their
# number has grown. A `warmup` of that length removes the warning.
description: A moving helper with a large cache, for viewings that wait for it and that do not
duration: 3000 s
repeat: 10

topology: {type: fixed, count: 40, side: 500 m}
catalog: {type: flat_files, contents: 50, size: 20 Mbit}
requests: {type: poisson, rate: 0.5 /s}
channel: {type: radio, range: 80 m, frequencies: 8}
devices:
  cache: {capacity: 40 Mbit, policy: static, placement: popularity}
  groups:
    helper:
      positions: [[0 m, 0 m]]
      mobility: {type: random_waypoint, speed: 10 m/s}
      asks: false
      power: {transmit: 500 mW}
      cache: {capacity: 1 Gbit, placement: greedy}

sweep:
  devices.strategy: [nearest, {type: retry, rounds: 60, pause: 2 s}]
  devices.groups.helper.mobility.speed: [0 m/s, 5 m/s, 15 m/s]
