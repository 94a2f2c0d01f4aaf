name: segments-dps
title: Caching of erasure-coded segments by size and popularity (DPS)
citation: >-
  Our copy has no title or authors, and we could not identify it, so we name it by its method.
bundled: [segments, segments-skew, segments-skew-20]
series: {random: Random, pop: Pop, dps: DPS}
notes: |
  The paper gives the number of files and the exponents, and no other value. The cache size, the
  density and the D2D rate were fitted to five of its stated gains, as it states no amounts. That
  favours its orderings. The verdicts come from the simulated latency.
left_out:
  - The range of 7% to 34% in the conclusions, which sums up gains that are checked one by one.

studies:
  segments-skew:
    scenario: paper-segments
    section: V
    setting: with 40 files
    figures: {number: 3, metric: latency.mean}
    orderings:
      - {metric: &latency latency.mean, of: DPS, is: lower, than: Pop}
      - {metric: *latency, of: DPS, is: lower, than: Random}
      - {metric: *latency, of: Pop, is: lower, than: Random, at: [2, 2.5]}
      - {metric: *latency, of: Random, is: lower, than: Pop, at: [0.1, 0.3, 0.5]}
    trends:
      - {metric: *latency, of: DPS, than: Pop, it: rises, at: [1.5, 2, 2.5]}
      - {metric: *latency, of: DPS, than: Random, it: falls}
    likenesses:
      - {metric: *latency, of: DPS, than: Random, at: 0.1}
    changes:
      - {metric: *latency, of: DPS, than: Pop, at: 0.1, by: -10%, fitted: true}
      - {metric: *latency, of: DPS, than: Pop, at: 0.3, by: -10%}
      - {metric: *latency, of: DPS, than: Pop, at: 0.5, by: -10%}
      - {metric: *latency, of: DPS, than: Pop, at: 0.8, by: -15%, fitted: true}
      - {metric: *latency, of: DPS, than: Pop, at: 1, by: -18%}
      - {metric: *latency, of: DPS, than: Pop, at: 1.5, by: -22%, fitted: true}
      - {metric: *latency, of: DPS, than: Pop, at: 2, by: -19%}
      - {metric: *latency, of: DPS, than: Pop, at: 2.5, by: -9%, fitted: true}
      - {metric: *latency, of: DPS, than: Random, at: 2.5, by: -65%, fitted: true}

  segments-skew-20:
    scenario: paper-segments-20
    section: V
    setting: with 20 files
    figures: {number: 4, metric: latency.mean}
    orderings:
      - {metric: *latency, of: DPS, is: lower, than: Pop, at: &mild [0.1, 0.3, 0.5, 0.8, 1, 1.5]}
      - {metric: *latency, of: DPS, is: lower, than: Random}
      - {metric: *latency, of: Pop, is: lower, than: DPS, at: [2, 2.5]}
    changes:
      - {metric: *latency, of: DPS, than: Pop, at: *mild, by: -23%}
      - {metric: *latency, of: DPS, than: Random, at: *mild, by: -34%}
      - {metric: *latency, of: DPS, than: Random, at: [2, 2.5], by: -48%}

long_run:
  scenario: paper-segments
  set: {duration: 1000000 s, warmup: 50%, repeat: 10}
  section: V
  setting: in the second half of a run ten times as long
  orderings:
    - {metric: *latency, of: DPS, is: lower, than: [Pop, Random], at: 1}
free:
  devices.cache.capacity: [24 Mbit, 240 Mbit]
  channel.rate: [25 Mbit/s, 200 Mbit/s]
  topology.density: [4e-4 / m^2, 3e-3 / m^2]
readings:
  - name: The plain scenario
    set:
      devices.cache.capacity: 160 Mbit
      channel.rate: 50 Mbit/s
      topology.density: 1.06103295e-3 / m^2
