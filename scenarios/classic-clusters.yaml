description: Clustered D2D caching, with one link at a time in each square
variables: {per_side: 7}
duration: 1 s
horizon: finite
repeat: 200
topology: {type: fixed, count: 500, side: 1 km, wrap: false}
catalog: {type: flat_files, contents: 1000, popularity: {exponent: 0.6}}
requests: slotted
channel:
  type: ideal
  range: ${sqrt(2) * topology.side / per_side}
  access: {type: clusters, per_side: "${per_side}"}
devices:
  cache: {capacity: 1 contents, policy: static, placement: clustered}
sweep:
  variables.per_side: [5, 7, 10, 16]
