"""
What do linked stations gain?
=============================

Two stations can fetch from each other before they turn to the source. A policy of two lines also
keeps them from caching the same file.
"""

import d2dsim

results = d2dsim.run("cooperating_stations.yaml")
results.plot("backhaul.bits")

# %%
# The link spares the backhaul, and caches that do not overlap spare it more.

results.summary(["served.peer"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /examples/schemes/cooperating_stations.py
#    :caption: cooperating_stations.py
#    :language: python
#
# .. literalinclude:: /examples/schemes/cooperating_stations.yaml
#    :caption: cooperating_stations.yaml
#    :language: yaml
