description: What GA and TSS choose for one slot, as demand grows more skewed
extends: placement
duration: 200 s
repeat: 5

devices:
  cache: {capacity: 1 Mbit}

# The choices are the metrics placement.truncation and placement.exponent.
sweep:
  devices.cache.placement:
    - {type: truncated_zipf, search: tss}
    - {type: truncated_zipf, search: ga}
  catalog.popularity.exponent: {from: 0.1, to: 0.9, step: 0.1}
