description: Truncated Zipf placement against the baselines and the joint optimum, beside theory
network: d2d
duration: 500 s
seed: 1
repeat: 10

# 0.02 / pi devices a square metre make 4.5 in range. The square wraps, as theory has no border.
topology: {type: ppp, side: 400 m, density: 6.36619772e-3 / m^2}
catalog:
  type: flat_files
  contents: 50
  size: 1 Mbit
  popularity: {type: zipf, exponent: 0.7}
requests: {type: poisson, rate: 10 /s}
devices:
  cache:
    capacity: 3 Mbit
    policy: static
    placement: truncated_zipf
  willingness: 0.8
channel: {type: ideal, range: 15 m}

sweep:
  devices.cache.placement:
    - uniform
    - most_popular
    - truncated_uniform
    - random_zipf
    - {type: truncated_zipf, search: tss}
    - {type: truncated_zipf, search: ga}
    - optimal
