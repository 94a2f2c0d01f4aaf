description: The marginal policy when broadcasts are lost, and when popularity must be learnt
extends: marginal
repeat: 5

sweep:
  catalog.enhancement_scale: [0.5, 2.5]
  channel.control.loss, known_popularity:
    - [0.1, exact]
    - [0, past]
