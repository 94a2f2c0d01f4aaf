description: The placement strategies as the D2D range grows
extends: placement
duration: 200 s
repeat: 5

sweep:
  channel.range: [5 m, 10 m, 15 m, 20 m, 25 m]
