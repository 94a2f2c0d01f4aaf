description: Energy-prioritized replacement against the baselines, as the D2D range grows
extends: energy-capacity.yaml

devices:
  cache: {capacity: 150 Mbit}

sweep:
  channel.range: [80 m, 120 m, 160 m, 200 m, 240 m]
