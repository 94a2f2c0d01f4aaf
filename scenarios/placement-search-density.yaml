description: What GA and TSS choose for one slot, as devices grow denser
extends: placement-search

catalog:
  popularity: {exponent: 0.7}

# From 0.01 / pi to 0.04 / pi.
sweep:
  topology.density:
    - 3.18309886e-3 / m^2
    - 6.36619772e-3 / m^2
    - 9.54929659e-3 / m^2
    - 12.7323954e-3 / m^2
