"""
How often is a downlink strong enough?
======================================

Base stations form a Poisson process, and all transmit all the time. With Rayleigh fading, a path
loss exponent of 4 and no noise, stochastic geometry says that the link from the nearest one exceeds
an SINR of T with probability ``1 / (1 + √T arctan √T)``.
"""

import d2dsim

results = d2dsim.run("coverage")
results.plot("coverage")

# %%
# The outage probability is one minus this.

results.summary(["*coverage"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /scenarios/coverage.yaml
#    :caption: coverage.yaml
#    :language: yaml
