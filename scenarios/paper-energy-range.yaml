description: The energy paper's study of D2D range, with one chunk to a request and a light load
extends: paper-energy-capacity

devices:
  cache: {capacity: 150 Mbit}

sweep:
  channel.range: [80 m, 120 m, 160 m, 200 m, 240 m]
