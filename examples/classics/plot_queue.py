"""
How long does a busy station take?
==================================

One station sends files that take 0.1 s each. If transfers wait their turn, it is an M/D/1 queue. If
they share the rate, it is processor sharing.
"""

import d2dsim

results = d2dsim.run("classic-queue")
results.plot("latency.mean")

# %%
# With files of one size, taking turns is faster. At a load of 0.8, theory gives 0.3 s against 0.5
# s.

results.summary(["*latency.mean"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /scenarios/classic-queue.yaml
#    :caption: classic-queue.yaml
#    :language: yaml
