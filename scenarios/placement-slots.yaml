description: Independent against correlated draws as the caches grow
extends: placement
duration: 200 s
repeat: 5

sweep:
  devices.cache.placement:
    - {type: truncated_zipf, search: ga, draw: independent}
    - {type: truncated_zipf, search: ga, draw: correlated}
  devices.cache.capacity: {from: 1 Mbit, to: 6 Mbit, step: 1 Mbit}
