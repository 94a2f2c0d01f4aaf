extends: cooperative

devices:
  cache:
    placement: {type: popularity, skew: 2}
