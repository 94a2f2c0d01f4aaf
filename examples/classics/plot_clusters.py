"""
How large should a D2D cluster be?
==================================

In clustered D2D caching, after Golrezaei, Dimakis and Molisch, the cell is cut into squares. The k
devices of a square hold the k most popular files, and each square has one link at a time.
"""

import d2dsim

results = d2dsim.run("classic-clusters")
results.plot("slot.links")

# %%
# Small squares allow more links, but seldom hold what is wanted, so the best size lies in between.

results.summary(["*slot.links"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /scenarios/classic-clusters.yaml
#    :caption: classic-clusters.yaml
#    :language: yaml
