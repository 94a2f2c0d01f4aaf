description: The placement strategies as devices grow denser
extends: placement
duration: 200 s
repeat: 5

# From 0.01 / pi to 0.04 / pi.
sweep:
  topology.density:
    - 3.18309886e-3 / m^2
    - 6.36619772e-3 / m^2
    - 9.54929659e-3 / m^2
    - 12.7323954e-3 / m^2
