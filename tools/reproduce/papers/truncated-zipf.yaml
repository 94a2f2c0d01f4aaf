name: truncated-zipf
title: D2D-Assisted Caching on Truncated Zipf Distribution
citation: >-
  Li, Zhang, Pandharipande, Ge and Zhang, *D2D-Assisted Caching on Truncated Zipf Distribution*,
  IEEE Access 7, 2019. Our copy has no title, and was identified by its abstract.
bundled:
  - placement
  - placement-skew
  - placement-range
  - placement-density
  - placement-slots
  - placement-search
series:
  uniform: UC
  most_popular: MPC
  truncated_uniform: Truncated-UC
  random_zipf: RC
  truncated_zipf(search=tss): TSS
  truncated_zipf(search=ga): GA
  optimal: the joint optimum
  truncated_zipf(search=ga, draw=independent): independent draws
  truncated_zipf(search=ga, draw=correlated): correlated draws
notes: |
  The paper states all its values, apart from the ranges of its sweeps, and no figure of its
  results. Its edge hit ratio is a closed form, so the claims are judged on `theory.hit_ratio.edge`,
  which each run reports. The figures draw that as lines, with the simulated hit ratio as points.
  With one slot at 5 m, TSS keeps a single content, and its exponent means nothing.
left_out:
  - That the chosen exponent steps back each time the chosen truncation moves by one. Our sweeps
    are too coarse to show it, so its trend is judged between their ends.

studies:
  placement-skew:
    scenario: placement-skew
    set: {repeat: 3}
    section: V
    figures: {number: 6, metric: hit_ratio.edge}
    orderings: &best
      - {metric: &hits theory.hit_ratio.edge, of: GA, is: higher, than: [UC, MPC, Truncated-UC, RC]}
      - {metric: *hits, of: TSS, is: higher, than: [UC, MPC, Truncated-UC, RC]}
    trends:
      - {metric: *hits, of: [MPC, Truncated-UC, RC, TSS, GA, the joint optimum], it: rises}
    likenesses:
      - {metric: *hits, of: UC}
      - &near_optimum {metric: *hits, of: [GA, TSS], than: the joint optimum}
      - &near_ga {metric: *hits, of: TSS, than: GA}

  placement-range: &more_neighbours
    scenario: placement-range
    set: {repeat: 3}
    section: V
    figures: {number: 7, metric: hit_ratio.edge}
    orderings: *best
    trends:
      - {metric: *hits, of: [UC, Truncated-UC, RC, TSS, GA, the joint optimum], it: rises}
    likenesses: [{metric: *hits, of: MPC}, *near_optimum, *near_ga]

  placement-density:
    <<: *more_neighbours
    scenario: placement-density
    figures: {number: 8, metric: hit_ratio.edge}

  placement-slots:
    scenario: placement-slots
    set: {repeat: 3}
    section: V
    figures: {number: 5, metric: hit_ratio.edge}
    orderings:
      # With one slot the two are the same.
      - metric: *hits
        of: correlated draws
        is: higher
        than: independent draws
        at: [2 Mbit, 3 Mbit, 4 Mbit, 5 Mbit, 6 Mbit]
    trends:
      - {metric: *hits, it: rises}
      - {metric: *hits, of: correlated draws, than: independent draws, it: rises}

  placement-search:
    scenario: placement-search
    set: {repeat: 3}
    section: V
    figures: [{number: 2, metric: placement.truncation}, {number: 2, metric: placement.exponent}]
    trends:
      - {metric: placement.truncation, of: [GA, TSS], it: falls}
      - {metric: placement.exponent, of: [GA, TSS], it: rises, at: [0.1, 0.9]}

  placement-search-range:
    scenario: placement-search-range
    set: {repeat: 3}
    section: V
    figures: [{number: 3, metric: placement.truncation}, {number: 3, metric: placement.exponent}]
    trends:
      - {metric: placement.truncation, of: [GA, TSS], it: rises}
      - {metric: placement.exponent, of: [GA, TSS], it: falls, at: [5 m, 25 m]}

  placement-search-density:
    scenario: placement-search-density
    set: {repeat: 3}
    section: V
    figures: [{number: 4, metric: placement.truncation}, {number: 4, metric: placement.exponent}]
    trends:
      - {metric: placement.truncation, of: [GA, TSS], it: rises}
      - metric: placement.exponent
        of: [GA, TSS]
        it: falls
        at: [3.18309886e-3 / m^2, 12.7323954e-3 / m^2]
long_run:
  scenario: placement-skew
  set: {duration: 10000 s, warmup: 50%, repeat: 10}
  section: V
  setting: as simulated, from 5,000 to 10,000 s
  orderings:
    - {metric: hit_ratio.edge, of: GA, is: higher, than: [UC, MPC, Truncated-UC, RC], at: 0.7}
