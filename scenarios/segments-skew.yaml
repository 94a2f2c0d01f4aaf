description: DPS against Pop and Random on 40 files, as demand grows more skewed
extends: segments
duration: 100000 s

topology: {side: 500 m}

sweep:
  catalog.popularity.exponent: [0.1, 0.3, 0.5, 0.8, 1, 1.5, 2, 2.5]
