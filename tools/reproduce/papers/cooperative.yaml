name: cooperative
title: Cooperative Caching and Video Characteristics in D2D Edge Networks
citation: >-
  S. S. Kafıloğlu, G. Gür and F. Alagöz, *Cooperative Caching and Video Characteristics in D2D Edge
  Networks*.
bundled: cooperative
series:
  lru: LRU
  min_acc: MIN-ACC
  sxo(evicts=popular): SXO
  cppc: CPPC
  coopa: COOPA
  coopd: COOPD
notes: |
  The paper states its load and catalog, but no cell radius, carrier, first placement or cost of a
  failure. The cell has the 330 m of the authors' earlier paper, and a failure costs nothing. The
  carrier and the skew of the first placement were fitted to five amounts of LRU, MIN-ACC and CPPC.
  SXO evicts large popular units, as this paper describes it.
left_out:
  - The correlation of 0.992 between two statistics of four video traces, which we do not ship.

studies:
  cooperative:
    scenario: paper-cooperative
    set: {repeat: 60}
    section: V.B
    figures:
      - {number: 3, metric: energy.total}
      - {number: 4, metric: goodput}
    orderings:
      - {metric: energy.total, of: CPPC, is: lower, than: [LRU, MIN-ACC]}
      - {metric: energy.total, of: CPPC, is: lower, than: SXO}
      - {metric: energy.total, of: [COOPA, COOPD], is: higher, than: CPPC}
      - {metric: energy.total, of: COOPD, is: higher, than: [LRU, MIN-ACC]}
      - {metric: energy.total, of: COOPD, is: higher, than: SXO}
      - {metric: energy.total, of: COOPA, is: higher, than: [LRU, SXO], at: [0.5, 1, 1.5, 2]}
      - {metric: energy.total, of: COOPA, is: lower, than: MIN-ACC, at: [1.5, 2, 2.5]}
      - {metric: energy.total, of: COOPA, is: lower, than: SXO, at: 2.5, section: VI}
      - {metric: energy.total, of: COOPA, is: lower, than: COOPD}
      - {metric: goodput, of: COOPD, is: higher, than: [LRU, MIN-ACC]}
      - {metric: goodput, of: COOPD, is: higher, than: SXO}
      - {metric: goodput, of: COOPA, is: lower, than: LRU, at: [1.5, 2, 2.5]}
      - {metric: goodput, of: COOPA, is: higher, than: LRU, at: 0.5}
      - {metric: goodput, of: COOPA, is: lower, than: MIN-ACC, at: [1.5, 2, 2.5]}
      - {metric: goodput, of: COOPA, is: lower, than: SXO, at: [2, 2.5]}
      - {metric: goodput, of: COOPA, is: higher, than: [MIN-ACC, SXO], at: 0.5}
      - {metric: goodput, of: [COOPA, COOPD], is: higher, than: CPPC}
      - {metric: goodput, of: COOPD, is: higher, than: COOPA}
    trends:
      - {metric: energy.total, it: rises}
      - {metric: energy.total, of: CPPC, than: [LRU, MIN-ACC], it: falls}
      - {metric: energy.total, of: CPPC, than: SXO, it: falls}
      - {metric: goodput, it: rises}
      - {metric: goodput, of: COOPD, than: COOPA, it: rises}
    likenesses:
      - {metric: energy.total, of: COOPA, than: LRU, at: 2.5, section: VI}
    changes:
      - {metric: energy.total, of: CPPC, than: SXO, at: 2.5, by: -19.3%}
      - {metric: energy.total, of: COOPD, than: LRU, extreme: least, by: 24.7%}
      - {metric: energy.total, of: COOPD, than: LRU, extreme: greatest, by: 28.3%}
      - {metric: energy.total, of: COOPD, than: MIN-ACC, extreme: least, by: 17.4%}
      - {metric: energy.total, of: COOPD, than: MIN-ACC, extreme: greatest, by: 25.5%}
      - {metric: energy.total, of: COOPD, than: SXO, extreme: least, by: 24.9%}
      - {metric: energy.total, of: COOPD, than: SXO, extreme: greatest, by: 34.0%}
      - {metric: energy.total, of: COOPA, than: SXO, at: [1.5, 2], by: 6.8%, section: VI}
      - {metric: energy.total, of: COOPA, than: COOPD, at: 2.5, by: -21.0%}
      - {metric: goodput, of: COOPD, than: LRU, at: 1.5, by: 11.3%}
      - {metric: goodput, of: COOPD, than: MIN-ACC, at: 0.5, by: 16.7%}
      - {metric: goodput, of: COOPD, than: SXO, at: 1.5, by: 14.8%}
      - {metric: goodput, of: COOPA, than: LRU, at: 0.5, by: 4.8%}
      - {metric: goodput, of: COOPA, than: MIN-ACC, at: 0.5, by: 10.9%}
      - {metric: goodput, of: COOPA, than: SXO, at: 0.5, by: 8.2%}
      - {metric: goodput, of: COOPD, than: CPPC, at: 2.5, by: 20.9%}
      - {metric: goodput, of: COOPA, than: CPPC, at: 0.5, by: 10.3%}
      - {metric: goodput, of: COOPD, than: COOPA, at: 0.5, by: 5.3%}
      - {metric: goodput, of: COOPD, than: COOPA, at: 2.5, by: 13.9%}
    levels:
      - {metric: energy.total, of: MIN-ACC, at: 2.5, is: 363.1 J, fitted: true}
      - {metric: energy.total, of: COOPA, at: 2.5, is: 336.7 J}
      - {metric: energy.total, of: COOPD, at: 2.5, is: 426.1 J}
      - {metric: goodput, of: LRU, at: 0.5, is: 32.5 Mbit/s, fitted: true}
      - {metric: goodput, of: MIN-ACC, at: 0.5, is: 30.7 Mbit/s, fitted: true}
      - {metric: goodput, of: SXO, at: 0.5, is: 31.5 Mbit/s}
      - {metric: goodput, of: CPPC, at: 0.5, is: 30.9 Mbit/s, fitted: true}
      - {metric: goodput, of: COOPA, at: 0.5, is: 34.1 Mbit/s}
      - {metric: goodput, of: CPPC, at: 2.5, is: 36.4 Mbit/s, fitted: true}
      - {metric: goodput, of: COOPA, at: 2.5, is: 38.6 Mbit/s}
      - {metric: goodput, of: COOPD, at: 2.5, is: 44.0 Mbit/s}

long_run:
  scenario: paper-cooperative
  set: {duration: 18000 s, warmup: 50%, repeat: 10}
  section: VI
  setting: from 9,000 to 18,000 s
  orderings:
    - {metric: goodput, of: COOPD, is: higher, than: [LRU, MIN-ACC], at: 1.5}
    - {metric: energy.total, of: COOPD, is: higher, than: [LRU, MIN-ACC], at: 1.5}
free:
  devices.cache.placement.skew: [0.2, 2.5]
  channel.carrier: [400 MHz, 2400 MHz]
readings:
  - name: Watching from the start
    set: {catalog.watched.one_chunk: false}
  - name: Equal sizes
    set: {catalog.size_distribution: lognormal, devices.cache.capacity: 47.2 Mbit}
  - {name: Layers in parallel, set: {devices.viewer: parallel}}
  - {name: Dynamic interference, set: {channel.interference: dynamic}}
