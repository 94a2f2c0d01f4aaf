"""Closed forms and searches, as plain functions that need no simulation.

Throughout, `popularity` is each content's share of the requests, in any scale, and `neighbours`
is the mean number of willing devices in range: pi x range^2 x density x willingness. Impossible
input raises `d2dsim.InputError`, which is a `ValueError`.
"""

from d2dsim.plugins.theory.che import che_hit_ratio
from d2dsim.plugins.theory.hit_ratio import edge_hit_ratio, optimal_presence
from d2dsim.plugins.theory.sampling import presence, systematic_sampler, zipf
from d2dsim.plugins.theory.searches import genetic_search, two_step_search
from d2dsim.plugins.theory.segments import dps, mean_latency, segment_sources

__all__ = [
    "che_hit_ratio",
    "dps",
    "edge_hit_ratio",
    "genetic_search",
    "mean_latency",
    "optimal_presence",
    "presence",
    "segment_sources",
    "systematic_sampler",
    "two_step_search",
    "zipf",
]
