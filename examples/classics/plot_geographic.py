"""
What should overlapping cells cache?
====================================

In geographic caching, after Błaszczyszyn and Giovanidis, base stations form a Poisson process, and
a device can use any that covers it. Suppose that μ stations cover a point on average, and that each
holds file i with probability b(i). With request probabilities p(i), the hit ratio is
``1 - Σ p(i) exp(-μ b(i))``.
"""

import d2dsim

results = d2dsim.run("classic-geographic")
results.plot("hit_ratio.station")

# %%
# The best probabilities beat caching the most popular files everywhere, because a device gains
# nothing from a second copy.

results.summary(["*hit_ratio.station"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /scenarios/classic-geographic.yaml
#    :caption: classic-geographic.yaml
#    :language: yaml
