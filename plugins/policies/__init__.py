"""Replacement policies.

All but `coopa`, `coopd`, `per_copy`, `marginal` and `belady` also work at a base station. `lru`,
`fifo`, `random`, `lfu`, `min_acc`, `qlru`, `slru`, `arc`, `sieve`, `s3fifo`, `gdsf` and `belady`
take constant or logarithmic time for a request, amortized. The others rank the whole cache at each
eviction.

The classic policies were published for a cache in which each miss is followed at once by an
insertion. In a network they go by these rules:

- Each unit of a placement counts as a new arrival.
- A unit may arrive late, or never. `arc` moves its target at the miss, and a ghost of `arc` or
  `s3fifo` counts if it is still there on arrival.
- Expiry leaves no ghost, does not move SIEVE's hand and does not raise GDSF's `L`.
- A unit that lock-down spares keeps its place. SIEVE's hand passes it, as if it had had a hit.
"""
