"""
How many requests can neighbours serve?
=======================================

In probabilistic D2D caching, after Chen, Pappas and Kountouris, half the devices ask and the others
serve. Each holds file i with probability q(i). With μ serving devices in range, the edge hit ratio
is ``1 - Σ p(i) (1 - q(i)) exp(-μ q(i))``.
"""

import d2dsim

results = d2dsim.run("classic-d2d")
results.plot("hit_ratio.edge")

# %%
# If all devices hold the most popular files, they have nothing to share.

results.summary(["*hit_ratio.edge"]).round(4)

# %%
# That assumes that every link works. With all the links of a slot on the air at once, Rayleigh
# fading and a threshold of 0 dB, far fewer requests are served. This has no closed form. A separate
# Monte Carlo gives 0.244, and 0.214 if a sender can have only one receiver.
# ``benchmarks/drops.py`` in the source is one for the first.

d2dsim.run("classic-d2d-sinr").summary(["hit_ratio.edge"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /scenarios/classic-d2d.yaml
#    :caption: classic-d2d.yaml
#    :language: yaml
#
# .. literalinclude:: /scenarios/classic-d2d-sinr.yaml
#    :caption: classic-d2d-sinr.yaml
#    :language: yaml
