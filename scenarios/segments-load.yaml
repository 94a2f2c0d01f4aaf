description: DPS against Pop and Random as fetches queue for the mid-haul
extends: segments
duration: 4000 s
warmup: 200 s
repeat: 5

source: {queue: true}

sweep:
  requests.rate: [0.05 /s, 0.15 /s, 0.25 /s, 0.35 /s]
