description: What GA and TSS choose for one slot, as the D2D range grows
extends: placement-search

catalog:
  popularity: {exponent: 0.7}

sweep:
  channel.range: [5 m, 10 m, 15 m, 20 m, 25 m]
