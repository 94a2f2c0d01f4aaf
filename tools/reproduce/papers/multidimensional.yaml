name: multidimensional
title: Multidimensional Content Modeling and Caching in D2D Edge Networks
citation: >-
  S. S. Kafıloğlu, G. Gür and F. Alagöz, *Multidimensional Content Modeling and Caching in D2D Edge
  Networks*.
bundled: multidimensional
series: {lru: LRU, lppc: LPPC, cppc: CPPC}
notes: |
  The paper states no catalog size, request rate or carrier. They were fitted to three amounts of
  LRU. Its rate has no interference term, so there is none here.

studies:
  multidimensional:
    scenario: paper-multidimensional
    set: {repeat: 120}
    section: V
    figures:
      - {number: 2a, metric: energy.total}
      - {number: 2b, metric: goodput}
      - {number: 2c, metric: energy_per_bit}
    orderings:
      - {metric: energy.total, of: CPPC, is: lower, than: LRU}
      - {metric: energy.total, of: LPPC, is: lower, than: LRU}
      - {metric: energy.total, of: CPPC, is: lower, than: LPPC}
      - {metric: goodput, of: CPPC, is: lower, than: LRU}
      - {metric: goodput, of: LPPC, is: lower, than: LRU}
      - {metric: goodput, of: LPPC, is: higher, than: CPPC}
      - {metric: energy_per_bit, of: CPPC, is: lower, than: LRU}
      - {metric: energy_per_bit, of: LPPC, is: lower, than: LRU}
    trends:
      - {metric: energy.total, it: falls}
      - {metric: energy.total, of: [CPPC, LPPC], than: LRU, it: falls}
      - {metric: energy.total, of: CPPC, than: LPPC, it: falls}
      - {metric: goodput, it: rises}
      - {metric: goodput, of: LPPC, than: CPPC, it: rises}
      - {metric: energy_per_bit, of: [CPPC, LPPC], than: LRU, it: falls}
    likenesses:
      - {metric: energy_per_bit, of: CPPC, than: LPPC}
    changes:
      - {metric: energy.total, of: CPPC, than: LRU, extreme: least, by: -11.49%}
      - {metric: energy.total, of: LPPC, than: LRU, extreme: least, by: -9.05%}
      - {metric: energy.total, of: CPPC, than: LRU, at: 2.2, by: -19.63%}
      - {metric: energy.total, of: LPPC, than: LRU, at: 2.2, by: -12.88%}
      - {metric: goodput, of: CPPC, than: LRU, at: 1, by: -8.9%}
      - {metric: energy_per_bit, of: CPPC, than: LRU, at: 2.2, by: -13.10%}
      - {metric: energy_per_bit, of: LPPC, than: LRU, at: 2.2, by: -11.81%}
    levels:
      - {metric: energy.total, of: LRU, at: 2.2, is: 164.5 J, fitted: true}
      - {metric: energy.total, of: LPPC, at: 2.2, is: 143.3 J}
      - {metric: energy.total, of: CPPC, at: 2.2, is: 132.2 J}
      - {metric: goodput, of: LRU, at: 1, is: 50.1 Mbit/s, fitted: true}
      - {metric: goodput, of: CPPC, at: 1, is: 45.7 Mbit/s}
      - {metric: energy_per_bit, of: LRU, at: 2.2, is: 2.12 nJ/bit, fitted: true}
      - {metric: energy_per_bit, of: LPPC, at: 2.2, is: 1.87 nJ/bit}
      - {metric: energy_per_bit, of: CPPC, at: 2.2, is: 1.84 nJ/bit}

long_run:
  scenario: paper-multidimensional
  set: {duration: 12000 s, warmup: 50%, repeat: 10}
  section: VI
  setting: from 6,000 to 12,000 s
  orderings:
    - {metric: energy_per_bit, of: [CPPC, LPPC], is: lower, than: LRU, at: 2.2}
    - {metric: goodput, of: [CPPC, LPPC], is: lower, than: LRU, at: 2.2}
free:
  catalog.contents: [5, 250]
  requests.rate: [2 /s, 12 /s]
  channel.carrier: [400 MHz, 2400 MHz]
calibration_replications: 20
readings:
  - name: Watching from the start
    set: {catalog.watched.one_chunk: false}
  - name: Equal sizes
    set: {catalog.size_distribution: lognormal, devices.cache.capacity: 47.2 Mbit}
  - name: Equal sizes and 16 frequencies, fitted anew
    set:
      catalog.size_distribution: lognormal
      catalog.contents: 58
      devices.cache.capacity: 47.2 Mbit
      requests.rate: 4.8 /s
      channel.frequencies: 16
  - {name: Layers in parallel, set: {devices.viewer: parallel}}
  - {name: Snapshot interference, set: {channel.interference: snapshot}}
