description: The placement strategies as demand grows more skewed
extends: placement
duration: 200 s
repeat: 5

sweep:
  catalog.popularity.exponent: [0.1, 0.3, 0.5, 0.7, 0.9]
