name: energy-prioritized
title: Energy Prioritized Caching for Cellular D2D Networks
citation: >-
  S. S. Kafıloğlu, G. Gür and F. Alagöz, *Energy Prioritized Caching for Cellular D2D Networks*,
  arXiv 2106.10006. Our copy has no title, and was identified by its abstract.
bundled: [energy-capacity, energy-range]
series: {lru: LRU, pdc: PDC, sxo: SXO, epdc: EPDC, opt: OPT}
notes: |
  For these sweeps the paper states no catalog size, request rate, number of frequencies, local
  rate, rate of the source or first placement. A search outside d2dsim fitted them to the 24 amounts of
  LRU, PDC and SXO, and `--calibrate` starts from its result. The amounts do not identify these
  values: five readings that fit about equally well gave from 32 to 44 of the 53 orderings and
  trends in that search's own simulator. This one was not chosen blindly, as an earlier trial had
  shown that readings like it give the paper's signs. Its count is thus no independent test.
left_out:
  - The running times of Table II, which belong to the authors' program and machine.

studies:
  energy-capacity:
    scenario: paper-energy-capacity
    set: {seed: 7001, repeat: 20}
    section: VI.A
    figures:
      - {number: 3a, metric: service_rate.local}
      - {number: 3b, metric: energy.local, split: true}
      - {number: 4, metric: energy.source, split: true}
      - {number: 5, metric: energy.d2d, split: true}
      - {number: 6, metric: energy.total, split: true}
    orderings:
      - {metric: service_rate.local, of: OPT, is: lower, than: [LRU, PDC, SXO, EPDC]}
      - {metric: energy.local, of: OPT, is: lower, than: [LRU, PDC, SXO, EPDC]}
      - {metric: energy.local, of: EPDC, is: lower, than: &baselines [LRU, PDC, SXO]}
      - {metric: energy.base_station, of: EPDC, is: lower, than: *baselines}
      - {metric: energy.base_station, of: EPDC, is: higher, than: OPT}
      - {metric: energy.source, of: EPDC, is: lower, than: *baselines}
      - {metric: service_rate.d2d, of: EPDC, is: higher, than: *baselines}
      - {metric: energy.d2d, of: EPDC, is: higher, than: *baselines}
      - {metric: energy.total, of: EPDC, is: lower, than: LRU}
      - {metric: energy.total, of: EPDC, is: lower, than: PDC}
      - {metric: energy.total, of: EPDC, is: lower, than: SXO}
      - {metric: energy.total, of: EPDC, is: higher, than: OPT}
    trends:
      - {metric: service_rate.local, it: rises}
      - {metric: energy.local, it: rises}
      - {metric: energy.local, of: EPDC, than: *baselines, it: rises}
      - {metric: service_rate.base_station, it: falls}
      - {metric: energy.base_station, it: falls}
      - {metric: service_rate.source, it: falls}
      - {metric: energy.source, it: falls}
      - {metric: energy.total, it: falls}
      - {metric: energy_per_bit, it: falls}
    likenesses:
      - {metric: service_rate.d2d}
      - {metric: energy.d2d}
      - {metric: service_rate}
      - {metric: service_rate, than: EPDC}
      - {metric: energy.source, of: EPDC, than: OPT, within: 1.6%}
      - {metric: energy.total, of: EPDC, than: OPT, within: 3.5%}
    changes:
      - {metric: energy.local, of: EPDC, than: LRU, at: 100 Mbit, by: -14.4%}
      - {metric: energy.local, of: EPDC, than: PDC, at: 100 Mbit, by: -17.0%}
      - {metric: energy.local, of: EPDC, than: SXO, at: 100 Mbit, by: -15.4%}
      - {metric: energy.local, of: EPDC, than: LRU, at: 300 Mbit, by: -4.0%}
      - {metric: energy.local, of: EPDC, than: PDC, at: 300 Mbit, by: -3.5%}
      - {metric: energy.local, of: EPDC, than: SXO, at: 300 Mbit, by: -3.2%}
      - {metric: energy.base_station, of: EPDC, than: LRU, at: 200 Mbit, by: -7.3%}
      - {metric: energy.base_station, of: EPDC, than: PDC, at: 200 Mbit, by: -12.5%}
      - {metric: energy.base_station, of: EPDC, than: SXO, at: 300 Mbit, by: -12.4%}
      - {metric: energy.base_station, of: EPDC, than: OPT, at: 100 Mbit, by: 6.0%}
      - {metric: energy.source, of: EPDC, than: LRU, at: 100 Mbit, by: -11.1%}
      - {metric: energy.source, of: EPDC, than: PDC, at: 150 Mbit, by: -10.8%}
      - {metric: energy.source, of: EPDC, than: SXO, at: 200 Mbit, by: -8.1%}
      - {metric: energy.d2d, of: EPDC, than: LRU, at: 100 Mbit, by: 3.6%}
      - {metric: energy.d2d, of: EPDC, than: PDC, at: 100 Mbit, by: 5.6%}
      - {metric: energy.d2d, of: EPDC, than: SXO, at: 100 Mbit, by: 4.0%}
      - {metric: energy.total, of: EPDC, than: OPT, at: 100 Mbit, by: 3.5%}
      - {metric: energy.total, of: EPDC, than: LRU, at: 200 Mbit, by: -6.7%}
      - {metric: energy.total, of: EPDC, than: SXO, at: 200 Mbit, by: -8.4%}
      - {metric: energy.total, of: EPDC, than: PDC, at: 150 Mbit, by: -9.6%}
    levels:
      - {metric: energy.local, of: LRU, at: 100 Mbit, is: 0.29 J, fitted: true}
      - {metric: energy.local, of: PDC, at: 100 Mbit, is: 0.29 J, fitted: true}
      - {metric: energy.local, of: SXO, at: 100 Mbit, is: 0.29 J, fitted: true}
      - {metric: energy.local, of: EPDC, at: 100 Mbit, is: 0.24 J}
      - {metric: energy.local, of: LRU, at: 300 Mbit, is: 0.67 J, fitted: true}
      - {metric: energy.local, of: PDC, at: 300 Mbit, is: 0.66 J, fitted: true}
      - {metric: energy.local, of: SXO, at: 300 Mbit, is: 0.66 J, fitted: true}
      - {metric: energy.local, of: EPDC, at: 300 Mbit, is: 0.64 J}
      - {metric: energy.base_station, of: LRU, at: 200 Mbit, is: 1.65 kJ, fitted: true}
      - {metric: energy.base_station, of: PDC, at: 200 Mbit, is: 1.75 kJ, fitted: true}
      - {metric: energy.base_station, of: EPDC, at: 200 Mbit, is: 1.53 kJ}
      - {metric: energy.base_station, of: SXO, at: 300 Mbit, is: 0.99 kJ, fitted: true}
      - {metric: energy.base_station, of: EPDC, at: 300 Mbit, is: 0.87 kJ}
      - {metric: energy.source, of: LRU, at: 100 Mbit, is: 5.63 kJ, fitted: true}
      - {metric: energy.source, of: EPDC, at: 100 Mbit, is: 5.00 kJ}
      - {metric: energy.source, of: PDC, at: 150 Mbit, is: 4.38 kJ, fitted: true}
      - {metric: energy.source, of: EPDC, at: 150 Mbit, is: 3.91 kJ}
      - {metric: energy.source, of: SXO, at: 200 Mbit, is: 3.40 kJ, fitted: true}
      - {metric: energy.source, of: EPDC, at: 200 Mbit, is: 3.12 kJ}
      - {metric: energy.d2d, of: LRU, at: 100 Mbit, is: 92.43 J, fitted: true}
      - {metric: energy.d2d, of: PDC, at: 100 Mbit, is: 90.49 J, fitted: true}
      - {metric: energy.d2d, of: SXO, at: 100 Mbit, is: 92.12 J, fitted: true}
      - {metric: energy.d2d, of: EPDC, at: 100 Mbit, is: 95.78 J}
      - {metric: energy.total, of: PDC, at: 150 Mbit, is: 7.15 kJ, fitted: true}
      - {metric: energy.total, of: EPDC, at: 150 Mbit, is: 6.46 kJ}
      - {metric: energy.total, of: LRU, at: 200 Mbit, is: 5.08 kJ, fitted: true}
      - {metric: energy.total, of: SXO, at: 200 Mbit, is: 5.18 kJ, fitted: true}
      - {metric: energy.total, of: EPDC, at: 200 Mbit, is: 4.74 kJ}

  energy-range:
    scenario: paper-energy-range
    set: {seed: 7001, repeat: 20}
    section: VI.B
    figures:
      - {number: 7a, metric: service_rate.local}
      - {number: 7b, metric: energy.local, split: true}
      - {number: 8, metric: energy.source, split: true}
      - {number: 9, metric: energy.d2d, split: true}
      - {number: 10, metric: energy.total, split: true}
    orderings:
      - {metric: service_rate.local, of: EPDC, is: lower, than: *baselines}
      - {metric: energy.local, of: EPDC, is: lower, than: *baselines}
      - {metric: energy.local, of: EPDC, is: higher, than: OPT}
      - {metric: service_rate.source, of: EPDC, is: lower, than: *baselines}
      - {metric: energy.source, of: EPDC, is: lower, than: *baselines}
      - {metric: service_rate.d2d, of: EPDC, is: higher, than: *baselines}
      - {metric: energy.d2d, of: EPDC, is: higher, than: *baselines}
      - {metric: energy.total, of: EPDC, is: lower, than: LRU}
      - {metric: energy.total, of: EPDC, is: lower, than: PDC}
      - {metric: energy.total, of: EPDC, is: lower, than: SXO}
      - {metric: energy.total, of: EPDC, is: higher, than: OPT}
    trends:
      - {metric: service_rate.base_station, it: falls}
      - {metric: energy.base_station, it: falls}
      - {metric: energy.base_station, of: EPDC, than: *baselines, it: falls}
      - {metric: service_rate.source, it: falls}
      - {metric: energy.source, it: falls}
      - {metric: service_rate.d2d, it: rises}
      - {metric: energy.d2d, it: rises}
      - {metric: service_rate, it: rises, at: [80 m, 120 m]}
      - {metric: energy.total, it: falls}
      - {metric: energy.total, of: EPDC, than: *baselines, it: falls}
    likenesses:
      - {metric: service_rate.local}
      - {metric: energy.local}
      - {metric: service_rate.d2d, than: EPDC}
      - {metric: service_rate, at: [120 m, 160 m, 200 m, 240 m]}
      - {metric: service_rate, than: EPDC}
    changes:
      - {metric: energy.local, of: EPDC, than: LRU, at: 80 m, by: -5.6%}
      - {metric: energy.local, of: EPDC, than: PDC, at: 80 m, by: -6.2%}
      - {metric: energy.local, of: EPDC, than: SXO, at: 80 m, by: -6.3%}
      - {metric: energy.local, of: EPDC, than: LRU, at: 240 m, by: -9.8%}
      - {metric: energy.local, of: EPDC, than: PDC, at: 240 m, by: -11.6%}
      - {metric: energy.local, of: EPDC, than: SXO, at: 240 m, by: -11.1%}
      - {metric: energy.local, of: EPDC, than: OPT, at: 240 m, by: 3.3%}
      - {metric: energy.base_station, of: EPDC, than: LRU, at: 240 m, by: -12.2%}
      - {metric: energy.base_station, of: EPDC, than: PDC, at: 240 m, by: -19.4%}
      - {metric: energy.base_station, of: EPDC, than: SXO, at: 240 m, by: -10.2%}
      - {metric: energy.total, of: EPDC, than: LRU, at: 240 m, by: -9.5%}
      - {metric: energy.total, of: EPDC, than: PDC, at: 240 m, by: -12.4%}
      - {metric: energy.total, of: EPDC, than: SXO, at: 240 m, by: -10.6%}
      - {metric: energy.total, of: EPDC, than: OPT, at: 240 m, by: 2.4%}
    levels:
      - {metric: energy.local, of: LRU, at: 240 m, is: 0.39 J, fitted: true}
      - {metric: energy.local, of: PDC, at: 240 m, is: 0.40 J, fitted: true}
      - {metric: energy.local, of: SXO, at: 240 m, is: 0.39 J, fitted: true}
      - {metric: energy.local, of: EPDC, at: 240 m, is: 0.35 J}
      - {metric: energy.local, of: OPT, at: 240 m, is: 0.34 J}
      - {metric: energy.total, of: LRU, at: 240 m, is: 5.38 kJ, fitted: true}
      - {metric: energy.total, of: PDC, at: 240 m, is: 5.56 kJ, fitted: true}
      - {metric: energy.total, of: SXO, at: 240 m, is: 5.45 kJ, fitted: true}
      - {metric: energy.total, of: EPDC, at: 240 m, is: 4.87 kJ}

long_run:
  scenario: paper-energy-capacity
  set: {seed: 7001, duration: 12000 s, warmup: 50%, repeat: 5}
  section: VI.A
  setting: from 6,000 to 12,000 s
  orderings:
    - {metric: energy.total, of: EPDC, is: lower, than: LRU, at: 200 Mbit}
    - {metric: energy.total, of: EPDC, is: lower, than: [PDC, SXO], at: 200 Mbit}
free:
  catalog.contents: [10, 250]
  requests.rate: [1 /s, 12 /s]
  channel.frequencies: [4, 40]
  devices.local_rate: [20 Mbit/s, 500 Mbit/s]
  source.rate: [2 Mbit/s, 100 Mbit/s]
  devices.cache.placement.skew, base_station.cache.placement.skew: [0.2, 2.5]
calibration_start: scenario
calibration_replications: 3
readings:
  - name: Watching from the start
    set: {catalog.watched.one_chunk: false}
  - {name: Exponential sizes, set: {catalog.size_distribution: exponential}}
  - {name: Layers in parallel, set: {devices.viewer: parallel}}
  - {name: A station that starts empty, set: {base_station.cache.placement: empty}}
  - {name: Four frequencies, set: {channel.frequencies: 4}}
