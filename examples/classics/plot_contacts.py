"""
How much does waiting offload?
==============================

In mobility-aware caching, after Wang, Zhang, Song and Letaief, each pair of N devices meets at the
Poisson rate λ, and a request waits until a deadline T. If a device holds file i with probability
h(i), the offloading ratio is ``1 - Σ p(i) (1 - h(i)) (1 - h(i) (1 - exp(-λT)))^(N - 1)``.
"""

import d2dsim

results = d2dsim.run("classic-contacts")
results.plot("hit_ratio.edge")

# %%
# Each further minute gains less, as the files that are left have few copies.

results.summary(["*hit_ratio.edge"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /scenarios/classic-contacts.yaml
#    :caption: classic-contacts.yaml
#    :language: yaml
